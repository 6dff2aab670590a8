//! The features that a request asks for, and that its answer must list.

use fasopt_model::Feature;
use tonic::Status;

use crate::api;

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
    };
    Feature::ALL.into_iter().filter(is_asked).collect()
}

/// Refuses the answer of a server that skipped part of the scenario.
pub fn check_answer(scenario: &api::Scenario, answered: &[String]) -> Result<(), Status> {
    match names(&asked_by(scenario)).into_iter().find(|asked| !answered.contains(asked)) {
        None => Ok(()),
        Some(missing) => Err(Status::unimplemented(format!(
            "the server does not know the feature {missing}, so it answered another question; upgrade the server"
        ))),
    }
}
