//! The assignment of least cost, by shortest augmenting paths (Jonker and Volgenant, Computing 38, 1987).
//!
//! It takes up to the cube of the size. The crates for it cannot be interrupted, and need all costs in memory.

/// It looks at the clock after about so many costs, so up to 70 rows are never cut short.
const COSTS_BETWEEN_CHECKS: usize = 400_000;

struct Matching<C> {
    cost: C,
    /// The dual variables: no cost is under its row's and column's together.
    row_prices: Vec<f64>,
    column_prices: Vec<f64>,
    column_of: Vec<Option<usize>>,
    row_of: Vec<Option<usize>>,
    /// The costs since the last look at the clock.
    work: usize,
}

/// Each row's column. If it is cut short, the rows that are left take the cheapest free columns in turn.
pub(super) fn least_cost(
    size: usize,
    cost: impl Fn(usize, usize) -> f64,
    should_stop: &dyn Fn() -> bool,
) -> Vec<usize> {
    // With these prices, rows that are alike find a free column at once.
    let least = |column| (0..size).map(|row| cost(row, column)).fold(f64::INFINITY, f64::min);
    let mut matching = Matching {
        column_prices: (0..size).map(least).collect(),
        cost,
        row_prices: vec![0.0; size],
        column_of: vec![None; size],
        row_of: vec![None; size],
        work: 0,
    };
    let mut is_exact = true;
    for row in 0..size {
        is_exact = is_exact && matching.augment(row, should_stop);
        if !is_exact {
            matching.take_cheapest(row);
        }
    }
    matching.column_of.into_iter().flatten().collect()
}

impl<C: Fn(usize, usize) -> f64> Matching<C> {
    /// Gives a row a column by Dijkstra's search, unless it is stopped first.
    fn augment(&mut self, first_row: usize, should_stop: &dyn Fn() -> bool) -> bool {
        let size = self.row_of.len();
        let mut distances = vec![f64::INFINITY; size];
        let mut came_from = vec![first_row; size];
        let mut open: Vec<usize> = (0..size).collect();
        let mut closed = Vec::new();
        let mut row = first_row;
        let mut reached = 0.0;
        let free_column = loop {
            if self.is_stopped_after(open.len(), should_stop) {
                return false;
            }
            let mut nearest = 0;
            for (place, &column) in open.iter().enumerate() {
                let distance = reached + (self.cost)(row, column) - self.row_prices[row] - self.column_prices[column];
                if distance < distances[column] {
                    distances[column] = distance;
                    came_from[column] = row;
                }
                let (own, least) = (distances[column], distances[open[nearest]]);
                if own < least || own == least && self.row_of[open[nearest]].is_some() {
                    nearest = place;
                }
            }
            let column = open.swap_remove(nearest);
            reached = distances[column];
            let Some(holder) = self.row_of[column] else { break column };
            closed.push((column, holder));
            row = holder;
        };
        self.row_prices[first_row] += reached;
        for (column, holder) in closed {
            self.row_prices[holder] += reached - distances[column];
            self.column_prices[column] -= reached - distances[column];
        }
        let mut freed = Some(free_column);
        while let Some(column) = freed {
            self.row_of[column] = Some(came_from[column]);
            freed = self.column_of[came_from[column]].replace(column);
        }
        true
    }

    fn is_stopped_after(&mut self, costs: usize, should_stop: &dyn Fn() -> bool) -> bool {
        self.work += costs;
        if self.work < COSTS_BETWEEN_CHECKS {
            return false;
        }
        self.work = 0;
        should_stop()
    }

    fn take_cheapest(&mut self, row: usize) {
        let free = (0..self.row_of.len()).filter(|&column| self.row_of[column].is_none());
        let priced = free.map(|column| ((self.cost)(row, column), column));
        if let Some((_, column)) = priced.min_by(|(a, _), (b, _)| a.total_cmp(b)) {
            self.row_of[column] = Some(row);
            self.column_of[row] = Some(column);
        }
    }
}
