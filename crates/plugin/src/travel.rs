//! Moves, for optimizers that weigh a layout against the way to it.

/// With `d` each antenna's distance from its origin, the answer to a move is the feasible layout with the most
///
/// ```text
/// minimum rate × (1 − downtime × the greatest d) × exp(−price × the mean d)
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Travel {
    /// Where each antenna stands now.
    pub origins: Vec<[f64; 2]>,
    /// The greatest `d` of each, which may be infinite. [`crate::Host::repair`] keeps to it.
    pub limits: Vec<f64>,
    /// Finite, and not negative.
    pub price: f64,
    /// Likewise.
    pub downtime: f64,
    /// Besides their spacing, two antennas must be this far apart, or as far as their origins if that is less.
    /// It may be 0, and [`crate::Host::repair`] keeps to it.
    pub clearance: f64,
}
