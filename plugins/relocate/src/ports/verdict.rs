//! Judges 1/SINRs that lie across the lanes, and keeps track of which users matter.

use fearless_simd::prelude::*;

use crate::lanes::{Vector, splat};
use crate::scale::Scale;
use crate::smooth_max::bits_of;

/// The share of the weights that is spread evenly, so that no user is forgotten.
const EVEN_SHARE: f32 = 0.1;
/// Rounding can leave a deep null's 1/SINR at or under 0.
const LEAST: f32 = 1e-6;

pub(super) struct Verdict {
    /// As [`Scale`] defines it.
    pub cost: f32,
    /// What a search does better to lower. For the minimum rate it counts the runners-up too.
    pub guide: f32,
}

pub(super) struct Judge<S: Simd> {
    simd: S,
    scale: Scale,
    users: f32,
    /// 1 in the lanes that hold a user.
    present: Vec<Vector<S>>,
    /// The reciprocal of the present layout's worst 1/SINR.
    per_worst: f32,
    /// The cost's derivatives by the 1/SINRs, summed since the weights last changed.
    slopes: Vec<Vector<S>>,
    weights: Vec<Vector<S>>,
}

#[inline(always)]
fn eighth_power<S: Simd>(x: Vector<S>) -> Vector<S> {
    // The floor keeps the powers clear of slow subnormals.
    let square = (x * x).max(splat(x.token(), 1e-4));
    (square * square) * (square * square)
}

impl<S: Simd> Judge<S> {
    pub fn new(simd: S, users: usize, scale: Scale) -> Self {
        let lanes = Vector::<S>::LEN;
        let part = |part: usize| Vector::<S>::from_fn(simd, |lane| f32::from(part * lanes + lane < users));
        let present: Vec<_> = (0..users.div_ceil(lanes)).map(part).collect();
        let weights = present.iter().map(|present| *present / users as f32).collect();
        Self {
            simd,
            scale,
            users: users as f32,
            slopes: vec![splat(simd, 0.0); present.len()],
            present,
            per_worst: 1.0,
            weights,
        }
    }

    #[inline(always)]
    pub fn weigh(&self, inverse_sinr: &[Vector<S>]) -> Verdict {
        let zero = splat(self.simd, 0.0);
        let (mut worst, mut total) = (splat(self.simd, LEAST), zero);
        let Some(sum) = self.scale.sum else {
            for part in inverse_sinr {
                worst = worst.max(*part);
                total += eighth_power::<S>((*part * self.per_worst).min(splat(self.simd, 1e4)));
            }
            return Verdict { cost: worst.reduce_max().log2(), guide: total.reduce_sum() };
        };
        let even_bits = sum.bound as f32 / self.users;
        for (part, present) in inverse_sinr.iter().zip(&self.present) {
            total += (splat(self.simd, even_bits) - bits_of(self.simd, self.sinr(*part))) * *present;
        }
        let cost = total.reduce_sum() / sum.bits_in_a_cost as f32;
        Verdict { cost, guide: cost }
    }

    #[inline(always)]
    fn sinr(&self, inverse_sinr: Vector<S>) -> Vector<S> {
        splat(self.simd, 1.0) / (inverse_sinr.max(splat(self.simd, LEAST)) * self.scale.unit as f32)
    }

    /// Takes the present layout, and returns its cost.
    #[inline(always)]
    pub fn take_stock(&mut self, inverse_sinr: &[Vector<S>]) -> f32 {
        let cost = self.weigh(inverse_sinr).cost;
        if self.scale.sum.is_some() {
            for (part, inverse_sinr) in inverse_sinr.iter().enumerate() {
                let sinr = self.sinr(*inverse_sinr);
                self.slopes[part] +=
                    sinr / (sinr + 1.0) / inverse_sinr.max(splat(self.simd, LEAST)) * self.present[part];
            }
            return cost;
        }
        self.per_worst = (-cost).exp2();
        let mut total = splat(self.simd, 0.0);
        for part in inverse_sinr {
            total += eighth_power::<S>(*part * *part * self.per_worst.powi(2));
        }
        let per_total = total.reduce_sum().recip();
        for (slope, part) in self.slopes.iter_mut().zip(inverse_sinr) {
            *slope += eighth_power::<S>(*part * *part * self.per_worst.powi(2)) * per_total;
        }
        cost
    }

    /// Moves the weights half-way to the users' shares of the slopes.
    pub fn next_weights(&mut self) -> &[Vector<S>] {
        let total: f32 = self.slopes.iter().map(|slopes| slopes.reduce_sum()).sum();
        for ((weight, slope), present) in self.weights.iter_mut().zip(&mut self.slopes).zip(&self.present) {
            let share = std::mem::replace(slope, splat(self.simd, 0.0)) / total.max(f32::MIN_POSITIVE);
            *weight = (*weight + share * (1.0 - EVEN_SHARE) + *present * (EVEN_SHARE / self.users)) * 0.5;
        }
        &self.weights
    }
}
