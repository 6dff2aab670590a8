//! Getting antennas from where they stand to a new layout.

mod assignment;
mod hops;
mod tradeoff;

use serde::{Deserialize, Serialize};
pub use tradeoff::{Move, Tradeoff};

use crate::ports::squared_distance;
use crate::{Space, TOLERANCE};

/// Where the antennas stand, and how far each may go.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reach {
    /// The present layout, which may be infeasible.
    pub from: Vec<f64>,
    /// Each antenna's longest straight move: 0 if it is pinned, and infinite if it is free.
    pub limits: Vec<f64>,
}

fn distance(a: &[f64; 2], b: &[f64; 2]) -> f64 {
    squared_distance(*a, *b).sqrt()
}

impl Reach {
    /// The part of `space` in which no antenna goes further than its limit, or than its `radius`
    /// from the nearest allowed place. The error is an antenna that cannot get into `space`.
    pub fn restrict(&self, space: &Space, radius: impl Fn(usize) -> f64) -> Result<Space, usize> {
        let mut boxes = space.clone();
        for (antenna, (from, limit)) in self.from.as_chunks::<2>().0.iter().zip(&self.limits).enumerate() {
            let [x, y] = [2 * antenna, 2 * antenna + 1];
            let nearest =
                [from[0].clamp(space.lower[x], space.upper[x]), from[1].clamp(space.lower[y], space.upper[y])];
            let left = limit - distance(from, &nearest);
            if left < -TOLERANCE {
                return Err(antenna);
            }
            if space.ports.is_some() {
                for (axis, c) in [x, y].into_iter().enumerate() {
                    let half = radius(antenna).min(*limit);
                    boxes.lower[c] = space.lower[c].max(nearest[axis] - half);
                    boxes.upper[c] = space.upper[c].min(nearest[axis] + half);
                }
                continue;
            }
            // A box must fit in the circle, even with the tolerance that its bounds allow.
            let radius = radius(antenna).min(left - 2.0 * TOLERANCE).max(0.0);
            let sides = [x, y].map(|c| space.upper[c] - space.lower[c]);
            let short = sides[0].min(sides[1]).min(radius / 2f64.sqrt());
            for (axis, c) in [x, y].into_iter().enumerate() {
                let half = if sides[axis] < sides[1 - axis] { short } else { (radius * radius - short * short).sqrt() };
                boxes.lower[c] = space.lower[c].max(nearest[axis] - half);
                boxes.upper[c] = space.upper[c].min(nearest[axis] + half);
            }
        }
        boxes.reach = space.ports.as_ref().map(|_| self.clone());
        Ok(boxes)
    }

    /// How far each antenna goes to reach a layout.
    pub fn travel<'a>(&'a self, to: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        self.from.as_chunks().0.iter().zip(to.as_chunks().0).map(|(from, to)| distance(from, to))
    }

    /// Gives a reachable layout's positions to the antennas so that the total travel is least.
    /// If a large one must stop, it is only no worse than the layout's own order.
    pub fn assign(&self, to: &[f64], should_stop: &dyn Fn() -> bool) -> Vec<f64> {
        let (from, places) = (self.from.as_chunks().0, to.as_chunks::<2>().0);
        // The layout's own order costs less than any that has a forbidden move.
        let forbidden = 1.0 + 2.0 * self.travel(to).sum::<f64>();
        let cost = |antenna: usize, place: usize| match distance(&from[antenna], &places[place]) {
            // Along a line many assignments tie. The square favours the one whose paths do not cross.
            length if length <= self.limits[antenna] || antenna == place => length + 1e-12 * length * length,
            _ => forbidden,
        };
        let chosen = assignment::least_cost(from.len(), cost, should_stop);
        let total: f64 = chosen.iter().enumerate().map(|(antenna, &place)| cost(antenna, place)).sum();
        let is_reachable = self.travel(to).zip(&self.limits).all(|(length, limit)| length <= *limit);
        if is_reachable && total > (0..from.len()).map(|antenna| cost(antenna, antenna)).sum() {
            return to.to_vec();
        }
        chosen.into_iter().flat_map(|place| places[place]).collect()
    }

    /// Whether the spacing holds throughout straight moves that begin and end together.
    pub fn keeps_spacing(&self, to: &[f64], min_spacing: f64) -> bool {
        let apart = |layout: &[f64], a: usize, b: usize| [layout[b] - layout[a], layout[b + 1] - layout[a + 1]];
        let closest = |a: usize, b: usize| {
            let (first, last) = (apart(&self.from, a, b), apart(to, a, b));
            let change = [last[0] - first[0], last[1] - first[1]];
            let moment = -(first[0] * change[0] + first[1] * change[1])
                / (change[0].powi(2) + change[1].powi(2)).max(f64::MIN_POSITIVE);
            let moment = moment.clamp(0.0, 1.0);
            distance(&first, &change.map(|by| -moment * by))
        };
        (0..to.len()).step_by(2).all(|b| (0..b).step_by(2).all(|a| closest(a, b) >= min_spacing - TOLERANCE))
    }
}
