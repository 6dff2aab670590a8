//! What each way to work out rates provides.

use fasopt_vector::VectorWork;
use fasopt_vector::double::Vector;
use fearless_simd::Simd;

use super::soft_min::SoftMin;

/// Hides the model, the method and the vector type. Slices have the lengths that the scenario implies.
pub(crate) trait Engine: Send {
    fn values(&mut self, layouts: &[f64], values: &mut [f64]);
    /// Returns the value.
    fn rates(&mut self, layout: &[f64], rates: &mut [f64], jacobian: Option<&mut [f64]>) -> f64;
    fn soft_min(&mut self, layout: &[f64], sharpness: f64, gradient: Option<&mut [f64]>) -> SoftMin;

    /// Each user's share of full power at the last layout, if they are chosen.
    fn powers(&self) -> &[f64] {
        &[]
    }
}

/// A model that has an engine for any kind of vector.
pub(crate) trait Vectorized {
    fn engine<S: Simd, V: Vector<S>>(&self, simd: S) -> Box<dyn Engine>;
}

/// The making of a model's engine.
pub(super) struct EngineOf<'a, M>(pub &'a M);

impl<M: Vectorized> VectorWork for EngineOf<'_, M> {
    type Output = Box<dyn Engine>;

    fn run<S: Simd, V: Vector<S>>(self, simd: S) -> Self::Output {
        self.0.engine::<S, V>(simd)
    }
}
