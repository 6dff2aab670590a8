//! Each user's 1/SINR from the overlaps of pairs of paths, and the gradient of a mix of them.

use std::f32::consts::{LOG2_E, PI};

use fasopt_vector::single::phasor;
use fearless_simd::prelude::*;

use crate::lanes::{Lanes, Pair, Vector, splat};

/// Paths whose angles are exact. Path k is user k's steady one.
pub(crate) struct PairTerms {
    pub owners: Vec<usize>,
    /// Each path's wave vector less path 0's, in half turns per wavelength.
    pub slopes: Vec<[f32; 2]>,
    /// What a unit of `|f_pq|²` adds to the 1/SINR of p's user, at `p * paths + q`.
    pub weight: Vec<f32>,
}

impl PairTerms {
    fn paths(&self) -> usize {
        self.owners.len()
    }
}

#[derive(Clone)]
pub(crate) struct PathPairs<S: Simd, const WIDE: bool> {
    /// 0 in the last column's lanes that hold no antenna, and otherwise 1.
    present: Vector<S>,
    /// A row of columns for each path. Path 0's is all ones.
    phasors: Vec<Pair<S>>,
    /// f_pq at `p * paths + q`, and later its factor in the gradient.
    overlaps: Vec<Pair<S>>,
    /// Each path's part in its user's 1/SINR, and later that user's sensitivity.
    parts: Vec<Vector<S>>,
}

#[inline(always)]
fn add_product<S: Simd>(sum: &mut Pair<S>, conjugated: Pair<S>, other: Pair<S>) {
    sum[0] = conjugated[1].mul_add(other[1], conjugated[0].mul_add(other[0], sum[0]));
    sum[1] = (-conjugated[1]).mul_add(other[0], conjugated[0].mul_add(other[1], sum[1]));
}

/// Groups of three or four columns keep the arithmetic units busy. This says whether taking four of
/// those that are left would leave one or two over, where threes would leave fewer.
#[inline(always)]
fn is_better_in_threes(columns: usize) -> bool {
    columns < 4 || matches!(columns, 5 | 6 | 9)
}

impl<S: Simd, const WIDE: bool> PathPairs<S, WIDE> {
    pub fn new(simd: S, antennas: usize, pairs: &PairTerms) -> Self {
        let columns = Lanes::<S, WIDE>::columns(antennas);
        let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
        let held = |lane| WIDE || (columns - 1) * Vector::<S>::LEN + lane < antennas;
        Self {
            present: Vector::<S>::from_fn(simd, |lane| f32::from(held(lane))),
            phasors: vec![[one, zero]; pairs.paths() * columns],
            overlaps: vec![[zero; 2]; pairs.paths() * pairs.paths()],
            parts: vec![zero; pairs.paths()],
        }
    }

    /// Adds each user's interference at `layout` to `inverse_sinr`.
    #[inline(always)]
    pub fn add_interference(&mut self, simd: S, pairs: &PairTerms, layout: &[Pair<S>], inverse_sinr: &mut [Vector<S>]) {
        self.find_overlaps(simd, pairs, layout);
        let paths = pairs.paths();
        self.parts.fill(splat(simd, 0.0));
        for first in 0..paths {
            let mut own = self.parts[first];
            for second in first + 1..paths {
                let [re, im] = self.overlaps[first * paths + second];
                let power = re.mul_add(re, im * im);
                own = power.mul_add(pairs.weight[first * paths + second], own);
                self.parts[second] = power.mul_add(pairs.weight[second * paths + first], self.parts[second]);
            }
            inverse_sinr[pairs.owners[first]] += own;
        }
    }

    /// Adds what each user does to each at `layout` to `gains`, by victim and source.
    #[inline(always)]
    pub fn add_gains(&mut self, simd: S, pairs: &PairTerms, layout: &[Pair<S>], users: usize, gains: &mut [Vector<S>]) {
        self.find_overlaps(simd, pairs, layout);
        let paths = pairs.paths();
        for (first, own) in pairs.owners.iter().enumerate() {
            for (second, other) in pairs.owners.iter().enumerate().skip(first + 1) {
                let [re, im] = self.overlaps[first * paths + second];
                let power = re.mul_add(re, im * im);
                gains[own * users + other] += power * pairs.weight[first * paths + second];
                gains[other * users + own] += power * pairs.weight[second * paths + first];
            }
        }
    }

    /// Adds the gradient of `log₂(e) Σ_k sensitivity_k interference_k` at the last layout. Without
    /// `powers`, everyone sends at full power.
    #[inline(always)]
    pub fn add_gradient(
        &mut self,
        simd: S,
        pairs: &PairTerms,
        sensitivity: &[Vector<S>],
        powers: Option<&[Vector<S>]>,
        gradient: &mut [Pair<S>],
    ) {
        match powers {
            Some(powers) => self.weigh_overlaps::<true>(pairs, sensitivity, powers),
            None => self.weigh_overlaps::<false>(pairs, sensitivity, &[]),
        }
        for path in 1..pairs.paths() {
            let mut column = 0;
            while !is_better_in_threes(gradient.len() - column) {
                self.add_slope::<4>(simd, pairs, path, column, gradient);
                column += 4;
            }
            while column + 3 <= gradient.len() {
                self.add_slope::<3>(simd, pairs, path, column, gradient);
                column += 3;
            }
            match gradient.len() - column {
                2 => self.add_slope::<2>(simd, pairs, path, column, gradient),
                1 => self.add_slope::<1>(simd, pairs, path, column, gradient),
                _ => {}
            }
        }
    }

    #[inline(always)]
    fn find_overlaps(&mut self, simd: S, pairs: &PairTerms, layout: &[Pair<S>]) {
        let (paths, columns) = (pairs.paths(), layout.len());
        for (row, slope) in self.phasors.chunks_exact_mut(columns).zip(&pairs.slopes).skip(1) {
            for (entry, [x, y]) in row.iter_mut().zip(layout) {
                entry[0] = x.mul_add(slope[0], *y * slope[1]);
            }
        }
        for entry in &mut self.phasors[columns..] {
            *entry = phasor(simd, entry[0]);
        }
        for path in 1..paths {
            let row = &mut self.phasors[path * columns..][..columns];
            if !WIDE {
                row[columns - 1] = [row[columns - 1][0] * self.present, row[columns - 1][1] * self.present];
            }
            let mut sum = [splat(simd, 0.0); 2];
            for entry in row {
                sum = [sum[0] + entry[0], sum[1] + entry[1]];
            }
            self.overlaps[path] = [Lanes::<S, WIDE>::total(sum[0]), Lanes::<S, WIDE>::total(sum[1])];
        }
        for first in 1..paths {
            let mut second = first + 1;
            while second + 4 <= paths {
                self.overlap_with::<4>(simd, paths, columns, first, second);
                second += 4;
            }
            match paths - second {
                3 => self.overlap_with::<3>(simd, paths, columns, first, second),
                2 => self.overlap_with::<2>(simd, paths, columns, first, second),
                1 => self.overlap_with::<1>(simd, paths, columns, first, second),
                _ => {}
            }
        }
    }

    /// The overlaps of one path with `N` in a row, whose sums stay in registers.
    #[inline(always)]
    fn overlap_with<const N: usize>(&mut self, simd: S, paths: usize, columns: usize, first: usize, second: usize) {
        let own = &self.phasors[first * columns..][..columns];
        let others: [_; N] = std::array::from_fn(|index| &self.phasors[(second + index) * columns..][..columns]);
        let mut sums = [[splat(simd, 0.0); 2]; N];
        for (column, own) in own.iter().enumerate() {
            for (sum, other) in sums.iter_mut().zip(others) {
                add_product::<S>(sum, *own, other[column]);
            }
        }
        for (overlap, sum) in self.overlaps[first * paths + second..][..N].iter_mut().zip(sums) {
            *overlap = [Lanes::<S, WIDE>::total(sum[0]), Lanes::<S, WIDE>::total(sum[1])];
        }
    }

    /// Turns each overlap into its factor in the gradient.
    #[inline(always)]
    fn weigh_overlaps<const POWERS: bool>(
        &mut self,
        pairs: &PairTerms,
        sensitivity: &[Vector<S>],
        powers: &[Vector<S>],
    ) {
        let paths = pairs.paths();
        for (part, owner) in self.parts.iter_mut().zip(&pairs.owners) {
            *part = sensitivity[*owner];
        }
        for first in 0..paths {
            for second in first + 1..paths {
                let (forward, back) = (first * paths + second, second * paths + first);
                let [mut by_first, mut by_second] = [self.parts[first], self.parts[second]];
                if POWERS {
                    by_first *= powers[pairs.owners[second]];
                    by_second *= powers[pairs.owners[first]];
                }
                let factor = by_first.mul_add(pairs.weight[forward], by_second * pairs.weight[back]);
                // The offset keeps the factors of idle users clear of slow subnormals.
                let factor = factor + 1e-15;
                let [re, im] = [self.overlaps[forward][0] * factor, self.overlaps[forward][1] * factor];
                self.overlaps[forward] = [re, im];
                self.overlaps[back] = [re, -im];
            }
        }
    }

    /// Adds one path's term, `−2 w_i Im(a_i conj(Σ_k u_ki f_ki a_k))`, to `N` columns of the gradient.
    #[inline(always)]
    fn add_slope<const N: usize>(
        &self,
        simd: S,
        pairs: &PairTerms,
        path: usize,
        column: usize,
        gradient: &mut [Pair<S>],
    ) {
        let (columns, factors) = (gradient.len(), &self.overlaps[path * pairs.paths()..][..pairs.paths()]);
        let mut sums = [[factors[0][0], -factors[0][1]]; N];
        for (other, factor) in factors.iter().enumerate().skip(1) {
            for (sum, entry) in sums.iter_mut().zip(&self.phasors[other * columns + column..][..N]) {
                add_product::<S>(sum, *factor, *entry);
            }
        }
        let scale = pairs.slopes[path];
        let scale = [splat(simd, -2.0 * PI * LOG2_E * scale[0]), splat(simd, -2.0 * PI * LOG2_E * scale[1])];
        let own = &self.phasors[path * columns + column..][..N];
        for ((sum, own), slope) in sums.iter().zip(own).zip(&mut gradient[column..][..N]) {
            let projection = own[1].mul_sub(sum[0], own[0] * sum[1]);
            *slope = [projection.mul_add(scale[0], slope[0]), projection.mul_add(scale[1], slope[1])];
        }
    }
}
