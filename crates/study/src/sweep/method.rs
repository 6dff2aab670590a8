//! The ways of choosing a layout that a sweep compares.

use std::fmt;

use crate::variant::Variant;

/// One line of a sweep's chart.
#[derive(Clone, Debug, PartialEq)]
pub enum Method {
    /// A search for each drop.
    Optimizer(Variant),
    /// One layout for all drops.
    Baseline(Baseline),
}

/// A layout that is chosen without knowing the users.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Baseline {
    /// The conventional half-wavelength array.
    Fixed,
    /// An irregular array that fills the region. It shows what size alone is worth.
    Spread,
}

impl Baseline {
    /// What a sweep's file and its tables call it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fixed => "fixed",
            Self::Spread => "spread",
        }
    }

    /// Whether a variant has this baseline's name.
    pub fn is_named_by(self, variant: &Variant) -> bool {
        variant.optimizer == self.name()
    }
}

impl Method {
    /// What a chart calls it.
    pub fn legend(&self) -> String {
        match self {
            Self::Optimizer(variant) => variant.to_string(),
            Self::Baseline(Baseline::Fixed) => "fixed array".into(),
            Self::Baseline(Baseline::Spread) => "spread array (irregular, fills the region, never moves)".into(),
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Optimizer(variant) => variant.fmt(formatter),
            Self::Baseline(baseline) => formatter.write_str(baseline.name()),
        }
    }
}
