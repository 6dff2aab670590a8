//! One layout and its derivatives: each lane of a vector is an antenna.

use std::f64::consts::TAU;
use std::marker::PhantomData;

use fasopt_vector::Complex;
use fasopt_vector::double::{Vector, log2_1p};
use fearless_simd::prelude::*;

use super::columns;
use super::phasors::{PairSink, Phasors};
use super::soft_min::SoftMin;
use crate::{Criterion, RateModel};

pub(super) struct Single<V> {
    phasors: Phasors<V>,
    /// 1 in the lanes of the last vector that hold an antenna, and 0 in the rest.
    last_lanes: V,
    /// The real and imaginary part of f_pq, at `p * paths + q`.
    overlaps: Vec<[f64; 2]>,
    /// These two are padded to whole vectors.
    inverse_sinr: Vec<f64>,
    rates: Vec<f64>,
    /// The derivative of the smooth minimum by each path's Σ_q snr_q |f_pq|².
    sensitivity: Vec<f64>,
    /// The factor of each path's phasors in one path's term of the gradient.
    factors: Vec<[f64; 2]>,
    /// A gradient's x and y parts.
    slope: Vec<[V; 2]>,
}

struct Overlaps<'a, S> {
    paths: usize,
    table: &'a mut [[f64; 2]],
    simd: PhantomData<S>,
}

impl<S: Simd, V: Vector<S>> PairSink<V> for Overlaps<'_, S> {
    #[inline(always)]
    fn pair(&mut self, first: usize, second: usize, overlap: Complex<V>) {
        let (re, im) = (overlap.re.reduce_sum(), overlap.im.reduce_sum());
        self.table[first * self.paths + second] = [re, im];
        self.table[second * self.paths + first] = [re, -im];
    }
}

impl<V: Copy> Single<V> {
    pub fn new<S: Simd>(simd: S, model: &RateModel) -> Self
    where
        V: Vector<S>,
    {
        let (users, paths) = (model.users(), model.paths());
        let columns = model.antennas.div_ceil(V::LEN);
        Self {
            phasors: Phasors::new(simd, model, columns),
            last_lanes: V::from_fn(simd, |lane| f64::from((columns - 1) * V::LEN + lane < model.antennas)),
            overlaps: vec![[0.0; 2]; paths * paths],
            inverse_sinr: vec![1.0; users.next_multiple_of(V::LEN)],
            rates: vec![0.0; users.next_multiple_of(V::LEN)],
            sensitivity: vec![0.0; paths],
            factors: vec![[0.0; 2]; paths],
            slope: vec![[V::splat(simd, 0.0); 2]; columns],
        }
    }

    /// Works out every user's 1/SINR. The other methods refer to this layout.
    #[inline(always)]
    pub fn load<S: Simd>(&mut self, simd: S, model: &RateModel, layout: &[f64])
    where
        V: Vector<S>,
    {
        columns::load(simd, layout, &mut self.phasors.positions);
        let paths = model.paths();
        let mut sink = Overlaps { paths, table: &mut self.overlaps, simd: PhantomData };
        self.phasors.update(simd, Some(self.last_lanes), &mut sink);
        for path in 0..paths {
            let mut sum = 0.0;
            for ([re, im], snr) in self.overlaps[path * paths..][..paths].iter().zip(&model.snr) {
                sum += (re * re + im * im) * snr;
            }
            match model.floor.get(path) {
                Some(floor) => self.inverse_sinr[path] = floor + model.exposure[path] * sum,
                None => self.inverse_sinr[model.owners[path]] += model.exposure[path] * sum,
            }
        }
    }

    #[inline(always)]
    pub fn value<S: Simd>(&mut self, simd: S, model: &RateModel) -> f64
    where
        V: Vector<S>,
    {
        if model.criterion == Criterion::SumRate {
            return model.criterion.value(self.rates(simd, model));
        }
        model.rate(self.inverse_sinr[..model.users()].iter().copied().fold(0.0, f64::max))
    }

    #[inline(always)]
    pub fn rates<S: Simd>(&mut self, simd: S, model: &RateModel) -> &[f64]
    where
        V: Vector<S>,
    {
        for (rates, inverse) in self.rates.chunks_exact_mut(V::LEN).zip(self.inverse_sinr.chunks_exact(V::LEN)) {
            (log2_1p(simd, V::splat(simd, 1.0) / V::from_slice(simd, inverse)) * model.pre_log).store_slice(rates);
        }
        &self.rates[..model.users()]
    }

    #[inline(always)]
    pub fn soft_min<S: Simd>(&mut self, simd: S, model: &RateModel, sharpness: f64) -> SoftMin
    where
        V: Vector<S>,
    {
        self.rates(simd, model);
        let users = model.users();
        let minimum = SoftMin::of(model.criterion, &self.rates[..users], sharpness, &mut self.sensitivity[..users]);
        for (share, inverse_sinr) in self.sensitivity[..users].iter_mut().zip(&self.inverse_sinr) {
            *share *= model.rate_slope(*inverse_sinr);
        }
        self.spread_sensitivities(model);
        minimum
    }

    /// Adds what each user's paths do to each user's, at `victim * users + source`.
    pub fn add_gains(&self, model: &RateModel, gains: &mut [f64]) {
        for (path, row) in self.overlaps.chunks_exact(model.paths()).enumerate() {
            let own = &mut gains[model.owners[path] * model.users()..];
            for (([re, im], snr), source) in row.iter().zip(&model.snr).zip(&model.owners) {
                own[*source] += (re * re + im * im) * snr * model.exposure[path];
            }
        }
    }

    /// Sets the derivative by each user's interference, for [`Self::gradient`].
    pub fn set_sensitivities(&mut self, model: &RateModel, by_user: impl Iterator<Item = f64>) {
        self.sensitivity.iter_mut().zip(by_user).for_each(|(sensitivity, value)| *sensitivity = value);
        self.spread_sensitivities(model);
    }

    #[inline(always)]
    fn spread_sensitivities(&mut self, model: &RateModel) {
        // Steady paths come last, since until then their places hold their users' derivatives.
        for path in (0..model.paths()).rev() {
            self.sensitivity[path] = self.sensitivity[model.owners[path]] * model.exposure[path];
        }
    }

    /// The gradient of the last [`Self::soft_min`], or for the sensitivities that were set, if the paths have these SNRs.
    ///
    /// With u_ki the derivative by |f_ki|² and a_i a path's phasors, it is
    /// `−2 Σ_i w_i Im(a_i conj(Σ_k u_ki f_ki a_k))`: one matrix product.
    #[inline(always)]
    pub fn gradient<S: Simd>(&mut self, simd: S, snr: &[f64], gradient: &mut [f64])
    where
        V: Vector<S>,
    {
        let paths = snr.len();
        self.slope.fill([V::splat(simd, 0.0); 2]);
        for path in 1..paths {
            let (sensitivity, power) = (self.sensitivity[path], snr[path]);
            let others = self.sensitivity.iter().zip(snr).zip(&self.overlaps[path * paths..]);
            for (factor, ((other_sensitivity, other_power), [re, im])) in self.factors.iter_mut().zip(others) {
                let weight = sensitivity * other_power + other_sensitivity * power;
                *factor = [weight * re, weight * im];
            }
            let scale = self.phasors.slopes[path].map(|slope| -TAU * slope);
            self.add_projection(simd, path, scale);
        }
        columns::store(&self.slope, gradient);
    }

    /// Each user's gradient, one after another.
    #[inline(always)]
    pub fn jacobian<S: Simd>(&mut self, simd: S, model: &RateModel, jacobian: &mut [f64])
    where
        V: Vector<S>,
    {
        for (user, gradient) in jacobian.chunks_exact_mut(2 * model.antennas).enumerate() {
            self.slope.fill([V::splat(simd, 0.0); 2]);
            let rate_slope = model.rate_slope(self.inverse_sinr[user]);
            for path in model.paths_of(user) {
                for axis in 0..2 {
                    for (other, factor) in self.factors.iter_mut().enumerate() {
                        let slopes = &self.phasors.slopes;
                        let weight = model.snr[other] * (slopes[path][axis] - slopes[other][axis]);
                        *factor = self.overlaps[path * model.paths() + other].map(|part| weight * part);
                    }
                    let mut scale = [0.0; 2];
                    scale[axis] = -TAU * rate_slope * model.exposure[path];
                    self.add_projection(simd, path, scale);
                }
            }
            columns::store(&self.slope, gradient);
        }
    }

    /// Adds `scale · Im(a_path conj(Σ_k conj(factor_k) a_k))` to the slope.
    #[inline(always)]
    fn add_projection<S: Simd>(&mut self, simd: S, path: usize, scale: [f64; 2])
    where
        V: Vector<S>,
    {
        let mut column = 0;
        while column + 4 <= self.slope.len() {
            self.project_columns::<S, 4>(simd, path, scale, column);
            column += 4;
        }
        match self.slope.len() - column {
            3 => self.project_columns::<S, 3>(simd, path, scale, column),
            2 => self.project_columns::<S, 2>(simd, path, scale, column),
            1 => self.project_columns::<S, 1>(simd, path, scale, column),
            _ => {}
        }
    }

    #[inline(always)]
    fn project_columns<S: Simd, const N: usize>(&mut self, simd: S, path: usize, scale: [f64; 2], first: usize)
    where
        V: Vector<S>,
    {
        let mut sums = [Complex::<V>::zero(simd); N];
        for (other, &[re, im]) in self.factors.iter().enumerate() {
            let factor = Complex { re: V::splat(simd, re), im: V::splat(simd, im) };
            for (sum, &phasor) in sums.iter_mut().zip(&self.phasors.row(other)[first..first + N]) {
                sum.add_product(factor, phasor);
            }
        }
        let own = &self.phasors.row(path)[first..first + N];
        for ((sum, own), [x, y]) in sums.iter().zip(own).zip(&mut self.slope[first..first + N]) {
            let projection = own.im.mul_sub(sum.re, own.re * sum.im);
            (*x, *y) = (projection.mul_add(scale[0], *x), projection.mul_add(scale[1], *y));
        }
    }
}
