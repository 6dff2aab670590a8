//! Several layouts at once: each lane of a vector is a layout.

use std::marker::PhantomData;

use fasopt_vector::Complex;
use fasopt_vector::double::{Vector, log2_1p};
use fearless_simd::prelude::*;

use super::columns;
use super::phasors::{PairSink, Phasors};
use crate::{Criterion, RateModel};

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

    /// The values of the first `V::LEN` layouts.
    #[inline(always)]
    pub fn values<S: Simd>(&mut self, simd: S, model: &RateModel, layouts: &[f64]) -> V
    where
        V: Vector<S>,
    {
        columns::load_across(simd, layouts, &mut self.phasors.positions);
        let mut sink = Interference { snr: &model.snr, sums: &mut self.interference, simd: PhantomData };
        self.phasors.update(simd, None, &mut sink);

        let zero = V::splat(simd, 0.0);
        self.besides_steady.iter_mut().zip(&model.floor).for_each(|(sum, &floor)| *sum = V::splat(simd, floor));
        for path in model.users()..model.paths() {
            let sum = std::mem::replace(&mut self.interference[path], zero);
            self.besides_steady[model.owners[path]] += sum * model.exposure[path];
        }
        let one = V::splat(simd, 1.0);
        let (mut worst, mut total) = (zero, zero);
        for (sum, (&exposure, &rest)) in
            self.interference.iter_mut().zip(model.exposure.iter().zip(&self.besides_steady))
        {
            let inverse_sinr = std::mem::replace(sum, zero).mul_add(exposure, rest);
            worst = worst.max(inverse_sinr);
            if model.criterion == Criterion::SumRate {
                total += log2_1p(simd, one / inverse_sinr);
            }
        }
        (if model.criterion == Criterion::SumRate { total } else { log2_1p(simd, one / worst) }) * model.pre_log
    }
}
