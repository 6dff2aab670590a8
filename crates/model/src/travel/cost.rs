//! What travel takes from a layout's value.

use serde::{Deserialize, Serialize};

use super::Reach;

/// A move that takes all of the period still has this share of it, over its length, so that a shorter one is better.
const LEAST_UPTIME: f64 = 1e-9;

/// A move is *worth* `ln(value × uptime) − price × mean travel`, in which the uptime is
/// `1 − downtime × longest move`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct TravelCost {
    /// For each wavelength of the mean travel.
    pub price: f64,
    /// The share of the period that a wavelength at full speed takes. It is 0 without a period.
    pub downtime: f64,
}

impl TravelCost {
    /// The share of the period that is left after a move that takes as long as this length at full speed.
    pub fn uptime(self, length: f64) -> f64 {
        let lost = self.downtime * length;
        (1.0 - lost).max(LEAST_UPTIME / (1.0 + lost))
    }

    /// The logarithm of the share of its value that a layout keeps, if getting there takes as long as `duration`.
    pub fn log_share_in(self, reach: &Reach, layout: &[f64], duration: f64) -> f64 {
        let mean_travel = reach.travel(layout).sum::<f64>() / reach.limits.len() as f64;
        self.uptime(duration).ln() - self.price * mean_travel
    }

    /// The same if the antennas go straight.
    pub fn log_share(self, reach: &Reach, layout: &[f64]) -> f64 {
        self.log_share_in(reach, layout, if self.downtime > 0.0 { reach.longest(layout) } else { 0.0 })
    }
}
