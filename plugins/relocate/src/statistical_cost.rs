//! The users' 1/SINRs on statistical channels, and the gradient of a mix of their logarithms.

use std::f32::consts::LOG2_E;

use fasopt_vector::lags::LagSums;
use fearless_simd::prelude::*;

use crate::lanes::{Lanes, Pair, Vector, splat};
use crate::path_pairs::PathPairs;
use crate::terms::{Channels, Terms};

/// Working room for the [`Channels`] of the same name.
#[derive(Clone)]
enum Interference<S: Simd, const WIDE: bool> {
    PathPairs(PathPairs<S, WIDE>),
    Lags(Box<LagSums<S, Vector<S>, WIDE>>),
}

#[derive(Clone)]
pub(crate) struct StatisticalCost<S: Simd, const WIDE: bool> {
    interference: Interference<S, WIDE>,
    /// What disturbs each user beside the interference that is worked out here.
    rest: Vec<Vector<S>>,
    /// Each user's true 1/SINR at the next layout, in the lanes where that is known, and 0 elsewhere.
    truth: Option<Vec<Vector<S>>>,
    /// With power control, what users do to each other, by victim and source.
    gains: Vec<Vector<S>>,
    /// Each user's 1/SINR times its power, and later the derivative by that.
    disturbance: Vec<Vector<S>>,
}

impl<S: Simd, const WIDE: bool> StatisticalCost<S, WIDE> {
    pub fn new(simd: S, terms: &Terms) -> Self {
        let rest: Vec<_> = terms.rest.iter().map(|rest| splat(simd, *rest)).collect();
        let interference = match &terms.channels {
            Channels::PathPairs(pairs) => Interference::PathPairs(PathPairs::new(simd, terms.antennas, pairs)),
            Channels::Lags(paths) => {
                let sums = LagSums::new(simd, terms.antennas, terms.users, paths);
                Interference::Lags(Box::new(if terms.powers.is_some() { sums.with_gains() } else { sums }))
            }
            Channels::Known(_) => unreachable!("known channels have a cost of their own"),
        };
        let gains = vec![splat(simd, 0.0); terms.powers.as_ref().map_or(0, |powers| powers.floor_gains.len())];
        Self { interference, truth: None, gains, disturbance: rest.clone(), rest }
    }

    /// Gives the true 1/SINRs at a search's next layout, which shows what the weak paths add there.
    pub fn calibrate(&mut self, simd: S, search: usize, inverse_sinr: impl Iterator<Item = f32>) {
        let truth = self.truth.get_or_insert_with(|| vec![splat(simd, 0.0); self.rest.len()]);
        for (lanes, value) in truth.iter_mut().zip(inverse_sinr) {
            Lanes::<S, WIDE>::set(lanes, search, value);
        }
    }

    /// Writes the 1/SINRs at a layout. The powers are all 1 without power control.
    #[inline(always)]
    pub fn update(
        &mut self,
        simd: S,
        terms: &Terms,
        layout: &[Pair<S>],
        powers: &[Vector<S>],
        inverse_sinr: &mut [Vector<S>],
    ) {
        self.disturbance.copy_from_slice(&self.rest);
        self.add_interference(simd, terms, layout, powers);
        for (user, truth) in self.truth.take().into_iter().flatten().enumerate() {
            let missing =
                truth.simd_gt(splat(simd, 0.0)).select(truth * powers[user] - self.disturbance[user], splat(simd, 0.0));
            self.rest[user] += missing;
            self.disturbance[user] += missing;
        }
        for (user, disturbance) in self.disturbance.iter_mut().enumerate() {
            *disturbance = disturbance.max(splat(simd, terms.floor[user]));
            inverse_sinr[user] = if terms.powers.is_some() { *disturbance / powers[user] } else { *disturbance };
        }
    }

    #[inline(always)]
    fn add_interference(&mut self, simd: S, terms: &Terms, layout: &[Pair<S>], powers: &[Vector<S>]) {
        let floor_gains = terms.powers.iter().flat_map(|powers| &powers.floor_gains);
        self.gains.iter_mut().zip(floor_gains).for_each(|(gain, floor)| *gain = splat(simd, *floor));
        match (&mut self.interference, &terms.channels) {
            (Interference::PathPairs(room), Channels::PathPairs(pairs)) if self.gains.is_empty() => {
                room.add_interference(simd, pairs, layout, &mut self.disturbance);
            }
            (Interference::PathPairs(room), Channels::PathPairs(pairs)) => simd.vectorize(
                #[inline(always)]
                || room.add_gains(simd, pairs, layout, terms.users, &mut self.gains),
            ),
            (Interference::Lags(sums), _) => {
                simd.vectorize(
                    #[inline(always)]
                    || {
                        sums.set_powers(powers);
                        sums.update::<true>(layout);
                    },
                );
                let (totals, parts) = if self.gains.is_empty() {
                    (&mut self.disturbance, sums.interference())
                } else {
                    (&mut self.gains, sums.gains())
                };
                for (total, part) in totals.iter_mut().zip(parts) {
                    *total += *part;
                }
            }
            _ => unreachable!("the room was made for these terms"),
        }
        for (disturbance, row) in self.disturbance.iter_mut().zip(self.gains.chunks_exact(terms.users)) {
            for (gain, power) in row.iter().zip(powers) {
                *disturbance = gain.mul_add(*power, *disturbance);
            }
        }
    }

    /// Adds the gradient of `Σ share · log₂(1/SINR)` by the antennas' positions.
    #[inline(always)]
    pub fn add_gradient(
        &mut self,
        simd: S,
        terms: &Terms,
        shares: &[Vector<S>],
        powers: &[Vector<S>],
        gradient: &mut [Pair<S>],
    ) {
        for (sensitivity, share) in self.disturbance.iter_mut().zip(shares) {
            *sensitivity = *share / *sensitivity;
        }
        match (&mut self.interference, &terms.channels) {
            (Interference::PathPairs(room), Channels::PathPairs(pairs)) => {
                room.add_gradient(simd, pairs, &self.disturbance, terms.powers.is_some().then_some(powers), gradient);
            }
            (Interference::Lags(sums), _) => {
                for (slopes, sensitivity) in sums.slopes().chunks_exact(gradient.len()).zip(&self.disturbance) {
                    let factor = *sensitivity * LOG2_E;
                    for (sum, slope) in gradient.iter_mut().zip(slopes) {
                        *sum = [slope[0].mul_add(factor, sum[0]), slope[1].mul_add(factor, sum[1])];
                    }
                }
            }
            _ => unreachable!("the room was made for these terms"),
        }
    }

    /// After [`Self::add_gradient`], what a doubling of a user's power adds to that sum as interference.
    #[inline(always)]
    pub fn harm_of(&self, simd: S, source: usize, power: Vector<S>) -> Vector<S> {
        let mut harm = splat(simd, 0.0);
        for (row, sensitivity) in self.gains.chunks_exact(self.rest.len()).zip(&self.disturbance) {
            harm = row[source].mul_add(*sensitivity, harm);
        }
        harm * power
    }
}
