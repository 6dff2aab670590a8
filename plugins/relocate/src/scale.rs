//! The units in which a search measures layouts.

use std::f64::consts::LN_2;

use fasopt_plugin::{Feature, Problem};

/// 1/SINRs are in units of that at the upper bound, shared evenly if it is a sum.
///
/// A layout's *cost* is 0 at that bound. For the minimum rate it is log₂ of the worst 1/SINR. For the
/// sum it is the rate that is lacking, scaled so that doubling every 1/SINR at the bound adds about 1.
#[derive(Clone, Copy)]
pub(crate) struct Scale {
    pre_log: f64,
    pub unit: f64,
    /// The bound, in bits of log₂(1 + SINR).
    pub bits_at_bound: f64,
    pub sum: Option<SumScale>,
}

/// In bits of log₂(1 + SINR).
#[derive(Clone, Copy)]
pub(crate) struct SumScale {
    pub bound: f64,
    pub bits_in_a_cost: f64,
}

impl Scale {
    pub fn of(problem: &Problem) -> Self {
        let pre_log = problem.pre_log();
        let bound = problem.upper_bound() / pre_log;
        let sharers = if problem.has(Feature::SumRate) { problem.users() as f64 } else { 1.0 };
        let unit = (bound / sharers * LN_2).exp_m1().recip();
        let sum = problem.has(Feature::SumRate).then_some(SumScale { bound, bits_in_a_cost: sharers / (1.0 + unit) });
        Self { pre_log, unit, bits_at_bound: bound, sum }
    }

    /// Near the bound, what it costs if the value falls by a factor of e.
    pub fn cost_of_a_nat(self) -> f64 {
        self.bits_at_bound / self.sum.map_or((1.0 + self.unit).recip(), |sum| sum.bits_in_a_cost)
    }

    /// The ends keep sums inside single precision, whatever the users' powers.
    pub fn single(self, inverse_sinr: f64) -> f32 {
        (inverse_sinr / self.unit).clamp(1e-12, 1e24) as f32
    }

    pub fn inverse_sinr_of_rate(self, rate: f64) -> f32 {
        self.single((rate / self.pre_log * LN_2).exp_m1().recip())
    }

    pub fn cost_of_value(self, value: f64) -> f32 {
        let bits = value / self.pre_log;
        match self.sum {
            Some(sum) => ((sum.bound - bits) / sum.bits_in_a_cost) as f32,
            None => -((bits * LN_2).exp_m1() * self.unit).log2() as f32,
        }
    }
}
