//! The smooth maximum of the users' costs, and its gradient.

use std::f32::consts::{LOG2_E, PI};

use fasopt_vector::single::{exp2, log2, phasor};
use fearless_simd::prelude::*;

use crate::lanes::{Lanes, Pair, Vector, splat};
use crate::terms::Terms;

/// Computes `log₂(Σ_k λ_k 2^(β c_k)) / β`, for users' costs c, multipliers λ and a sharpness β.
///
/// The multipliers sum to 1, so this never exceeds the worst cost. Setting them to the users'
/// shares of the sum, again and again, leads to the true minimax at a modest sharpness.
#[derive(Clone)]
pub(crate) struct SmoothMax<S: Simd, const WIDE: bool> {
    pub sharpness: Vector<S>,
    pub multipliers: Vec<Vector<S>>,
    /// Each user's share of the sum, and the worst cost, at the last layout.
    pub shares: Vec<Vector<S>>,
    pub worst: Vector<S>,
    /// 0 in the last column's lanes that hold no antenna, and otherwise 1.
    present: Vector<S>,
    /// A row of columns for each user. User 0's is all ones.
    phasors: Vec<Pair<S>>,
    /// f_ki at `k * users + i`, and later its factor in the gradient.
    overlaps: Vec<Pair<S>>,
    inverse_sinr: Vec<Vector<S>>,
}

#[inline(always)]
fn add_product<S: Simd>(sum: &mut Pair<S>, conjugated: Pair<S>, other: Pair<S>) {
    sum[0] = conjugated[1].mul_add(other[1], conjugated[0].mul_add(other[0], sum[0]));
    sum[1] = (-conjugated[1]).mul_add(other[0], conjugated[0].mul_add(other[1], sum[1]));
}

impl<S: Simd, const WIDE: bool> SmoothMax<S, WIDE> {
    pub fn new(simd: S, terms: &Terms) -> Self {
        let (columns, zero, one) = (Lanes::<S, WIDE>::columns(terms.antennas), splat(simd, 0.0), splat(simd, 1.0));
        let held = |lane| WIDE || (columns - 1) * Vector::<S>::LEN + lane < terms.antennas;
        Self {
            sharpness: one,
            multipliers: vec![one; terms.users],
            shares: vec![one; terms.users],
            worst: zero,
            present: Vector::<S>::from_fn(simd, |lane| f32::from(held(lane))),
            phasors: vec![[one, zero]; terms.users * columns],
            overlaps: vec![[zero; 2]; terms.users * terms.users],
            inverse_sinr: vec![zero; terms.users],
        }
    }

    /// Returns the value at `layout`, and adds its gradient to `gradient`.
    #[inline(always)]
    pub fn evaluate(&mut self, simd: S, terms: &Terms, layout: &[Pair<S>], gradient: &mut [Pair<S>]) -> Vector<S> {
        self.find_overlaps(simd, terms, layout);
        let value = self.combine_users(simd, terms);
        for user in 1..terms.users {
            let mut column = 0;
            // Groups of three or four keep the arithmetic units busy, so smaller leftovers are avoided.
            while !matches!(layout.len() - column, 0..=3 | 5 | 6 | 9) {
                self.add_slope::<4>(simd, terms, user, column, gradient);
                column += 4;
            }
            while column + 3 <= layout.len() {
                self.add_slope::<3>(simd, terms, user, column, gradient);
                column += 3;
            }
            match layout.len() - column {
                2 => self.add_slope::<2>(simd, terms, user, column, gradient),
                1 => self.add_slope::<1>(simd, terms, user, column, gradient),
                _ => {}
            }
        }
        value
    }

    #[inline(always)]
    fn find_overlaps(&mut self, simd: S, terms: &Terms, layout: &[Pair<S>]) {
        let (users, columns) = (terms.users, layout.len());
        for (row, slope) in self.phasors.chunks_exact_mut(columns).zip(&terms.slopes).skip(1) {
            for (entry, [x, y]) in row.iter_mut().zip(layout) {
                entry[0] = x.mul_add(slope[0], *y * slope[1]);
            }
        }
        for entry in &mut self.phasors[columns..] {
            *entry = phasor(simd, entry[0]);
        }
        for user in 1..users {
            let row = &mut self.phasors[user * columns..][..columns];
            if !WIDE {
                row[columns - 1] = [row[columns - 1][0] * self.present, row[columns - 1][1] * self.present];
            }
            let mut sum = [splat(simd, 0.0); 2];
            for entry in row {
                sum = [sum[0] + entry[0], sum[1] + entry[1]];
            }
            self.overlaps[user] = [Lanes::<S, WIDE>::total(sum[0]), Lanes::<S, WIDE>::total(sum[1])];
        }
        for first in 1..users {
            let mut second = first + 1;
            while second + 4 <= users {
                self.overlap_with::<4>(simd, users, columns, first, second);
                second += 4;
            }
            match users - second {
                3 => self.overlap_with::<3>(simd, users, columns, first, second),
                2 => self.overlap_with::<2>(simd, users, columns, first, second),
                1 => self.overlap_with::<1>(simd, users, columns, first, second),
                _ => {}
            }
        }
    }

    /// The overlaps of one user with `N` in a row, whose sums stay in registers.
    #[inline(always)]
    fn overlap_with<const N: usize>(&mut self, simd: S, users: usize, columns: usize, first: usize, second: usize) {
        let own = &self.phasors[first * columns..][..columns];
        let others: [_; N] = std::array::from_fn(|index| &self.phasors[(second + index) * columns..][..columns]);
        let mut sums = [[splat(simd, 0.0); 2]; N];
        for (column, own) in own.iter().enumerate() {
            for (sum, other) in sums.iter_mut().zip(others) {
                add_product::<S>(sum, *own, other[column]);
            }
        }
        for (overlap, sum) in self.overlaps[first * users + second..][..N].iter_mut().zip(sums) {
            *overlap = [Lanes::<S, WIDE>::total(sum[0]), Lanes::<S, WIDE>::total(sum[1])];
        }
    }

    /// Returns the smooth maximum, and turns each overlap into its factor in the gradient.
    #[inline(always)]
    fn combine_users(&mut self, simd: S, terms: &Terms) -> Vector<S> {
        let users = terms.users;
        for (sum, floor) in self.inverse_sinr.iter_mut().zip(&terms.floor) {
            *sum = splat(simd, *floor);
        }
        self.worst = splat(simd, f32::MIN);
        for first in 0..users {
            let mut own = self.inverse_sinr[first];
            for second in first + 1..users {
                let [re, im] = self.overlaps[first * users + second];
                let power = re.mul_add(re, im * im);
                own = power.mul_add(terms.weight[first * users + second], own);
                self.inverse_sinr[second] =
                    power.mul_add(terms.weight[second * users + first], self.inverse_sinr[second]);
            }
            (self.inverse_sinr[first], self.shares[first]) = (own, log2(simd, own));
            self.worst = self.worst.max(self.shares[first]);
        }
        let mut sum = splat(simd, 0.0);
        for (share, multiplier) in self.shares.iter_mut().zip(&self.multipliers) {
            *share = exp2(simd, (*share - self.worst) * self.sharpness) * *multiplier;
            sum += *share;
        }
        let scale = splat(simd, 1.0) / sum;
        for (share, inverse_sinr) in self.shares.iter_mut().zip(&mut self.inverse_sinr) {
            *share *= scale;
            // From here on it holds the derivative by the user's 1/SINR.
            *inverse_sinr = *share / *inverse_sinr;
        }
        for first in 0..users {
            for second in first + 1..users {
                let (forward, back) = (first * users + second, second * users + first);
                let factor = self.inverse_sinr[first]
                    .mul_add(terms.weight[forward], self.inverse_sinr[second] * terms.weight[back]);
                // The offset keeps the factors of idle users clear of slow subnormals.
                let [re, im] =
                    [self.overlaps[forward][0] * (factor + 1e-15), self.overlaps[forward][1] * (factor + 1e-15)];
                (self.overlaps[forward], self.overlaps[back]) = ([re, im], [re, -im]);
            }
        }
        self.worst + log2(simd, sum) / self.sharpness
    }

    /// Adds one user's term, `−2 w_i Im(a_i conj(Σ_k u_ki f_ki a_k))`, to `N` columns of the gradient.
    #[inline(always)]
    fn add_slope<const N: usize>(&self, simd: S, terms: &Terms, user: usize, column: usize, gradient: &mut [Pair<S>]) {
        let (columns, factors) = (gradient.len(), &self.overlaps[user * terms.users..][..terms.users]);
        let mut sums = [[factors[0][0], -factors[0][1]]; N];
        for (other, factor) in factors.iter().enumerate().skip(1) {
            for (sum, entry) in sums.iter_mut().zip(&self.phasors[other * columns + column..][..N]) {
                add_product::<S>(sum, *factor, *entry);
            }
        }
        let scale = terms.slopes[user];
        let scale = [splat(simd, -2.0 * PI * LOG2_E * scale[0]), splat(simd, -2.0 * PI * LOG2_E * scale[1])];
        let own = &self.phasors[user * columns + column..][..N];
        for ((sum, own), slope) in sums.iter().zip(own).zip(&mut gradient[column..][..N]) {
            let projection = own[1].mul_sub(sum[0], own[0] * sum[1]);
            *slope = [projection.mul_add(scale[0], slope[0]), projection.mul_add(scale[1], slope[1])];
        }
    }
}
