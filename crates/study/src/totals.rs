//! The two numbers by which a layout's rates are summed up.

/// Which of the two a search maximized.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    /// The worst user's rate.
    MinRate,
    /// The sum of the rates.
    SumRate,
}

impl Measure {
    /// The one of two things that goes with it.
    pub fn choose<T>(self, for_min_rate: T, for_sum_rate: T) -> T {
        match self {
            Self::MinRate => for_min_rate,
            Self::SumRate => for_sum_rate,
        }
    }

    /// Its name in files.
    pub fn key(self) -> &'static str {
        self.choose("min_rate", "sum_rate")
    }

    /// Its name at the start of a sentence.
    pub fn title(self) -> &'static str {
        self.choose("Minimum rate", "Sum rate")
    }

    /// The one that all share, if they do.
    pub fn common(measures: impl IntoIterator<Item = Self>) -> Option<Self> {
        let mut measures = measures.into_iter();
        let first = measures.next().unwrap_or(Self::MinRate);
        measures.all(|measure| measure == first).then_some(first)
    }
}

/// Both, in bit/s/Hz.
#[derive(Clone, Copy, Debug)]
pub struct Totals {
    /// The worst user's rate.
    pub min_rate: f64,
    /// The sum. The first release stored none.
    pub sum_rate: Option<f64>,
}

impl Totals {
    /// Those of the users' rates.
    pub fn of(rates: &[f64]) -> Self {
        Self { min_rate: rates.iter().copied().fold(f64::INFINITY, f64::min), sum_rate: Some(rates.iter().sum()) }
    }

    /// One of them. A sum that is lacking is NaN.
    pub fn get(self, measure: Measure) -> f64 {
        measure.choose(self.min_rate, self.sum_rate.unwrap_or(f64::NAN))
    }
}
