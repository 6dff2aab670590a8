//! The smooth maximum of the users' costs, or the cost of their sum rate.

use std::f32::consts::LOG2_E;

use fasopt_vector::single::{exp2, log2};
use fearless_simd::prelude::*;

use crate::lanes::{Vector, splat};
use crate::scale::{Scale, SumScale};

/// log₂(1 + SINR).
#[inline(always)]
pub(crate) fn bits_of<S: Simd>(simd: S, sinr: Vector<S>) -> Vector<S> {
    // Adding 1 would round a small SINR away.
    let series = sinr.mul_add(sinr.mul_add(1.0 / 3.0, -0.5), 1.0) * sinr * LOG2_E;
    sinr.simd_lt(splat(simd, 0.01)).select(series, log2(simd, sinr + 1.0))
}

/// Computes `log₂(Σ_k λ_k 2^(β c_k)) / β`, for users' costs c, multipliers λ and a sharpness β.
///
/// The multipliers sum to 1, so this never exceeds the worst cost. Setting them to the users'
/// shares of the sum, again and again, leads to the true minimax at a modest sharpness.
#[derive(Clone)]
pub(crate) struct SmoothMax<S: Simd> {
    pub sharpness: Vector<S>,
    pub multipliers: Vec<Vector<S>>,
    /// Each user's share of the sum, and the worst cost, at the last layout.
    pub shares: Vec<Vector<S>>,
    pub worst: Vector<S>,
}

impl<S: Simd> SmoothMax<S> {
    pub fn new(simd: S, users: usize) -> Self {
        let one = splat(simd, 1.0);
        Self { sharpness: one, multipliers: vec![one; users], shares: vec![one; users], worst: splat(simd, 0.0) }
    }

    /// Returns the value. A user's share is its derivative by that user's cost.
    #[inline(always)]
    pub fn combine(&mut self, simd: S, scale: Scale, inverse_sinr: &[Vector<S>]) -> Vector<S> {
        match scale.sum {
            Some(sum) => self.add_rates(simd, scale.unit as f32, sum, inverse_sinr),
            None => self.soften(simd, inverse_sinr),
        }
    }

    /// A sum is smooth already, so its worst cost is its value.
    #[inline(always)]
    fn add_rates(&mut self, simd: S, unit: f32, sum: SumScale, inverse_sinr: &[Vector<S>]) -> Vector<S> {
        let (one, per_bit) = (splat(simd, 1.0), sum.bits_in_a_cost.recip() as f32);
        self.worst = splat(simd, 0.0);
        let even_bits = (sum.bound / inverse_sinr.len() as f64) as f32;
        for (share, inverse_sinr) in self.shares.iter_mut().zip(inverse_sinr) {
            let sinr = one / (*inverse_sinr * unit).max(splat(simd, 1e-30));
            self.worst += (splat(simd, even_bits) - bits_of(simd, sinr)) * per_bit;
            *share = sinr / (sinr + 1.0) * per_bit;
        }
        self.worst
    }

    #[inline(always)]
    fn soften(&mut self, simd: S, inverse_sinr: &[Vector<S>]) -> Vector<S> {
        self.worst = splat(simd, f32::MIN);
        for (cost, inverse_sinr) in self.shares.iter_mut().zip(inverse_sinr) {
            *cost = log2(simd, *inverse_sinr);
            self.worst = self.worst.max(*cost);
        }
        let mut sum = splat(simd, 0.0);
        for (share, multiplier) in self.shares.iter_mut().zip(&self.multipliers) {
            *share = exp2(simd, (*share - self.worst) * self.sharpness) * *multiplier;
            sum += *share;
        }
        let scale = splat(simd, 1.0) / sum;
        for share in &mut self.shares {
            *share *= scale;
        }
        self.worst + log2(simd, sum) / self.sharpness
    }
}
