//! A layout's smooth cost, and its gradient.

use std::f32::consts::LOG2_E;

use fasopt_vector::lags::LagSums;
use fearless_simd::prelude::*;

use crate::lanes::{Lanes, Pair, Vector, splat};
use crate::path_pairs::PathPairs;
use crate::smooth_max::SmoothMax;
use crate::terms::{Channels, Terms};

/// Working room for the [`Channels`] of the same name.
#[derive(Clone)]
enum Interference<S: Simd, const WIDE: bool> {
    PathPairs(PathPairs<S, WIDE>),
    Lags(LagSums<S, Vector<S>, WIDE>),
}

#[derive(Clone)]
pub(crate) struct Cost<S: Simd, const WIDE: bool> {
    pub smooth_max: SmoothMax<S>,
    interference: Interference<S, WIDE>,
    /// What each user's 1/SINR holds beside the interference that is worked out here.
    rest: Vec<Vector<S>>,
    /// Each user's true 1/SINR at the next layout, in the lanes where that is known, and 0 elsewhere.
    truth: Option<Vec<Vector<S>>>,
    /// Each user's 1/SINR, and later the derivative by it.
    inverse_sinr: Vec<Vector<S>>,
}

impl<S: Simd, const WIDE: bool> Cost<S, WIDE> {
    pub fn new(simd: S, terms: &Terms) -> Self {
        let rest: Vec<_> = terms.rest.iter().map(|rest| splat(simd, *rest)).collect();
        Self {
            smooth_max: SmoothMax::new(simd, terms.users),
            interference: match &terms.channels {
                Channels::PathPairs(pairs) => Interference::PathPairs(PathPairs::new(simd, terms.antennas, pairs)),
                Channels::Lags(paths) => Interference::Lags(LagSums::new(simd, terms.antennas, terms.users, paths)),
            },
            truth: None,
            inverse_sinr: rest.clone(),
            rest,
        }
    }

    /// Gives the true 1/SINRs at a search's next layout, which shows what the weak paths add there.
    pub fn calibrate(&mut self, simd: S, search: usize, inverse_sinr: impl Iterator<Item = f32>) {
        let truth = self.truth.get_or_insert_with(|| vec![splat(simd, 0.0); self.rest.len()]);
        for (lanes, value) in truth.iter_mut().zip(inverse_sinr) {
            Lanes::<S, WIDE>::set(lanes, search, value);
        }
    }

    /// Returns the value at `layout`, and adds its gradient to `gradient`.
    #[inline(always)]
    pub fn evaluate(&mut self, simd: S, terms: &Terms, layout: &[Pair<S>], gradient: &mut [Pair<S>]) -> Vector<S> {
        self.find_inverse_sinrs(simd, terms, layout);
        let value = self.smooth_max.combine(simd, &self.inverse_sinr);
        for (sensitivity, share) in self.inverse_sinr.iter_mut().zip(&self.smooth_max.shares) {
            *sensitivity = *share / *sensitivity;
        }
        match (&mut self.interference, &terms.channels) {
            (Interference::PathPairs(room), Channels::PathPairs(pairs)) => {
                room.add_gradient(simd, pairs, &self.inverse_sinr, gradient);
            }
            (Interference::Lags(sums), _) => {
                for (slopes, sensitivity) in sums.slopes().chunks_exact(layout.len()).zip(&self.inverse_sinr) {
                    let factor = *sensitivity * LOG2_E;
                    for (sum, slope) in gradient.iter_mut().zip(slopes) {
                        *sum = [slope[0].mul_add(factor, sum[0]), slope[1].mul_add(factor, sum[1])];
                    }
                }
            }
            _ => unreachable!("the room was made for these terms"),
        }
        value
    }

    #[inline(always)]
    fn find_inverse_sinrs(&mut self, simd: S, terms: &Terms, layout: &[Pair<S>]) {
        self.inverse_sinr.copy_from_slice(&self.rest);
        match (&mut self.interference, &terms.channels) {
            (Interference::PathPairs(room), Channels::PathPairs(pairs)) => {
                room.add_interference(simd, pairs, layout, &mut self.inverse_sinr);
            }
            (Interference::Lags(sums), _) => {
                simd.vectorize(
                    #[inline(always)]
                    || sums.update::<true>(layout),
                );
                for (sum, interference) in self.inverse_sinr.iter_mut().zip(sums.interference()) {
                    *sum += interference.max(splat(simd, 0.0));
                }
            }
            _ => unreachable!("the room was made for these terms"),
        }
        for (user, truth) in self.truth.take().into_iter().flatten().enumerate() {
            let interference = self.inverse_sinr[user] - self.rest[user];
            let rest = (truth - interference).max(splat(simd, terms.floor[user]));
            self.rest[user] = truth.simd_gt(splat(simd, 0.0)).select(rest, self.rest[user]);
            self.inverse_sinr[user] = self.rest[user] + interference.max(splat(simd, 0.0));
        }
    }
}
