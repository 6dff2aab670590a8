//! The features that a request asks for, and that its answer must list.

use fasopt_model::Feature;
use fasopt_study::totals::Measure;
use tonic::Status;

use crate::api;

/// The one feature that is a plan's, and not a scenario's. The host finds the routes, so every optimizer takes it.
pub const MOTION: &str = "motion";

/// Their words in the contract.
pub fn names(features: &[Feature]) -> Vec<String> {
    features.iter().map(|feature| feature.name().into()).collect()
}

/// What a scenario asks for, whether or not it is valid.
pub fn asked_by(scenario: &api::Scenario) -> Vec<Feature> {
    let has_error =
        |user: &api::User| user.angle_error_deg.or(scenario.angle_error_deg).is_some_and(|error| error != 0.0);
    let is_asked = |feature: &Feature| match feature {
        Feature::Paths => scenario.users.iter().any(|user| !user.paths.is_empty()),
        Feature::AngleError => scenario.users.iter().any(has_error),
        Feature::KnownChannels => scenario.known_channels(),
        Feature::ZeroForcing => scenario.combiner() == api::Combiner::Zf,
        Feature::Mmse => scenario.combiner() == api::Combiner::Mmse,
        Feature::SumRate => scenario.objective() == api::Objective::SumRate,
        Feature::PowerControl => scenario.power_control(),
        Feature::Ports => {
            scenario.region.iter().any(|region| region.port_pitch_m.is_some() || !region.ports.is_empty())
        }
    };
    Feature::ALL.into_iter().filter(is_asked).collect()
}

/// What was maximized, by an answer's features.
pub fn measure(answered: &[String]) -> Measure {
    if answered.iter().any(|name| name == Feature::SumRate.name()) { Measure::SumRate } else { Measure::MinRate }
}

/// Refuses the answer of a server that skipped part of the scenario.
pub fn check_answer(scenario: &api::Scenario, answered: &[String]) -> Result<(), Status> {
    match names(&asked_by(scenario)).into_iter().find(|asked| !answered.contains(asked)) {
        None => Ok(()),
        Some(missing) => Err(lacks(&missing)),
    }
}

/// Likewise for a plan.
pub fn check_plan(request: &api::ReplanRequest, answered: &[String]) -> Result<(), Status> {
    if request.motion.is_some() && !answered.iter().any(|name| name == MOTION) {
        return Err(lacks(MOTION));
    }
    request.scenario.iter().try_for_each(|scenario| check_answer(scenario, answered))
}

/// A server that skips paths misses their user's angles instead, and blames the scenario.
pub fn explain(scenario: &api::Scenario, status: &Status) -> Status {
    let is_blamed = |(index, user): (usize, &api::User)| {
        !user.paths.is_empty() && status.message().contains(&format!("scenario.users[{index}].zenith_deg is missing"))
    };
    if scenario.users.iter().enumerate().any(is_blamed) { lacks(Feature::Paths.name()) } else { status.clone() }
}

fn lacks(feature: &str) -> Status {
    Status::unimplemented(format!(
        "the server does not know the feature {feature}, so it cannot answer this question; upgrade the server"
    ))
}
