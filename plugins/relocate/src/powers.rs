//! Users' powers as further coordinates of a search.
//!
//! Each user has a *level*: log₂ of its power over its first power. Levels lie
//! two to a point, in columns after the antennas', and the penalty keeps them under full power. The host
//! finds the best powers for itself, so the search's own need only be close.

use fasopt_vector::single::exp2;
use fearless_simd::prelude::*;

use crate::lanes::{Lanes, Pair, Vector, splat};

/// Levels stay within so many doublings of the first powers.
const MOST_OCTAVES: f32 = 30.0;

pub(crate) struct PowerTerms {
    /// log₂ of each user's first share of full power.
    first: Vec<f32>,
    /// What users do to each other whatever the layout, by victim and source. Known channels have none.
    pub floor_gains: Vec<f32>,
}

impl PowerTerms {
    pub fn new(first_powers: &[f64], floor_gains: Vec<f32>) -> Self {
        Self { first: first_powers.iter().map(|power| power.log2() as f32).collect(), floor_gains }
    }

    /// The levels of some shares of full power.
    pub fn levels(&self, shares: &[f64]) -> Vec<[f32; 2]> {
        let octaves = |user: usize| shares.get(user).map_or(0.0, |share| share.log2() as f32 - self.first[user]);
        let level = |user: usize| octaves(user).clamp(-MOST_OCTAVES, MOST_OCTAVES);
        (0..self.points()).map(|point| [level(2 * point), level(2 * point + 1)]).collect()
    }

    /// The least and the greatest levels.
    pub fn bounds(&self) -> [Vec<[f32; 2]>; 2] {
        [0.0, 1.0].map(|share| self.levels(&vec![share; self.first.len()]))
    }

    pub fn points(&self) -> usize {
        self.first.len().div_ceil(2)
    }
}

/// A level as a multiple of the first power.
pub(crate) fn multiple(level: f32) -> f32 {
    level.clamp(-MOST_OCTAVES, MOST_OCTAVES).exp2()
}

/// Writes each user's [`multiple`], from the columns of levels.
#[inline(always)]
pub(crate) fn read<S: Simd, const WIDE: bool>(simd: S, levels: &[Pair<S>], powers: &mut [Vector<S>]) {
    for (user, power) in powers.iter_mut().enumerate() {
        let (column, lane) = Lanes::<S, WIDE>::place(0, user / 2);
        let level = if WIDE { levels[column][user % 2] } else { splat(simd, levels[column][user % 2][lane]) };
        *power = exp2(simd, level.min(splat(simd, 2.0 * MOST_OCTAVES)));
    }
}

/// Adds the derivative by log₂ of a user's power to the levels' gradient.
#[inline(always)]
pub(crate) fn add_slope<S: Simd, const WIDE: bool>(user: usize, slope: Vector<S>, gradient: &mut [Pair<S>]) {
    let (column, lane) = Lanes::<S, WIDE>::place(0, user / 2);
    if WIDE {
        gradient[column][user % 2] += slope;
    } else {
        gradient[column][user % 2][lane] += slope[0];
    }
}
