//! A layout's smooth cost, and its gradient.

use std::f32::consts::LOG2_E;

use fasopt_vector::known::KnownChannels;
use fearless_simd::prelude::*;

use crate::lanes::{Lanes, Pair, Vector, splat};
use crate::powers;
use crate::smooth_max::SmoothMax;
use crate::statistical_cost::StatisticalCost;
use crate::terms::{Channels, KnownTerms, Terms};

/// A user who cannot be heard has this 1/SINR.
const UNHEARD: f32 = 1e24;

#[derive(Clone)]
enum Model<S: Simd, const WIDE: bool> {
    Statistical(StatisticalCost<S, WIDE>),
    Known(Box<KnownChannels<S, Vector<S>, WIDE>>),
}

#[derive(Clone)]
pub(crate) struct Cost<S: Simd, const WIDE: bool> {
    pub smooth_max: SmoothMax<S>,
    model: Model<S, WIDE>,
    /// Each user's power over its first.
    powers: Vec<Vector<S>>,
    inverse_sinr: Vec<Vector<S>>,
}

impl<S: Simd, const WIDE: bool> Cost<S, WIDE> {
    pub fn new(simd: S, terms: &Terms) -> Self {
        let ones = vec![splat(simd, 1.0); terms.users];
        let model = match &terms.channels {
            Channels::Known(known) => {
                Model::Known(Box::new(KnownChannels::new(simd, terms.antennas, &known.rays, known.combiner)))
            }
            _ => Model::Statistical(StatisticalCost::new(simd, terms)),
        };
        Self { smooth_max: SmoothMax::new(simd, terms.users), model, powers: ones.clone(), inverse_sinr: ones }
    }

    /// See [`StatisticalCost::calibrate`]. Known channels leave no path out.
    pub fn calibrate(&mut self, simd: S, search: usize, inverse_sinr: impl Iterator<Item = f32>) {
        if let Model::Statistical(model) = &mut self.model {
            model.calibrate(simd, search, inverse_sinr);
        }
    }

    /// Returns the value at `columns`, which hold the antennas and then any levels of power, and
    /// adds its gradient to `gradient`.
    #[inline(always)]
    pub fn evaluate(&mut self, simd: S, terms: &Terms, columns: &[Pair<S>], gradient: &mut [Pair<S>]) -> Vector<S> {
        let (layout, levels) = columns.split_at(Lanes::<S, WIDE>::columns(terms.antennas));
        let (by_position, by_level) = gradient.split_at_mut(layout.len());
        if terms.powers.is_some() {
            powers::read::<S, WIDE>(simd, levels, &mut self.powers);
        }
        let value = match (&mut self.model, &terms.channels) {
            (Model::Statistical(model), _) => {
                model.update(simd, terms, layout, &self.powers, &mut self.inverse_sinr);
                let value = self.smooth_max.combine(simd, terms.scale, &self.inverse_sinr);
                model.add_gradient(simd, terms, &self.smooth_max.shares, &self.powers, by_position);
                value
            }
            (_, Channels::Known(known)) => simd.vectorize(
                #[inline(always)]
                || self.evaluate_known(simd, terms, known, layout, by_position),
            ),
            _ => unreachable!("the model was made for these terms"),
        };
        if terms.powers.is_some() {
            for (user, own_share) in self.smooth_max.shares.iter().enumerate() {
                powers::add_slope::<S, WIDE>(user, self.harm_of(simd, user) - *own_share, by_level);
            }
        }
        value
    }

    #[inline(always)]
    fn evaluate_known(
        &mut self,
        simd: S,
        terms: &Terms,
        known: &KnownTerms,
        layout: &[Pair<S>],
        gradient: &mut [Pair<S>],
    ) -> Vector<S> {
        let Model::Known(channels) = &mut self.model else { unreachable!("the model was made for these terms") };
        for ((snr, first), power) in channels.snr.iter_mut().zip(&known.snr).zip(&self.powers) {
            *snr = *power * *first;
        }
        channels.responses.update::<true>(layout);
        let per_unit = terms.scale.unit.recip() as f32;
        for (scaled, inverse_sinr) in self.inverse_sinr.iter_mut().zip(channels.receive()) {
            *scaled = (*inverse_sinr * per_unit).min(splat(simd, UNHEARD)).max(splat(simd, UNHEARD.recip()));
        }
        let value = self.smooth_max.combine(simd, terms.scale, &self.inverse_sinr);
        for (weight, share) in self.inverse_sinr.iter_mut().zip(&self.smooth_max.shares) {
            // From here on it holds the derivative by its own logarithm.
            *weight = weight.simd_lt(splat(simd, UNHEARD)).select(*share * LOG2_E, splat(simd, 0.0));
        }
        channels.prepare_slopes();
        channels.add_gradient(0, &self.inverse_sinr, gradient);
        value
    }

    /// What a doubling of a user's power adds to the cost as interference.
    #[inline(always)]
    fn harm_of(&self, simd: S, source: usize) -> Vector<S> {
        match &self.model {
            Model::Statistical(model) => model.harm_of(simd, source, self.powers[source]),
            Model::Known(channels) => {
                let mut harm = splat(simd, 0.0);
                for (victim, share) in self.smooth_max.shares.iter().enumerate() {
                    if victim != source {
                        harm = channels.share(victim, Some(source)).mul_add(*share, harm);
                    }
                }
                harm
            }
        }
    }
}
