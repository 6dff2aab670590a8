//! The one interface to whatever depends on the channel model.

use std::sync::Arc;

use crate::{Kernel, RateModel, Scenario, Space};

/// What a scenario's layouts are judged by. A layout's *value* is its worst user's rate.
pub trait Objective: Send + Sync {
    /// The number of antennas (M).
    fn antennas(&self) -> usize;

    /// The number of users (K).
    fn users(&self) -> usize;

    /// Works out values, rates and gradients. Each thread needs its own.
    fn kernel(&self) -> Kernel;

    /// Roughly the complex products that one evaluation takes.
    fn cost(&self) -> usize;

    /// A value that no layout in `space` exceeds. It takes milliseconds at most.
    fn upper_bound(&self, space: &Space) -> f64;

    /// A bound that is never looser than [`Self::upper_bound`], and takes up to about a second.
    /// It can be cut short by `should_stop`, and is then only looser.
    fn certified_bound(&self, space: &Space, should_stop: &dyn Fn() -> bool) -> f64;

    /// The pairs of users who look alike to every layout in `space`.
    fn inseparable_users(&self, space: &Space) -> Vec<[usize; 2]>;

    /// The formula, for optimizers that work out rates themselves.
    fn structure(&self) -> Structure;
}

/// The objective of a valid scenario.
pub fn objective(scenario: &Scenario) -> Arc<dyn Objective> {
    Arc::new(RateModel::new(scenario))
}

/// The coefficients that the plugin header describes.
pub struct Structure {
    /// The share of symbols that carry data.
    pub pre_log: f64,
    /// Each path's user. Path k is user k's steady one.
    pub owners: Vec<usize>,
    /// One for each path.
    pub wave_vectors: Vec<[f64; 2]>,
    /// One for each path.
    pub covariances: Vec<[f64; 3]>,
    /// One for each path.
    pub snr: Vec<f64>,
    /// One for each path.
    pub exposure: Vec<f64>,
    /// One for each user.
    pub floor: Vec<f64>,
    /// Steady paths by steady paths, row by row.
    pub weight: Vec<f64>,
}
