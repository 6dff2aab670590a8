//! The ways in which a scenario can go beyond the paper's problem.

use serde::{Deserialize, Serialize};

/// Something that an optimizer or a server must know of, or it would solve another problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Feature {
    /// A user is given by its paths.
    Paths,
    /// A user's angles are not exact.
    AngleError,
    /// The receiver knows the channels exactly.
    KnownChannels,
    /// It combines by zero forcing.
    ZeroForcing,
    /// It combines by minimum mean squared error.
    Mmse,
    /// The sum of the rates is maximized.
    SumRate,
    /// The users' powers are chosen too.
    PowerControl,
    /// Antennas stand on ports.
    Ports,
}

impl Feature {
    /// Every one, in the order in which answers list them.
    pub const ALL: [Self; 8] = [
        Self::Paths,
        Self::AngleError,
        Self::KnownChannels,
        Self::ZeroForcing,
        Self::Mmse,
        Self::SumRate,
        Self::PowerControl,
        Self::Ports,
    ];

    /// Its word in the contract.
    pub fn name(self) -> &'static str {
        match self {
            Self::Paths => "paths",
            Self::AngleError => "angle_error",
            Self::KnownChannels => "known_channels",
            Self::ZeroForcing => "zf",
            Self::Mmse => "mmse",
            Self::SumRate => "sum_rate",
            Self::PowerControl => "power_control",
            Self::Ports => "ports",
        }
    }
}
