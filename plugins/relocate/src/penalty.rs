//! The bounds and the spacing, as the penalty of an augmented Lagrangian.

use std::sync::Arc;

use fearless_simd::prelude::*;

use crate::lanes::{Lanes, Pair, Vector, splat};
use crate::powers::PowerTerms;
use crate::terms::Terms;
use crate::travel::TravelTerms;

/// Lanes that hold no antenna stand here, out of everyone's way.
pub(crate) const FAR_AWAY: f32 = 1e6;
/// Aiming a little wide leaves a converged layout feasible, so that repairing it costs nothing.
const SPACING_MARGIN: f32 = 1.0 + 2e-5;

/// Computes `stiffness · Σ (max(0, violation + shift)² − shift²)`, which is at most 0 where the
/// layout is feasible. Each shift is a multiplier over twice the stiffness.
#[derive(Clone)]
pub(crate) struct Penalty<S: Simd, const WIDE: bool> {
    pub stiffness: Vector<S>,
    antennas: usize,
    /// Where pairs' spacings differ, this only scales their penalty.
    spacing: f32,
    lower: Vec<Pair<S>>,
    upper: Vec<Pair<S>>,
    /// 0 for a coordinate that cannot move, and otherwise 1.
    pub free: Vec<Pair<S>>,
    /// One signed shift serves both bounds of a coordinate.
    bound_shifts: Vec<Pair<S>>,
    /// Each pair's squared spacing plus its shift, in the order in which [`Self::neighbours`] gives the pairs.
    pair_bars: Vec<Vector<S>>,
    /// The same without the shifts, where the pairs' spacings differ.
    own_squares: Option<Arc<[Vector<S>]>>,
    shift_squares: Vector<S>,
}

impl<S: Simd, const WIDE: bool> Penalty<S, WIDE> {
    pub fn new(simd: S, terms: &Terms) -> Self {
        let (columns, zero) = (Lanes::<S, WIDE>::columns(terms.antennas), splat(simd, 0.0));
        let spread = |points: &[[f32; 2]], padding: f32| Lanes::<S, WIDE>::spread(simd, points, padding);
        let free = |lower: &[[f32; 2]], upper: &[[f32; 2]]| {
            let is_free =
                |(lower, upper): (&[f32; 2], &[f32; 2])| [0, 1].map(|axis| f32::from(lower[axis] < upper[axis]));
            spread(&lower.iter().zip(upper).map(is_free).collect::<Vec<_>>(), 0.0)
        };
        let [least_levels, most_levels] = terms.powers.as_ref().map(PowerTerms::bounds).unwrap_or_default();
        let lower = [spread(&terms.lower, FAR_AWAY), spread(&least_levels, FAR_AWAY)].concat();
        let pairs = if WIDE { columns * (columns - 1) / 2 } else { columns * terms.antennas };
        let travel = terms.travel.as_ref().filter(|travel| travel.clearance() > terms.min_spacing);
        let own_squares = travel.map(|travel| Self::own_squares(simd, terms, travel));
        let spacing =
            SPACING_MARGIN * travel.map_or(terms.min_spacing, |travel| terms.min_spacing.max(travel.clearance() / 2.0));
        let even_bars = || vec![splat(simd, spacing * spacing); if spacing > 1e-6 { pairs } else { 0 }];
        Self {
            stiffness: zero,
            antennas: terms.antennas,
            spacing,
            bound_shifts: vec![[zero; 2]; lower.len()],
            lower,
            upper: [spread(&terms.upper, FAR_AWAY), spread(&most_levels, FAR_AWAY)].concat(),
            free: [free(&terms.lower, &terms.upper), free(&least_levels, &most_levels)].concat(),
            pair_bars: own_squares.as_deref().map_or_else(even_bars, <[_]>::to_vec),
            own_squares,
            shift_squares: zero,
        }
    }

    fn own_squares(simd: S, terms: &Terms, travel: &TravelTerms) -> Arc<[Vector<S>]> {
        let column = |antenna: usize, column: usize| {
            Vector::<S>::from_fn(simd, |lane| {
                let other = if WIDE { column } else { (column * Vector::<S>::LEN + lane).min(terms.antennas - 1) };
                travel.clearance_of(antenna, other).max(terms.min_spacing * SPACING_MARGIN).powi(2)
            })
        };
        let count = |antenna: usize| if WIDE { antenna } else { Lanes::<S, WIDE>::columns(terms.antennas) };
        (0..terms.antennas).flat_map(|antenna| (0..count(antenna)).map(move |index| column(antenna, index))).collect()
    }

    /// An antenna's position, and the columns to set it against. Wide lanes meet each pair
    /// once. A single search meets it from both ends, and each antenna meets itself.
    #[inline(always)]
    fn neighbours(simd: S, layout: &[Pair<S>], antenna: usize, antennas: usize) -> (Pair<S>, usize) {
        if WIDE {
            return (layout[antenna], antenna);
        }
        let (column, lane) = Lanes::<S, WIDE>::place(0, antenna);
        (
            [splat(simd, layout[column][0][lane]), splat(simd, layout[column][1][lane])],
            Lanes::<S, WIDE>::columns(antennas),
        )
    }

    /// How far a shifted coordinate lies beyond its bounds, with a sign.
    #[inline(always)]
    fn excess(&self, layout: &[Pair<S>], column: usize, axis: usize) -> Vector<S> {
        let shifted = layout[column][axis] + self.bound_shifts[column][axis];
        shifted - shifted.max(self.lower[column][axis]).min(self.upper[column][axis])
    }

    /// The vector from `from` to `to`, and by how much its square falls short of `bar`.
    #[inline(always)]
    fn shortfall(simd: S, from: Pair<S>, to: Pair<S>, bar: Vector<S>) -> (Pair<S>, Vector<S>) {
        let (apart, zero) = ([to[0] - from[0], to[1] - from[1]], splat(simd, 0.0));
        let square = apart[0].mul_add(apart[0], apart[1] * apart[1]);
        let shortfall = (bar - square).max(zero);
        (apart, if WIDE { shortfall } else { square.simd_gt(zero).select(shortfall, zero) })
    }

    /// Turns the square of a pair's shortfall into about the square of its missing distance.
    fn pair_scale(&self) -> f32 {
        0.25 / (self.spacing * self.spacing).max(1e-12)
    }

    /// Returns the penalty at `layout`, and writes its gradient.
    #[inline(always)]
    pub fn evaluate(&self, simd: S, layout: &[Pair<S>], gradient: &mut [Pair<S>]) -> Vector<S> {
        let zero = splat(simd, 0.0);
        let (mut bound_squares, mut pair_squares) = (zero, zero);
        for (column, slope) in gradient.iter_mut().enumerate() {
            let excess = [self.excess(layout, column, 0), self.excess(layout, column, 1)];
            bound_squares += excess[0].mul_add(excess[0], excess[1] * excess[1]);
            *slope = [excess[0] * self.stiffness * 2.0, excess[1] * self.stiffness * 2.0];
        }
        let (push, mut bars) = (self.stiffness * (-4.0 * self.pair_scale()), self.pair_bars.as_slice());
        for antenna in 0..if bars.is_empty() { 0 } else { self.antennas } {
            let (position, count) = Self::neighbours(simd, layout, antenna, self.antennas);
            let (mut reaction, mut squares) = ([zero; 2], zero);
            for ((other, slope), bar) in layout[..count].iter().zip(gradient.iter_mut()).zip(bars) {
                let (apart, shortfall) = Self::shortfall(simd, position, *other, *bar);
                let force = shortfall * push;
                squares = shortfall.mul_add(shortfall, squares);
                *slope = [force.mul_add(apart[0], slope[0]), force.mul_add(apart[1], slope[1])];
                reaction = [force.mul_add(apart[0], reaction[0]), force.mul_add(apart[1], reaction[1])];
            }
            if WIDE {
                gradient[antenna] = [gradient[antenna][0] - reaction[0], gradient[antenna][1] - reaction[1]];
            }
            pair_squares += squares;
            bars = &bars[count..];
        }
        (self.weigh(bound_squares, pair_squares) - self.shift_squares) * self.stiffness
    }

    #[inline(always)]
    fn weigh(&self, bound_squares: Vector<S>, pair_squares: Vector<S>) -> Vector<S> {
        Lanes::<S, WIDE>::total(pair_squares.mul_add(self.pair_scale() * if WIDE { 1.0 } else { 0.5 }, bound_squares))
    }

    /// Sets each shift to `updated` times its violation at `layout`, plus `kept` times itself.
    #[inline(always)]
    pub fn update_shifts(&mut self, simd: S, layout: &[Pair<S>], updated: Vector<S>, kept: Vector<S>) {
        let (mut bound_squares, mut pair_squares) = (splat(simd, 0.0), splat(simd, 0.0));
        for column in 0..layout.len() {
            for axis in 0..2 {
                let shift = self.excess(layout, column, axis).mul_add(updated, self.bound_shifts[column][axis] * kept);
                (self.bound_shifts[column][axis], bound_squares) = (shift, shift.mul_add(shift, bound_squares));
            }
        }
        let mut bars = self.pair_bars.iter_mut().enumerate();
        let even_square = splat(simd, self.spacing * self.spacing);
        for antenna in 0..self.antennas {
            let (position, count) = Self::neighbours(simd, layout, antenna, self.antennas);
            for (other, (pair, bar)) in layout[..count].iter().zip(&mut bars) {
                let square = self.own_squares.as_ref().map_or(even_square, |squares| squares[pair]);
                let shift = Self::shortfall(simd, position, *other, *bar).1.mul_add(updated, (*bar - square) * kept);
                *bar = square + shift;
                pair_squares = shift.mul_add(shift, pair_squares);
            }
        }
        self.shift_squares = self.weigh(bound_squares, pair_squares);
    }
}
