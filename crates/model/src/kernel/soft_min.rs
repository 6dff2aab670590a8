//! The smooth minimum of the users' rates.

use crate::Criterion;

/// A user whose term is under e^−40 of the worst user's changes no digit.
const NEGLIGIBLE_EXPONENT: f64 = 40.0;

/// A layout's value, and a smooth stand-in for it.
#[derive(Clone, Copy, Debug)]
pub struct SoftMin {
    /// `−ln(Σ exp(−sharpness · rate_k)) / sharpness`. A sum of rates is smooth already, and stands for itself.
    pub smooth: f64,
    /// The true value.
    pub value: f64,
}

impl SoftMin {
    /// Also writes the smooth minimum's derivative by each rate.
    #[inline(always)]
    pub(super) fn of(criterion: Criterion, rates: &[f64], sharpness: f64, shares: &mut [f64]) -> Self {
        if criterion == Criterion::SumRate {
            shares.fill(1.0);
            let value = criterion.value(rates);
            return Self { smooth: value, value };
        }
        let least = rates.iter().copied().fold(f64::INFINITY, f64::min);
        let mut total = 0.0;
        for (share, rate) in shares.iter_mut().zip(rates) {
            let exponent = sharpness * (rate - least);
            *share = if exponent < NEGLIGIBLE_EXPONENT { (-exponent).exp() } else { 0.0 };
            total += *share;
        }
        let scale = total.recip();
        shares.iter_mut().for_each(|share| *share *= scale);
        Self { smooth: least - total.ln() / sharpness, value: least }
    }
}
