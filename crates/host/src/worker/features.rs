//! Features as the ABI's flags.

use fasopt_model::Feature;
use fasopt_plugin::abi;

fn flag(feature: Feature) -> u64 {
    match feature {
        Feature::Paths => abi::FEATURE_PATHS,
        Feature::AngleError => abi::FEATURE_ANGLE_ERROR,
        Feature::KnownChannels => abi::FEATURE_KNOWN_CHANNELS,
        Feature::ZeroForcing => abi::FEATURE_ZF,
        Feature::Mmse => abi::FEATURE_MMSE,
        Feature::SumRate => abi::FEATURE_SUM_RATE,
        Feature::PowerControl => abi::FEATURE_POWER_CONTROL,
        Feature::Ports => abi::FEATURE_PORTS,
    }
}

pub(super) fn to_flags(features: &[Feature]) -> u64 {
    features.iter().fold(0, |flags, &feature| flags | flag(feature))
}

/// The features that a plugin takes. Flags from a later header mean nothing here.
pub(super) fn taken_by(table: &abi::Plugin) -> Vec<Feature> {
    let scores_through_the_host = table.flags & abi::USES_STRUCTURE == 0;
    // Ports change no rate, and the host snaps to them.
    let declared = table.features | abi::FEATURE_PORTS;
    Feature::ALL.into_iter().filter(|&feature| scores_through_the_host || declared & flag(feature) != 0).collect()
}
