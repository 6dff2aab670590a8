//! The bound from Lagrangian duality.
//!
//! For any weights y on the users and any guess z at the overlaps, [`Dual::value`] bounds the worst
//! 1/SINR from below. The rest of this file only looks for good y and z, and cannot make it wrong.

use nalgebra::DVector;

use super::grid::{Cells, Grid};
use super::nearest_point::Corral;
use super::{ROUNDING_MARGIN, pair_bound};
use crate::{RateModel, Space};

/// Only the pairs of users that are hardest to separate are used. For the rest, z is 0.
const MAX_PAIRS: usize = 72;
/// The radians that a wave may turn in a step, and the most points on a side: while searching,
/// and for the proof.
const SEARCH_GRID: (f64, usize) = (0.7, 160);
const PROOF_GRID: (f64, usize) = (0.04, 768);
/// The search's budget in multiplications, which unlike a time gives the same bound every run.
const WORK: usize = 1_000_000_000;
const CONVERGED: f64 = 1e-4;

/// The tighter of the dual bound and [`pair_bound`].
pub fn dual_bound(model: &RateModel, space: &Space, should_stop: impl Fn() -> bool) -> f64 {
    let prove = |cells: Cells| {
        let dual = Some(Dual::new(model, cells)).filter(|dual| !dual.pairs.is_empty() && !should_stop())?;
        let (user_weights, overlaps) =
            dual.search(&Grid::new(cells, &dual.waves, SEARCH_GRID.0, SEARCH_GRID.1), &should_stop);
        let proof = Grid::new(cells, &dual.waves, PROOF_GRID.0, PROOF_GRID.1);
        let least = dual.value(&user_weights, &overlaps, |coefficients| proof.proven_least(coefficients));
        (least > 0.0).then(|| model.rate(least) * (1.0 + ROUNDING_MARGIN))
    };
    Cells::choices(space).into_iter().filter_map(prove).fold(pair_bound(model, space), f64::min)
}

/// Overlaps are held as one real vector: each pair's real part, and then its imaginary part.
struct Dual<'a> {
    model: &'a RateModel,
    pairs: Vec<[usize; 2]>,
    waves: Vec<[f64; 2]>,
}

impl<'a> Dual<'a> {
    fn new(model: &'a RateModel, cells: Cells) -> Self {
        let wave =
            |[k, i]: [usize; 2]| [0, 1].map(|axis| model.wave_vectors()[i][axis] - model.wave_vectors()[k][axis]);
        let swing =
            |pair: &[usize; 2]| (wave(*pair)[0] * cells.sides[0]).abs().max((wave(*pair)[1] * cells.sides[1]).abs());
        let mut pairs: Vec<_> = (0..model.users())
            .flat_map(|i| (0..i).map(move |k| [k, i]))
            .filter(|pair| model.weight(pair[0], pair[1]) > 0.0 && swing(pair) <= SEARCH_GRID.0 * SEARCH_GRID.1 as f64)
            .collect();
        pairs.sort_by(|a, b| swing(a).total_cmp(&swing(b)));
        pairs.truncate(MAX_PAIRS);
        Self { model, waves: pairs.iter().copied().map(wave).collect(), pairs }
    }

    /// What each part of the overlaps weighs (u) in the blend of the users' 1/SINR.
    fn weights(&self, user_weights: &DVector<f64>) -> DVector<f64> {
        DVector::from_fn(2 * self.pairs.len(), |part, _| {
            let [k, i] = self.pairs[part / 2];
            user_weights[k] * self.model.weight(k, i) + user_weights[i] * self.model.weight(i, k)
        })
    }

    /// `Σ y floor − Σ u |z|² + Σ_m ψ(t_m)`, where `least_sum` gives the last term from ψ's coefficients.
    fn value(
        &self,
        user_weights: &DVector<f64>,
        overlaps: &DVector<f64>,
        least_sum: impl FnOnce(&DVector<f64>) -> f64,
    ) -> f64 {
        let pull = self.weights(user_weights).component_mul(overlaps);
        user_weights.dot(&DVector::from_column_slice(self.model.floor())) - pull.dot(overlaps)
            + least_sum(&(2.0 * pull))
    }

    fn inverse_sinr(&self, overlaps: &DVector<f64>) -> DVector<f64> {
        let mut inverse_sinr = DVector::from_column_slice(self.model.floor());
        for (&[k, i], [re, im]) in self.pairs.iter().zip(overlaps.as_slice().as_chunks().0) {
            inverse_sinr[k] += self.model.weight(k, i) * (re * re + im * im);
            inverse_sinr[i] += self.model.weight(i, k) * (re * re + im * im);
        }
        inverse_sinr
    }

    /// Solves the relaxed problem, in which the overlaps may be any mix of those of layouts on
    /// the grid. Column generation finds the best mix, and weight moves to the users it serves worst.
    fn search(&self, grid: &Grid, should_stop: impl Fn() -> bool) -> (DVector<f64>, DVector<f64>) {
        let (users, parts) = (self.model.users(), 2 * self.pairs.len());
        let mut user_weights = UserWeights::new(users);
        let mut corral = Corral::new(grid.lowest(&DVector::from_element(parts, 1.0)));
        let (mut best, mut best_value, mut work) = ((user_weights.shares.clone(), DVector::zeros(parts)), 0.0, 0);
        while work < WORK && !should_stop() {
            corral.settle(&self.weights(&user_weights.shares));
            let overlaps = corral.point();
            let value = self.value(&user_weights.shares, &overlaps, |coefficients| {
                let corner = grid.lowest(coefficients);
                corral.add(&corner);
                corner.dot(coefficients)
            });
            let inverse_sinr = self.inverse_sinr(&overlaps);
            if value > best_value {
                (best, best_value) = ((user_weights.shares.clone(), overlaps), value);
            }
            let (blend, worst) = (user_weights.shares.dot(&inverse_sinr), inverse_sinr.max());
            if worst - best_value < CONVERGED * worst {
                break;
            }
            // Mend whichever is further from its best: the mix or the weights.
            if blend - value < worst - blend {
                user_weights.shift(&(inverse_sinr / blend));
            }
            work += grid.points() * (parts + 30) + corral.len().pow(2) * (parts + 3 * corral.len()) + 200_000;
        }
        best
    }
}

/// Positive weights on the users (y) that sum to 1.
struct UserWeights {
    shares: DVector<f64>,
    /// Each user's last change of log share. A step grows while its direction holds.
    steps: DVector<f64>,
}

impl UserWeights {
    fn new(users: usize) -> Self {
        Self { shares: DVector::from_element(users, 1.0 / users as f64), steps: DVector::zeros(users) }
    }

    /// Moves weight towards users whose 1/SINR over the blend's is above 1.
    fn shift(&mut self, excess: &DVector<f64>) {
        for ((share, step), excess) in self.shares.iter_mut().zip(&mut self.steps).zip(excess) {
            let push = excess.ln();
            let momentum = if push * *step > 0.0 { 0.9 * *step } else { 0.0 };
            *step = (momentum + push).clamp(-0.5, 0.5);
            *share = (*share * step.exp()).max(1e-7);
        }
        self.shares /= self.shares.sum();
    }
}
