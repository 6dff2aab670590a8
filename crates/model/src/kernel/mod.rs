//! Rates on vector instructions, chosen at run time.

mod antenna_pairs;
mod batch;
mod columns;
mod engine;
mod known;
mod method;
mod path_pairs;
mod phasors;
mod power_control;
mod single;
mod soft_min;

use engine::{Engine, Vectorized};
pub use fasopt_vector::VectorPath;
pub(crate) use method::Method;
pub use soft_min::SoftMin;

use crate::{Criterion, Objective};

/// What a layout gives.
#[derive(Clone, Debug, Default)]
pub struct Score {
    /// The objective's value.
    pub value: f64,
    /// Each user's rate in bit/s/Hz.
    pub rates: Vec<f64>,
    /// Each user's share of full power. It is empty without power control.
    pub powers: Vec<f64>,
}

impl Score {
    /// The worst user's rate.
    pub fn min_rate(&self) -> f64 {
        Criterion::MinRate.value(&self.rates)
    }

    /// The sum of the rates.
    pub fn sum_rate(&self) -> f64 {
        Criterion::SumRate.value(&self.rates)
    }
}

/// Evaluates layouts for one scenario. It owns its working memory, so a call allocates nothing.
///
/// Every method panics if a slice's length does not fit the scenario.
pub struct Kernel {
    engine: Box<dyn Engine>,
    coordinates: usize,
    users: usize,
    criterion: Criterion,
}

impl Kernel {
    pub(crate) fn new(model: &(impl Objective + Vectorized), path: VectorPath) -> Self {
        Self {
            engine: path.run(engine::EngineOf(model)),
            coordinates: 2 * model.antennas(),
            users: model.users(),
            criterion: model.criterion(),
        }
    }

    /// A layout's value.
    pub fn value(&mut self, layout: &[f64]) -> f64 {
        let mut value = [0.0];
        self.values(layout, &mut value);
        value[0]
    }

    /// The value of each of several layouts that lie end to end.
    pub fn values(&mut self, layouts: &[f64], values: &mut [f64]) {
        assert_eq!(layouts.len(), values.len() * self.coordinates);
        self.engine.values(layouts, values);
    }

    /// A layout's value and rates. This one method allocates, for its result.
    pub fn score(&mut self, layout: &[f64]) -> Score {
        let mut rates = vec![0.0; self.users];
        let value = self.rates(layout, &mut rates);
        Score { value, rates, powers: self.powers().to_vec() }
    }

    /// Writes every user's rate, and returns the value.
    pub fn rates(&mut self, layout: &[f64], rates: &mut [f64]) -> f64 {
        assert_eq!((layout.len(), rates.len()), (self.coordinates, self.users));
        self.engine.rates(layout, rates, None)
    }

    /// As [`Self::rates`], and writes each user's gradient, one after another.
    pub fn jacobian(&mut self, layout: &[f64], rates: &mut [f64], jacobian: &mut [f64]) -> f64 {
        assert_eq!((layout.len(), rates.len()), (self.coordinates, self.users));
        assert_eq!(jacobian.len(), self.users * self.coordinates);
        self.engine.rates(layout, rates, Some(jacobian))
    }

    /// Each user's share of full power at the last layout. It is empty without power control.
    pub fn powers(&self) -> &[f64] {
        self.engine.powers()
    }

    /// Writes a number for each user whose least is the value, and their gradients if asked. That is
    /// all that a search for the best minimum needs. They are the rates, or else each is their sum.
    pub fn entries(&mut self, layout: &[f64], entries: &mut [f64], jacobian: Option<&mut [f64]>) -> f64 {
        if self.criterion != Criterion::SumRate {
            return match jacobian {
                Some(jacobian) => self.jacobian(layout, entries, jacobian),
                None => self.rates(layout, entries),
            };
        }
        let sum = match jacobian {
            Some(jacobian) => {
                let (first, rest) = jacobian.split_at_mut(self.coordinates);
                let sum = self.soft_min(layout, 1.0, Some(first)).value;
                rest.chunks_exact_mut(self.coordinates).for_each(|row| row.copy_from_slice(first));
                sum
            }
            None => self.rates(layout, entries),
        };
        entries.fill(sum);
        sum
    }

    /// A layout's smooth minimum. Writes its gradient if asked.
    pub fn soft_min(&mut self, layout: &[f64], sharpness: f64, gradient: Option<&mut [f64]>) -> SoftMin {
        assert_eq!(layout.len(), self.coordinates);
        assert!(gradient.as_ref().is_none_or(|gradient| gradient.len() == self.coordinates));
        self.engine.soft_min(layout, sharpness, gradient)
    }
}
