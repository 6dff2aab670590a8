//! The closed form on vector instructions, chosen at run time.

mod antenna_pairs;
mod batch;
mod columns;
mod engine;
mod method;
mod path_pairs;
mod phasors;
mod single;
mod soft_min;

use engine::Engine;
use fearless_simd::{Level, Simd, dispatch};
pub(crate) use method::Method;
pub use soft_min::SoftMin;

use crate::RateModel;

fn native<S: Simd>(simd: S, model: &RateModel) -> Box<dyn Engine> {
    Method::engine::<S, S::f64s>(simd, model)
}

/// A set of vector instructions that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct VectorPath {
    name: &'static str,
    build: fn(&RateModel) -> Box<dyn Engine>,
}

impl VectorPath {
    /// Every path that can run here, the fastest first.
    pub fn available() -> Vec<Self> {
        let mut paths = Vec::new();
        #[cfg(target_arch = "x86_64")]
        {
            use fearless_simd::f64x8;
            fn avx2() -> fearless_simd::Avx2 {
                Level::new().as_avx2().expect("the path is offered only with AVX2")
            }
            if Level::new().as_avx512().is_some() {
                let build = |model: &_| native(Level::new().as_avx512().expect("AVX-512 was detected"), model);
                paths.push(Self { name: "avx512", build });
            }
            if Level::new().as_avx2().is_some() {
                paths.push(Self { name: "avx2", build: |model| native(avx2(), model) });
                // Lets a processor without AVX-512 test the code for eight lanes.
                paths.push(Self { name: "avx2-paired", build: |model| Method::engine::<_, f64x8<_>>(avx2(), model) });
            }
        }
        paths.push(Self { name: "portable", build: |model| dispatch!(Level::baseline(), simd => native(simd, model)) });
        paths
    }

    /// The path that [`Kernel::new`] takes.
    pub fn fastest() -> Self {
        Self::available()[0]
    }

    /// A name such as `avx2`.
    pub fn name(self) -> &'static str {
        self.name
    }
}

/// What a layout gives.
#[derive(Clone, Debug)]
pub struct Score {
    /// The objective's value.
    pub value: f64,
    /// Each user's rate in bit/s/Hz.
    pub rates: Vec<f64>,
}

/// Evaluates layouts for one scenario. It owns its working memory, so a call allocates nothing.
///
/// Every method panics if a slice's length does not fit the scenario.
pub struct Kernel {
    engine: Box<dyn Engine>,
    coordinates: usize,
    users: usize,
}

impl Kernel {
    /// A kernel on the fastest path.
    pub fn new(model: &RateModel) -> Self {
        Self::on_path(model, VectorPath::fastest())
    }

    /// A kernel on a given path.
    pub fn on_path(model: &RateModel, path: VectorPath) -> Self {
        Self { engine: (path.build)(model), coordinates: 2 * model.antennas(), users: model.users() }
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
        self.engine.min_rates(layouts, values);
    }

    /// A layout's value and rates. This one method allocates, for its result.
    pub fn score(&mut self, layout: &[f64]) -> Score {
        let mut rates = vec![0.0; self.users];
        let value = self.rates(layout, &mut rates);
        Score { value, rates }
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

    /// A layout's smooth minimum. Writes its gradient if asked.
    pub fn soft_min(&mut self, layout: &[f64], sharpness: f64, gradient: Option<&mut [f64]>) -> SoftMin {
        assert_eq!(layout.len(), self.coordinates);
        assert!(gradient.as_ref().is_none_or(|gradient| gradient.len() == self.coordinates));
        self.engine.soft_min(layout, sharpness, gradient)
    }
}
