//! What each way to work out the closed form provides.

use super::soft_min::SoftMin;

/// Hides the method and the vector type. Slices have the lengths that the scenario implies.
pub(super) trait Engine: Send {
    fn min_rates(&mut self, layouts: &[f64], min_rates: &mut [f64]);
    fn rates(&mut self, layout: &[f64], rates: &mut [f64], jacobian: Option<&mut [f64]>) -> f64;
    fn soft_min(&mut self, layout: &[f64], sharpness: f64, gradient: Option<&mut [f64]>) -> SoftMin;
}
