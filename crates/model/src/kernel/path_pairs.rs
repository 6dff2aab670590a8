//! The kernel that works out the overlap of each pair of paths, in M P² steps. It subtracts
//! nothing, but needs exact angles.

use fasopt_vector::double::Vector;
use fearless_simd::prelude::*;

use super::batch::Batch;
use super::engine::Engine;
use super::single::Single;
use super::soft_min::SoftMin;
use crate::RateModel;

/// Beyond this many antennas times paths, a vector of layouts outgrows the cache.
const BATCH_SIZE_LIMIT: usize = 4096;

pub(super) struct ByPathPairs<S, V> {
    simd: S,
    model: RateModel,
    single: Single<V>,
    batch: Option<Batch<V>>,
}

impl<S: Simd, V: Vector<S>> ByPathPairs<S, V> {
    pub fn boxed(simd: S, model: &RateModel) -> Box<dyn Engine> {
        let batch = (model.antennas() * model.paths() <= BATCH_SIZE_LIMIT).then(|| Batch::new(simd, model));
        Box::new(Self { simd, model: model.clone(), single: Single::new(simd, model), batch })
    }
}

// Only code inlined into `vectorize` is compiled for the path's instructions. That is why
// everything below these methods is marked `inline(always)`.
impl<S: Simd, V: Vector<S>> Engine for ByPathPairs<S, V> {
    fn min_rates(&mut self, layouts: &[f64], min_rates: &mut [f64]) {
        let Self { simd, model, single, batch } = self;
        let coordinates = 2 * model.antennas();
        simd.vectorize(
            #[inline(always)]
            || {
                let mut done = 0;
                if let Some(batch) = batch {
                    while done + V::LEN <= min_rates.len() {
                        let rates = batch.min_rates(*simd, model, &layouts[done * coordinates..]);
                        rates.store_slice(&mut min_rates[done..done + V::LEN]);
                        done += V::LEN;
                    }
                }
                for (index, rate) in min_rates.iter_mut().enumerate().skip(done) {
                    single.load(*simd, model, &layouts[index * coordinates..][..coordinates]);
                    *rate = single.min_rate(model);
                }
            },
        );
    }

    fn rates(&mut self, layout: &[f64], rates: &mut [f64], jacobian: Option<&mut [f64]>) -> f64 {
        let Self { simd, model, single, .. } = self;
        simd.vectorize(
            #[inline(always)]
            || {
                single.load(*simd, model, layout);
                rates.copy_from_slice(single.rates(*simd, model));
                if let Some(jacobian) = jacobian {
                    single.jacobian(*simd, model, jacobian);
                }
                rates.iter().copied().fold(f64::INFINITY, f64::min)
            },
        )
    }

    fn soft_min(&mut self, layout: &[f64], sharpness: f64, gradient: Option<&mut [f64]>) -> SoftMin {
        let Self { simd, model, single, .. } = self;
        simd.vectorize(
            #[inline(always)]
            || {
                single.load(*simd, model, layout);
                let minimum = single.soft_min(*simd, model, sharpness);
                if let Some(gradient) = gradient {
                    single.soft_min_gradient(*simd, model, gradient);
                }
                minimum
            },
        )
    }
}
