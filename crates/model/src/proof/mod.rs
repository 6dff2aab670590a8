//! Proves a choice of ports the best, by trying all that no bound rules out. `docs/bounds.md` has the argument.

mod pair_table;
mod pruning;
mod tree;

use fearless_simd::{Level, dispatch};
use pair_table::PairTable;
use pruning::{ByPairs, Exhaustive};
use tree::{Order, Tree};

use crate::{Criterion, Objective, RateModel, Space};

/// A layout counts as better only by more than this share, which covers rounding.
const TIE: f64 = 1e-10;
/// The tree keeps a list of ports for each antenna, and the pruning a number for each user beside each.
const MAX_NUMBERS: usize = 1 << 23;

/// How an attempt at a proof ended.
#[derive(Clone, Debug)]
pub struct Proof {
    /// The best layout that was met.
    pub layout: Vec<f64>,
    /// Whether no other is better.
    pub is_complete: bool,
}

/// For an objective of which nothing is known but its values.
pub(crate) fn by_enumeration(
    objective: &dyn Objective,
    space: &Space,
    incumbent: &[f64],
    should_stop: &dyn Fn() -> bool,
) -> Proof {
    enumerate(objective, space, false, incumbent, should_stop)
}

fn enumerate(
    objective: &dyn Objective,
    space: &Space,
    ignores_shifts: bool,
    incumbent: &[f64],
    should_stop: &dyn Fn() -> bool,
) -> Proof {
    match Order::of(space, ignores_shifts) {
        Some(order) => Tree::new(objective, space, &order, Exhaustive, incumbent, should_stop).search(),
        None => Proof { layout: incumbent.to_vec(), is_complete: false },
    }
}

/// Statistical channels see only the lags between antennas. At full power, each lag adds its own term.
pub(crate) fn on_statistics(
    model: &RateModel,
    space: &Space,
    incumbent: &[f64],
    should_stop: &dyn Fn() -> bool,
) -> Proof {
    let has_terms = model.criterion != Criterion::MinRateWithPowerControl && model.antennas() > 1;
    dispatch!(Level::new(), simd => {
        let order = Order::of(space, true).filter(|_| has_terms);
        let table = order.as_ref().and_then(|order| PairTable::new(simd, model, order, should_stop));
        match order.as_ref().zip(table) {
            Some((order, table)) => {
                let pruning = ByPairs::new(simd, model, order.ports.len(), table);
                Tree::new(model, space, order, pruning, incumbent, should_stop).search()
            }
            None => enumerate(model, space, true, incumbent, should_stop),
        }
    })
}
