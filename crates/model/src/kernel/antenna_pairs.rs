//! The kernel that sums over pairs of antennas, in M² P steps. It suits many paths, and it is the
//! only one for angles that are not exact.

use fasopt_vector::double::Vector;
use fasopt_vector::lags::{LagSums, Path};
use fearless_simd::prelude::*;

use super::columns;
use super::engine::Engine;
use super::soft_min::SoftMin;
use crate::RateModel;

pub(super) struct ByAntennaPairs<S: Simd, V: Vector<S>> {
    simd: S,
    model: RateModel,
    lags: LagSums<S, V, false>,
    /// A layout, and afterwards a gradient.
    columns: Vec<[V; 2]>,
    inverse_sinr: Vec<f64>,
    rates: Vec<f64>,
    /// The smooth minimum's derivative by each rate.
    shares: Vec<f64>,
}

impl<S: Simd, V: Vector<S>> ByAntennaPairs<S, V> {
    pub fn boxed(simd: S, model: &RateModel) -> Box<dyn Engine> {
        let path = |path: usize| Path {
            user: model.owners[path],
            wave_vector: model.wave_vectors[path],
            covariance: model.covariances[path],
            snr: model.snr[path],
            exposure: model.exposure[path],
        };
        let paths: Vec<_> = (0..model.paths()).map(path).collect();
        Box::new(Self {
            simd,
            model: model.clone(),
            lags: LagSums::new(simd, model.antennas, model.users(), &paths),
            columns: vec![[V::splat(simd, 0.0); 2]; model.antennas.div_ceil(V::LEN)],
            inverse_sinr: model.floor.clone(),
            rates: model.floor.clone(),
            shares: model.floor.clone(),
        })
    }

    /// Works out every user's rate, and returns the least. The other methods refer to this layout.
    fn load<const SLOPES: bool>(&mut self, layout: &[f64]) -> f64 {
        self.simd.vectorize(
            #[inline(always)]
            || {
                columns::load(self.simd, layout, &mut self.columns);
                self.lags.update::<SLOPES>(&self.columns);
            },
        );
        for (user, interference) in self.lags.interference().iter().enumerate() {
            // Unlike `max`, this keeps the NaN that shows a layout to hold one.
            self.inverse_sinr[user] = self.model.floor[user] + interference[0].clamp(0.0, f64::INFINITY);
            self.rates[user] = self.model.rate(self.inverse_sinr[user]);
        }
        self.rates.iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// Writes the gradient of some users' rates, each times its share.
    fn write_gradient(&mut self, users: std::ops::Range<usize>, gradient: &mut [f64]) {
        self.simd.vectorize(
            #[inline(always)]
            || {
                self.columns.fill([V::splat(self.simd, 0.0); 2]);
                for user in users {
                    let factor = self.shares[user] * self.model.rate_slope(self.inverse_sinr[user]);
                    let slopes = &self.lags.slopes()[user * self.columns.len()..];
                    for (sum, slope) in self.columns.iter_mut().zip(slopes) {
                        *sum = [slope[0].mul_add(factor, sum[0]), slope[1].mul_add(factor, sum[1])];
                    }
                }
                columns::store(&self.columns, gradient);
            },
        );
    }
}

impl<S: Simd, V: Vector<S>> Engine for ByAntennaPairs<S, V> {
    fn min_rates(&mut self, layouts: &[f64], min_rates: &mut [f64]) {
        for (layout, min_rate) in layouts.chunks_exact(2 * self.model.antennas).zip(min_rates) {
            *min_rate = self.load::<false>(layout);
        }
    }

    fn rates(&mut self, layout: &[f64], rates: &mut [f64], jacobian: Option<&mut [f64]>) -> f64 {
        let least = if jacobian.is_some() { self.load::<true>(layout) } else { self.load::<false>(layout) };
        rates.copy_from_slice(&self.rates);
        self.shares.fill(1.0);
        for (user, gradient) in jacobian.unwrap_or_default().chunks_exact_mut(layout.len()).enumerate() {
            self.write_gradient(user..user + 1, gradient);
        }
        least
    }

    fn soft_min(&mut self, layout: &[f64], sharpness: f64, gradient: Option<&mut [f64]>) -> SoftMin {
        _ = if gradient.is_some() { self.load::<true>(layout) } else { self.load::<false>(layout) };
        let minimum = SoftMin::of(&self.rates, sharpness, &mut self.shares);
        if let Some(gradient) = gradient {
            self.write_gradient(0..self.model.users(), gradient);
        }
        minimum
    }
}
