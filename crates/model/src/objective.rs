//! The one interface to whatever depends on the channel model.

use std::sync::Arc;

use crate::{Criterion, Kernel, KnownModel, Proof, RateModel, Scenario, Space, VectorPath};

/// What a scenario's layouts are judged by. A layout's *value* is what its [`Criterion`] makes of the rates.
pub trait Objective: Send + Sync {
    /// The number of antennas (M).
    fn antennas(&self) -> usize;

    /// The number of users (K).
    fn users(&self) -> usize;

    /// How the rates make the value.
    fn criterion(&self) -> Criterion;

    /// Works out values, rates and gradients. Each thread needs its own.
    fn kernel(&self) -> Kernel {
        self.kernel_on(VectorPath::fastest())
    }

    /// A kernel on given instructions.
    fn kernel_on(&self, path: VectorPath) -> Kernel;

    /// Roughly the complex products that one evaluation takes.
    fn cost(&self) -> usize;

    /// A value that no layout in `space` exceeds. It takes milliseconds at most.
    fn upper_bound(&self, space: &Space) -> f64;

    /// A bound that is never looser than [`Self::upper_bound`], and takes up to about a second.
    /// It can be cut short by `should_stop`, and is then only looser.
    fn certified_bound(&self, space: &Space, should_stop: &dyn Fn() -> bool) -> f64;

    /// Tries every choice of ports that might beat a feasible layout, until `should_stop`. All antennas
    /// must be free to use all ports.
    fn prove(&self, space: &Space, incumbent: &[f64], should_stop: &dyn Fn() -> bool) -> Proof;

    /// Roughly the complex products that [`Self::prove`] takes for each choice of ports.
    fn cost_of_a_choice(&self) -> usize {
        self.cost()
    }

    /// The pairs of users who look alike to every layout in `space`.
    fn inseparable_users(&self, space: &Space) -> Vec<[usize; 2]>;

    /// The formula, for optimizers that work out rates themselves.
    fn structure(&self) -> Structure;
}

/// The objective of a valid scenario.
pub fn objective(scenario: &Scenario) -> Arc<dyn Objective> {
    match scenario.known_channels {
        Some(combiner) => Arc::new(KnownModel::new(scenario, combiner)),
        None => Arc::new(RateModel::new(scenario)),
    }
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
    /// One for each path.
    pub phases: Vec<f64>,
    /// The floor's part that is due to each user, row by row. It is empty without power control.
    pub floor_gains: Vec<f64>,
    /// The floor's part that is due to the noise, for each user.
    pub noise: Vec<f64>,
}
