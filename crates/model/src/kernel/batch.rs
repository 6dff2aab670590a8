//! Several layouts at once: each lane of a vector is a layout.

use std::marker::PhantomData;

use fasopt_vector::Complex;
use fasopt_vector::double::{Vector, log2_1p};
use fearless_simd::prelude::*;

use super::phasors::{PairSink, Phasors};
use crate::RateModel;

pub(super) struct Batch<V> {
    phasors: Phasors<V>,
    /// Σ_q snr_q |f_pq|² for each path p.
    interference: Vec<V>,
    /// Each user's 1/SINR without what its steady path suffers.
    besides_steady: Vec<V>,
}

struct Interference<'a, S, V> {
    snr: &'a [f64],
    sums: &'a mut [V],
    simd: PhantomData<S>,
}

impl<S: Simd, V: Vector<S>> PairSink<V> for Interference<'_, S, V> {
    #[inline(always)]
    fn pair(&mut self, first: usize, second: usize, Complex { re, im }: Complex<V>) {
        let power = re.mul_add(re, im * im);
        self.sums[first] = power.mul_add(self.snr[second], self.sums[first]);
        self.sums[second] = power.mul_add(self.snr[first], self.sums[second]);
    }
}

impl<V: Copy> Batch<V> {
    pub fn new<S: Simd>(simd: S, model: &RateModel) -> Self
    where
        V: Vector<S>,
    {
        Self {
            phasors: Phasors::new(simd, model, model.antennas),
            interference: vec![V::splat(simd, 0.0); model.paths()],
            besides_steady: vec![V::splat(simd, 0.0); model.users()],
        }
    }

    /// The minimum rates of the first `V::LEN` layouts.
    #[inline(always)]
    pub fn min_rates<S: Simd>(&mut self, simd: S, model: &RateModel, layouts: &[f64]) -> V
    where
        V: Vector<S>,
    {
        let points = &layouts.as_chunks::<2>().0[..V::LEN * model.antennas];
        for (antenna, position) in self.phasors.positions.iter_mut().enumerate() {
            let low = V::from_fn(simd, |lane| points[lane / 2 * model.antennas + antenna][lane % 2]);
            let high = V::from_fn(simd, |lane| points[(V::LEN + lane) / 2 * model.antennas + antenna][lane % 2]);
            *position = [low.unzip_low(high), low.unzip_high(high)];
        }
        let mut sink = Interference { snr: &model.snr, sums: &mut self.interference, simd: PhantomData };
        self.phasors.update(simd, None, &mut sink);

        let zero = V::splat(simd, 0.0);
        self.besides_steady.iter_mut().zip(&model.floor).for_each(|(sum, &floor)| *sum = V::splat(simd, floor));
        for path in model.users()..model.paths() {
            let sum = std::mem::replace(&mut self.interference[path], zero);
            self.besides_steady[model.owners[path]] += sum * model.exposure[path];
        }
        let mut worst = zero;
        for (sum, (&exposure, &rest)) in
            self.interference.iter_mut().zip(model.exposure.iter().zip(&self.besides_steady))
        {
            worst = worst.max(sum.mul_add(exposure, rest));
            *sum = zero;
        }
        log2_1p(simd, V::splat(simd, 1.0) / worst) * model.pre_log
    }
}
