//! An optimizer with its settings.

use std::sync::Arc;

use fasopt_model::{Scenario, Space};

use crate::{Limits, Optimizer, Task};

/// An optimizer, ready to be given tasks.
#[derive(Clone)]
pub struct Method {
    /// The code that searches.
    pub optimizer: Arc<Optimizer>,
    /// One checked value for each parameter that it declares.
    pub parameters: Vec<f64>,
}

impl Method {
    /// A search of `space` from `start`, which is also the layout to beat.
    pub fn task(
        &self,
        scenario: &Scenario,
        space: &Space,
        start: Vec<f64>,
        seed: u64,
        upper_bound: f64,
        limits: Limits,
    ) -> Task {
        Task {
            scenario: scenario.clone(),
            space: space.clone(),
            incumbent: start.clone(),
            incumbent_score: None,
            start,
            parameters: self.parameters.clone(),
            seed,
            upper_bound,
            limits,
            travel_cost: None,
            patience: None,
        }
    }
}
