//! Finds good places for antennas on known channels.
//!
//! An antenna adds one row r to the channels, and so `conj(r) rᵀ` to their Gram matrix. Its inverse
//! follows by Sherman and Morrison's formula, so trying a place takes K² steps and no new inverse.
//! Each lane tries a random place.

use fasopt_vector::Complex;
use fasopt_vector::known::{Combiner, KnownChannels, Responses};
use fearless_simd::prelude::*;
use rand::Rng;

use crate::lanes::{Lanes, Pair, Vector, splat};
use crate::scan::{Lifted, draw_offset, keep_away};
use crate::terms::{KnownTerms, Terms};

/// The places that are tried for one move.
const PLACES: usize = 64;
/// Scans take SNRs to be in this range, and zero forcing to be MMSE at its top. That keeps the
/// inverse sound in single precision, even where lifting antennas leaves fewer than there are users.
const SNR_RANGE: [f32; 2] = [1e-2, 1e2];

pub(crate) struct KnownScanner<S: Simd> {
    simd: S,
    is_matched: bool,
    first_snr: Vec<f32>,
    /// The antennas that stand, across the lanes.
    array: KnownChannels<S, Vector<S>, false>,
    columns: Vec<Pair<S>>,
    /// One antenna, at a place in each lane.
    probe: Responses<S, Vector<S>>,
    row: Vec<Complex<Vector<S>>>,
    /// The inverse times `conj(row)`.
    solved: Vec<Complex<Vector<S>>>,
    /// The care for each user, over its 1/SINR at the base.
    weights: Vec<f32>,
}

impl<S: Simd> KnownScanner<S> {
    pub fn new(simd: S, antennas: usize, known: &KnownTerms) -> Self {
        let is_matched = known.combiner == Combiner::MaximumRatio;
        let combiner = if is_matched { Combiner::MaximumRatio } else { Combiner::Mmse };
        let users = known.snr.len();
        Self {
            simd,
            is_matched,
            first_snr: if known.combiner == Combiner::ZeroForcing {
                vec![SNR_RANGE[1]; users]
            } else {
                known.snr.clone()
            },
            array: KnownChannels::new(simd, antennas, &known.rays, combiner),
            columns: vec![[splat(simd, 0.0); 2]; Lanes::<S, false>::columns(antennas)],
            probe: Responses::new(simd, 1, &known.rays),
            row: vec![Complex::zero(simd); users],
            solved: vec![Complex::zero(simd); users],
            weights: vec![0.0; users],
        }
    }

    /// Sets the layout that moves start from, and writes to `harm` how little each antenna would be missed.
    pub fn rebase(&mut self, layout: &[[f32; 2]], care: &[f32], powers: &[f32], harm: &mut [f32]) {
        // Maximum ratio inverts nothing, so it can keep the ratios of its users' SNRs.
        let [least, most] = if self.is_matched { [0.0, f32::MAX] } else { SNR_RANGE };
        for ((snr, first), power) in self.array.snr.iter_mut().zip(&self.first_snr).zip(powers) {
            *snr = splat(self.simd, (first * power).clamp(least, most));
        }
        let inverse_sinr = self.load(layout);
        self.weights = care.iter().zip(inverse_sinr).map(|(care, inverse_sinr)| care / inverse_sinr).collect();
        self.simd.vectorize(
            #[inline(always)]
            || {
                for (column, harm) in harm.chunks_mut(Vector::<S>::LEN).enumerate() {
                    for (user, entry) in self.row.iter_mut().enumerate() {
                        *entry = self.array.responses.channel(user)[column];
                    }
                    let cost = self.cost_with_row(-1.0);
                    harm.iter_mut().zip(cost.as_slice()).for_each(|(harm, cost)| *harm = -cost);
                }
            },
        );
    }

    /// Lifts some antennas of the base, and sets them down one by one.
    pub fn place(&mut self, terms: &Terms, layout: &mut [[f32; 2]], moved: &[Lifted], random: &mut impl Rng) {
        moved.iter().for_each(|lifted| self.set_present(lifted.antenna, 0.0));
        for (index, lifted @ &Lifted { antenna, .. }) in moved.iter().enumerate() {
            self.load(layout);
            layout[antenna] = self.simd.vectorize(
                #[inline(always)]
                || self.find_place(terms, layout, lifted, index == 0, random),
            );
            self.set_present(antenna, 1.0);
        }
    }

    fn set_present(&mut self, antenna: usize, presence: f32) {
        let (column, lane) = Lanes::<S, false>::place(0, antenna);
        self.array.responses.present[column][lane] = presence;
    }

    /// Works out the matrix of the antennas that stand, and returns the users' 1/SINRs.
    fn load(&mut self, layout: &[[f32; 2]]) -> Vec<f32> {
        Lanes::<S, false>::write(&mut self.columns, 0, layout);
        self.simd.vectorize(
            #[inline(always)]
            || {
                self.array.responses.update::<false>(&self.columns);
                let inverse_sinr = self.array.receive().iter().map(|lanes| lanes[0]).collect();
                self.array.prepare_slopes();
                inverse_sinr
            },
        )
    }

    #[inline(always)]
    fn find_place(
        &mut self,
        terms: &Terms,
        layout: &[[f32; 2]],
        &Lifted { antenna, lower, upper }: &Lifted,
        must_leave: bool,
        random: &mut impl Rng,
    ) -> [f32; 2] {
        let simd = self.simd;
        let mut draw = |axis: usize| lower[axis] + draw_offset(upper[axis] - lower[axis], random);
        // Where no place is free, the antenna goes anywhere, and the descent makes room.
        let mut best = [draw(0), draw(1)];
        let mut least = f32::INFINITY;
        for _ in 0..PLACES.div_ceil(Vector::<S>::LEN) {
            let places = [Vector::<S>::from_fn(simd, |_| draw(0)), Vector::<S>::from_fn(simd, |_| draw(1))];
            self.probe.update::<false>(&[places]);
            for (user, entry) in self.row.iter_mut().enumerate() {
                *entry = self.probe.channel(user)[0];
            }
            let mut cost = self.cost_with_row(1.0);
            for (other, point) in layout.iter().enumerate() {
                let apart = Complex { re: places[0] - point[0], im: places[1] - point[1] };
                let radius = keep_away(terms, other == antenna, must_leave);
                cost = apart.power().simd_lt(radius * radius).select(splat(simd, f32::INFINITY), cost);
            }
            for (lane, &cost) in cost.as_slice().iter().enumerate() {
                if cost < least {
                    least = cost;
                    best = [places[0][lane], places[1][lane]];
                }
            }
        }
        best
    }

    /// The weighted 1/SINRs with the row added, or with a sign of −1 taken out.
    #[inline(always)]
    fn cost_with_row(&mut self, sign: f32) -> Vector<S> {
        if self.is_matched { self.matched_cost(sign) } else { self.nulling_cost(sign) }
    }

    #[inline(always)]
    fn matched_cost(&self, sign: f32) -> Vector<S> {
        let mut cost = splat(self.simd, 0.0);
        for (user, (own, weight)) in self.row.iter().zip(&self.weights).enumerate() {
            let (gram, signed) = (self.array.matrix_row(user), own.scaled(splat(self.simd, sign)));
            let power = own.power().mul_add(sign, gram[user].re).max(splat(self.simd, 1e-6));
            let mut disturbance = power;
            for (other, (entry, snr)) in self.row.iter().zip(&self.array.snr).enumerate() {
                if other != user {
                    let mut overlap = gram[other];
                    overlap.add_product(signed, *entry);
                    disturbance = overlap.power().mul_add(*snr, disturbance);
                }
            }
            cost += disturbance / (power * power * self.array.snr[user]) * *weight;
        }
        cost
    }

    #[inline(always)]
    fn nulling_cost(&mut self, sign: f32) -> Vector<S> {
        let tiny = splat(self.simd, 1e-6);
        let mut leverage = splat(self.simd, 0.0);
        for (user, solved) in self.solved.iter_mut().enumerate() {
            let mut sum = Complex::zero(self.simd);
            for (entry, inverse) in self.row.iter().zip(self.array.matrix_row(user)) {
                sum.add_product(*entry, *inverse);
            }
            leverage = self.row[user].conjugate().dot_add(sum, leverage);
            *solved = sum;
        }
        let scale = splat(self.simd, -sign) / leverage.mul_add(sign, 1.0).max(tiny);
        let mut cost = splat(self.simd, 0.0);
        for (user, (solved, weight)) in self.solved.iter().zip(&self.weights).enumerate() {
            let diagonal = solved.power().mul_add(scale, self.array.matrix_row(user)[user].re);
            cost += diagonal / (self.array.snr[user] - diagonal).max(tiny) * *weight;
        }
        cost
    }
}
