//! One layout and its derivatives: each lane of a vector is an antenna.

use std::f64::consts::TAU;
use std::marker::PhantomData;

use fasopt_vector::Complex;
use fasopt_vector::double::{Vector, log2_1p};
use fearless_simd::prelude::*;

use super::phasors::{PairSink, Phasors};
use crate::RateModel;

/// A user whose term in the smooth minimum is under e^−40 of the worst user's changes no digit.
const NEGLIGIBLE_EXPONENT: f64 = 40.0;

pub(super) struct Single<V> {
    phasors: Phasors<V>,
    /// 1 in the lanes of the last vector that hold an antenna, and 0 in the rest.
    last_lanes: V,
    /// The real and imaginary part of f_ki, at `k * users + i`.
    overlaps: Vec<[f64; 2]>,
    /// These two are padded to whole vectors.
    inverse_sinr: Vec<f64>,
    rates: Vec<f64>,
    /// The derivative of the smooth minimum by each user's Σ_i L_i |f_ki|².
    sensitivity: Vec<f64>,
    /// The factor of each user's phasors in one user's term of the gradient.
    factors: Vec<[f64; 2]>,
    /// A gradient's x and y parts.
    slope: Vec<[V; 2]>,
}

struct Overlaps<'a, S> {
    users: usize,
    table: &'a mut [[f64; 2]],
    simd: PhantomData<S>,
}

impl<S: Simd, V: Vector<S>> PairSink<V> for Overlaps<'_, S> {
    #[inline(always)]
    fn pair(&mut self, first: usize, second: usize, overlap: Complex<V>) {
        let (re, im) = (overlap.re.reduce_sum(), overlap.im.reduce_sum());
        self.table[first * self.users + second] = [re, im];
        self.table[second * self.users + first] = [re, -im];
    }
}

impl<V: Copy> Single<V> {
    pub fn new<S: Simd>(simd: S, model: &RateModel) -> Self
    where
        V: Vector<S>,
    {
        let (users, columns) = (model.users(), model.antennas.div_ceil(V::LEN));
        Self {
            phasors: Phasors::new(simd, model, columns),
            last_lanes: V::from_fn(simd, |lane| f64::from((columns - 1) * V::LEN + lane < model.antennas)),
            overlaps: vec![[0.0; 2]; users * users],
            inverse_sinr: vec![1.0; users.next_multiple_of(V::LEN)],
            rates: vec![0.0; users.next_multiple_of(V::LEN)],
            sensitivity: vec![0.0; users],
            factors: vec![[0.0; 2]; users],
            slope: vec![[V::splat(simd, 0.0); 2]; columns],
        }
    }

    /// Works out every user's 1/SINR. The other methods refer to this layout.
    #[inline(always)]
    pub fn load<S: Simd>(&mut self, simd: S, model: &RateModel, layout: &[f64])
    where
        V: Vector<S>,
    {
        for (position, part) in self.phasors.positions.iter_mut().zip(layout.chunks(2 * V::LEN)) {
            let (low, high) = if part.len() == 2 * V::LEN {
                (V::from_slice(simd, &part[..V::LEN]), V::from_slice(simd, &part[V::LEN..]))
            } else {
                let padded = |index: usize| part.get(index).copied().unwrap_or(0.0);
                (V::from_fn(simd, padded), V::from_fn(simd, |lane| padded(V::LEN + lane)))
            };
            *position = [low.unzip_low(high), low.unzip_high(high)];
        }
        let users = model.users();
        let mut sink = Overlaps { users, table: &mut self.overlaps, simd: PhantomData };
        self.phasors.update(simd, Some(self.last_lanes), &mut sink);
        for user in 0..users {
            let mut sum = 0.0;
            for ([re, im], power) in self.overlaps[user * users..][..users].iter().zip(&model.line_of_sight) {
                sum += (re * re + im * im) * power;
            }
            self.inverse_sinr[user] = model.floor[user] + model.exposure[user] * sum;
        }
    }

    #[inline(always)]
    pub fn min_rate(&self, model: &RateModel) -> f64 {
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

    /// The smooth minimum and the true one.
    #[inline(always)]
    pub fn soft_min<S: Simd>(&mut self, simd: S, model: &RateModel, sharpness: f64) -> (f64, f64)
    where
        V: Vector<S>,
    {
        let least = self.rates(simd, model).iter().copied().fold(f64::INFINITY, f64::min);
        let mut total = 0.0;
        for (share, rate) in self.sensitivity.iter_mut().zip(&self.rates) {
            let exponent = sharpness * (rate - least);
            *share = if exponent < NEGLIGIBLE_EXPONENT { (-exponent).exp() } else { 0.0 };
            total += *share;
        }
        for (user, share) in self.sensitivity.iter_mut().enumerate() {
            *share *= model.rate_slope(self.inverse_sinr[user]) * model.exposure[user] / total;
        }
        (least - total.ln() / sharpness, least)
    }

    /// The gradient of the last [`Self::soft_min`].
    ///
    /// With u_ki the derivative by |f_ki|² and a_i a user's phasors, it is
    /// `−2 Σ_i w_i Im(a_i conj(Σ_k u_ki f_ki a_k))`: one matrix product.
    #[inline(always)]
    pub fn soft_min_gradient<S: Simd>(&mut self, simd: S, model: &RateModel, gradient: &mut [f64])
    where
        V: Vector<S>,
    {
        let users = model.users();
        self.slope.fill([V::splat(simd, 0.0); 2]);
        for user in 1..users {
            let (sensitivity, power) = (self.sensitivity[user], model.line_of_sight[user]);
            let others = self.sensitivity.iter().zip(&model.line_of_sight).zip(&self.overlaps[user * users..]);
            for (factor, ((other_sensitivity, other_power), [re, im])) in self.factors.iter_mut().zip(others) {
                let weight = sensitivity * other_power + other_sensitivity * power;
                *factor = [weight * re, weight * im];
            }
            let scale = self.phasors.slopes[user].map(|slope| -TAU * slope);
            self.add_projection(simd, user, scale);
        }
        self.store_slope(gradient);
    }

    /// Each user's gradient, one after another.
    #[inline(always)]
    pub fn jacobian<S: Simd>(&mut self, simd: S, model: &RateModel, jacobian: &mut [f64])
    where
        V: Vector<S>,
    {
        let users = model.users();
        for (user, gradient) in jacobian.chunks_exact_mut(2 * model.antennas).enumerate() {
            self.slope.fill([V::splat(simd, 0.0); 2]);
            for axis in 0..2 {
                for (other, factor) in self.factors.iter_mut().enumerate() {
                    let slopes = &self.phasors.slopes;
                    let weight = model.line_of_sight[other] * (slopes[user][axis] - slopes[other][axis]);
                    *factor = self.overlaps[user * users + other].map(|part| weight * part);
                }
                let mut scale = [0.0; 2];
                scale[axis] = -TAU * model.rate_slope(self.inverse_sinr[user]) * model.exposure[user];
                self.add_projection(simd, user, scale);
            }
            self.store_slope(gradient);
        }
    }

    /// Adds `scale · Im(a_user conj(Σ_k conj(factor_k) a_k))` to the slope.
    #[inline(always)]
    fn add_projection<S: Simd>(&mut self, simd: S, user: usize, scale: [f64; 2])
    where
        V: Vector<S>,
    {
        let mut column = 0;
        while column + 4 <= self.slope.len() {
            self.project_columns::<S, 4>(simd, user, scale, column);
            column += 4;
        }
        match self.slope.len() - column {
            3 => self.project_columns::<S, 3>(simd, user, scale, column),
            2 => self.project_columns::<S, 2>(simd, user, scale, column),
            1 => self.project_columns::<S, 1>(simd, user, scale, column),
            _ => {}
        }
    }

    #[inline(always)]
    fn project_columns<S: Simd, const N: usize>(&mut self, simd: S, user: usize, scale: [f64; 2], first: usize)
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
        let own = &self.phasors.row(user)[first..first + N];
        for ((sum, own), [x, y]) in sums.iter().zip(own).zip(&mut self.slope[first..first + N]) {
            let projection = own.im.mul_sub(sum.re, own.re * sum.im);
            (*x, *y) = (projection.mul_add(scale[0], *x), projection.mul_add(scale[1], *y));
        }
    }

    #[inline(always)]
    fn store_slope<S: Simd>(&self, gradient: &mut [f64])
    where
        V: Vector<S>,
    {
        for (part, [x, y]) in gradient.chunks_mut(2 * V::LEN).zip(&self.slope) {
            if part.len() == 2 * V::LEN {
                x.zip_low(*y).store_slice(&mut part[..V::LEN]);
                x.zip_high(*y).store_slice(&mut part[V::LEN..]);
            } else {
                for (lane, point) in part.as_chunks_mut::<2>().0.iter_mut().enumerate() {
                    *point = [x[lane], y[lane]];
                }
            }
        }
    }
}
