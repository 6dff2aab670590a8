//! The wider models, for optimizers that work out rates themselves.

use crate::abi;

/// A way in which a problem goes beyond the paper's. The C header has each one's formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Feature {
    /// A user may have several [`Path`]s.
    Paths,
    /// A [`Path::covariance`] may be other than 0.
    AngleError,
    /// The receiver knows the channels, which are sums of [`Path`]s with their phases.
    KnownChannels,
    /// Known channels are combined by zero forcing, and not by maximum ratio.
    ZeroForcing,
    /// Known channels are combined by MMSE.
    Mmse,
    /// The sum of the rates is maximized.
    SumRate,
    /// Each layout gets the powers that give it the best minimum rate.
    PowerControl,
    /// Antennas stand on ports. Every optimizer takes this, since the host snaps layouts to them.
    Ports,
}

impl Feature {
    pub(crate) const fn flag(self) -> u64 {
        match self {
            Self::Paths => abi::FEATURE_PATHS,
            Self::AngleError => abi::FEATURE_ANGLE_ERROR,
            Self::KnownChannels => abi::FEATURE_KNOWN_CHANNELS,
            Self::ZeroForcing => abi::FEATURE_ZF,
            Self::Mmse => abi::FEATURE_MMSE,
            Self::SumRate => abi::FEATURE_SUM_RATE,
            Self::PowerControl => abi::FEATURE_POWER_CONTROL,
            Self::Ports => abi::FEATURE_PORTS,
        }
    }

    pub(crate) const fn flags(features: &[Self]) -> u64 {
        match features {
            [] => 0,
            [first, rest @ ..] => first.flag() | Self::flags(rest),
        }
    }
}

/// One way from a user to the array. With the lag `d = t_m − t_n` between two antennas,
///
/// ```text
/// F_pq     = Σ_m Σ_n cos((w_q − w_p)·d) exp(−½ dᵀ (C_p + C_q) d)
/// 1/SINR_k = floor_k + Σ_{p of k} Σ_{q≠p} exposure_p snr_q F_pq
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Path {
    /// The index of its user.
    pub user: usize,
    /// w, in radians per wavelength.
    pub wave_vector: [f64; 2],
    /// The xx, xy and yy entries of C.
    pub covariance: [f64; 3],
    /// What it does to other paths. It is not negative.
    pub snr: f64,
    /// What other paths do to it. It is not negative.
    pub exposure: f64,
    /// With [`Feature::KnownChannels`], its phase at the origin in radians.
    pub phase: f64,
}
