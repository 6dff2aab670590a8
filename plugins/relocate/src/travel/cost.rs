//! Turns a layout's smooth cost into that of the move to it.

use std::f32::consts::LN_2;

use fasopt_vector::single::{exp2, log2};
use fearless_simd::prelude::*;

use super::{MOST_DOWNTIME, TravelTerms};
use crate::lanes::{Lanes, Pair, Vector, splat};
use crate::penalty::FAR_AWAY;
use crate::scale::Scale;
use crate::smooth_max::bits_of;
use crate::terms::Terms;

/// A distance is rounded off within this many wavelengths of 0, over the sharpness to the power 1.5.
const ROUNDING: f32 = 3.0;

/// A move's smooth cost, which is never over its true one.
pub(crate) struct MoveCost<S: Simd> {
    pub smooth: Vector<S>,
    pub worst: Vector<S>,
}

#[derive(Clone)]
pub(crate) struct TravelCost<S: Simd, const WIDE: bool> {
    origins: Vec<Pair<S>>,
    /// The limit and the share of an antenna, which is 0 in a lane that holds none.
    limits: Vec<Pair<S>>,
    /// Each antenna's rounded distance, and its part in the smooth longest move.
    lengths: Vec<Vector<S>>,
    shares: Vec<Vector<S>>,
    /// The gradient of the layout's own cost goes here.
    pub layout_gradient: Vec<Pair<S>>,
}

/// A cost of a layout as nats of its value under the bound, and the derivative of that.
#[inline(always)]
fn nats<S: Simd>(simd: S, scale: Scale, cost: Vector<S>) -> [Vector<S>; 2] {
    let least = splat(simd, 1e-30);
    let (bits, slope) = match scale.sum {
        Some(sum) => {
            let per_cost = sum.bits_in_a_cost as f32;
            (cost.mul_add(-per_cost, sum.bound as f32), splat(simd, per_cost))
        }
        None => {
            let sinr = exp2(simd, -cost.max(splat(simd, -20.0))) * scale.unit.recip().clamp(1e-18, 1e30) as f32;
            (bits_of(simd, sinr), sinr / (sinr + 1.0))
        }
    };
    let bits = bits.max(least);
    [log2(simd, bits * scale.bits_at_bound.recip() as f32) * -LN_2, slope / bits]
}

/// The nats that a longest move's time loses, and the derivative by its length.
#[inline(always)]
fn lost_time<S: Simd>(simd: S, terms: &TravelTerms, longest: Vector<S>) -> [Vector<S>; 2] {
    let downtime = longest * terms.downtime;
    let usual = downtime.min(splat(simd, MOST_DOWNTIME));
    let uptime = splat(simd, 1.0) - usual;
    [(downtime - usual) / uptime - log2(simd, uptime) * LN_2, splat(simd, terms.downtime) / uptime]
}

impl<S: Simd, const WIDE: bool> TravelCost<S, WIDE> {
    /// A descent's layout has so many `columns`.
    pub fn new(simd: S, terms: &TravelTerms, columns: usize) -> Self {
        let zero = splat(simd, 0.0);
        let origins = Lanes::<S, WIDE>::spread(simd, &terms.origins, FAR_AWAY);
        let even = (terms.limits.len() as f32).recip();
        let limits: Vec<_> = terms.limits.iter().map(|&limit| [limit, even]).collect();
        Self {
            limits: Lanes::<S, WIDE>::spread(simd, &limits, 0.0),
            lengths: vec![zero; origins.len()],
            shares: vec![zero; origins.len()],
            layout_gradient: vec![[zero; 2]; columns],
            origins,
        }
    }

    /// Takes the layout's own cost, with its gradient in `layout_gradient`, and adds the move's to `gradient`.
    /// The stiffness holds antennas in their circles, and sets how sharp the kinks of the travel are.
    #[inline(always)]
    pub fn evaluate(
        &mut self,
        terms: &Terms,
        own: MoveCost<S>,
        stiffness: Vector<S>,
        layout: &[Pair<S>],
        gradient: &mut [Pair<S>],
    ) -> MoveCost<S> {
        let Terms { travel: Some(terms), scale, .. } = terms else { return own };
        let scale = *scale;
        let (simd, per_nat) = (stiffness.token(), terms.cost_of_a_nat);
        let zero = splat(simd, 0.0);
        let [smooth_nats, slope] = nats(simd, scale, own.smooth);
        for (sum, own) in gradient.iter_mut().zip(&mut self.layout_gradient) {
            *sum = [own[0].mul_add(slope * per_nat, sum[0]), own[1].mul_add(slope * per_nat, sum[1])];
            *own = [zero; 2];
        }

        let sharpness = stiffness * terms.limits.len() as f32;
        let rounding = splat(simd, ROUNDING) / (sharpness * sharpness.sqrt());
        let (total, longest) = self.measure(layout, rounding);
        let smooth_longest = if terms.downtime > 0.0 { self.soften(longest, sharpness) } else { zero };
        let [smooth_time, time_slope] = lost_time(simd, terms, smooth_longest);
        let mut overreach = zero;
        for (column, slope) in gradient[..self.origins.len()].iter_mut().enumerate() {
            let excess = (self.lengths[column] - self.limits[column][0]).max(zero);
            overreach = excess.mul_add(excess, overreach);
            let pull = self.shares[column].mul_add(time_slope, terms.price_each) * per_nat + excess * stiffness * 2.0;
            let factor = pull / (self.lengths[column] + rounding);
            for axis in 0..2 {
                slope[axis] = (layout[column][axis] - self.origins[column][axis]).mul_add(factor, slope[axis]);
            }
        }
        let paid = total * terms.price_each;
        MoveCost {
            smooth: (smooth_nats + smooth_time + paid) * per_nat + Lanes::<S, WIDE>::total(overreach) * stiffness,
            worst: (nats(simd, scale, own.worst)[0] + lost_time(simd, terms, longest)[0] + paid) * per_nat,
        }
    }

    /// Writes the lengths, and returns their sum and the greatest.
    #[inline(always)]
    fn measure(&mut self, layout: &[Pair<S>], rounding: Vector<S>) -> (Vector<S>, Vector<S>) {
        let zero = splat(rounding.token(), 0.0);
        let (mut total, mut longest) = (zero, zero);
        for ((length, origin), place) in self.lengths.iter_mut().zip(&self.origins).zip(layout) {
            let away = [place[0] - origin[0], place[1] - origin[1]];
            *length = away[0].mul_add(away[0], away[1].mul_add(away[1], rounding * rounding)).sqrt() - rounding;
            total += *length;
            longest = longest.max(*length);
        }
        (Lanes::<S, WIDE>::total(total), Lanes::<S, WIDE>::greatest(longest))
    }

    /// Writes the shares, and returns the smooth longest move.
    #[inline(always)]
    fn soften(&mut self, longest: Vector<S>, sharpness: Vector<S>) -> Vector<S> {
        let simd = longest.token();
        let mut sum = splat(simd, 0.0);
        for ((share, length), [_, even]) in self.shares.iter_mut().zip(&self.lengths).zip(&self.limits) {
            *share = exp2(simd, (*length - longest) * sharpness) * *even;
            sum += *share;
        }
        let sum = Lanes::<S, WIDE>::total(sum);
        for share in &mut self.shares {
            *share /= sum;
        }
        longest + log2(simd, sum) / sharpness
    }
}
