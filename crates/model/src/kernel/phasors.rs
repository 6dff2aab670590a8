//! Steering vectors and their inner products, whatever the lanes of a vector stand for.

use std::f64::consts::PI;

use fasopt_vector::Complex;
use fasopt_vector::double::{Vector, finish_phasors, reduce_phase};
use fearless_simd::prelude::*;

use crate::RateModel;

/// How many phasors are worked out in step. The rows are padded to whole groups.
const GROUP: usize = 4;

/// Takes the inner product `f` of each pair of paths, lane by lane.
pub(super) trait PairSink<V> {
    fn pair(&mut self, first: usize, second: usize, overlap: Complex<V>);
}

/// One row of phasors for each path.
///
/// Only phase differences matter, so phases are taken relative to path 0. Its row is then all
/// ones and costs nothing, and its inner products are plain sums.
pub(super) struct Phasors<V> {
    /// Each path's wave vector less path 0's, in half turns per wavelength.
    pub slopes: Vec<[f64; 2]>,
    /// The x and y that each column stands for.
    pub positions: Vec<[V; 2]>,
    rows: Vec<Complex<V>>,
}

impl<V: Copy> Phasors<V> {
    pub fn new<S: Simd>(simd: S, model: &RateModel, columns: usize) -> Self
    where
        V: Vector<S>,
    {
        let origin = model.wave_vectors[0];
        let one = Complex { re: V::splat(simd, 1.0), im: V::splat(simd, 0.0) };
        Self {
            slopes: model.wave_vectors.iter().map(|w| [(w[0] - origin[0]) / PI, (w[1] - origin[1]) / PI]).collect(),
            positions: vec![[one.im; 2]; columns],
            rows: vec![one; columns + (columns * (model.paths() - 1)).next_multiple_of(GROUP)],
        }
    }

    #[inline(always)]
    pub fn row(&self, path: usize) -> &[Complex<V>] {
        &self.rows[path * self.positions.len()..][..self.positions.len()]
    }

    /// Works out the phasors at `positions`, and hands every pair's inner product to `sink`.
    /// The last column is multiplied by `last_lanes`, if given, to blank lanes that are padding.
    #[inline(always)]
    pub fn update<S: Simd>(&mut self, simd: S, last_lanes: Option<V>, sink: &mut impl PairSink<V>)
    where
        V: Vector<S>,
    {
        let (paths, columns) = (self.slopes.len(), self.positions.len());
        for path in 1..paths {
            let (along_x, along_y) = (V::splat(simd, self.slopes[path][0]), V::splat(simd, self.slopes[path][1]));
            let row = &mut self.rows[path * columns..][..columns];
            for (phasor, [x, y]) in row.iter_mut().zip(&self.positions) {
                *phasor = reduce_phase(x.mul_add(along_x, *y * along_y));
            }
        }
        for group in self.rows[columns..].as_chunks_mut::<GROUP>().0 {
            finish_phasors(simd, group);
        }
        for path in 1..paths {
            if let Some(lanes) = last_lanes {
                let last = &mut self.rows[(path + 1) * columns - 1];
                (last.re, last.im) = (last.re * lanes, last.im * lanes);
            }
            let mut sum = Complex::<V>::zero(simd);
            for phasor in self.row(path) {
                sum.re += phasor.re;
                sum.im += phasor.im;
            }
            sink.pair(0, path, sum);
        }
        for first in (1..paths - 1).step_by(2) {
            self.tile::<S, 1, 1>(simd, first, first + 1, sink);
            let mut second = first + 2;
            while second + 2 <= paths {
                self.tile::<S, 2, 2>(simd, first, second, sink);
                second += 2;
            }
            if second < paths {
                self.tile::<S, 2, 1>(simd, first, second, sink);
            }
        }
    }

    /// The inner products of `A` rows with `B` others. Their sums stay in registers, and each
    /// phasor that is loaded serves several of them.
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "fixed indices let the compiler keep the sums in registers")]
    fn tile<S: Simd, const A: usize, const B: usize>(
        &self,
        simd: S,
        first: usize,
        second: usize,
        sink: &mut impl PairSink<V>,
    ) where
        V: Vector<S>,
    {
        let left = [self.row(first), self.row(first + A - 1)];
        let right = [self.row(second), self.row(second + B - 1)];
        let mut sums = [[Complex::zero(simd); B]; A];
        for column in 0..self.positions.len() {
            for a in 0..A {
                for b in 0..B {
                    sums[a][b].add_product(left[a][column], right[b][column]);
                }
            }
        }
        for a in 0..A {
            for b in 0..B {
                sink.pair(first + a, second + b, sums[a][b]);
            }
        }
    }
}
