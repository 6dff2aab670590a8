//! Tells short calls from long ones by their requests, before any work is done on them.

use std::time::Duration;

use fasopt_model::Feature;

use crate::api;
use crate::request::features;

const SHORT_TIME: Duration = Duration::from_secs(1);
/// The complex products of about that time.
const SHORT_WORK: f64 = 2e9;
/// What an evaluation costs at least, with the optimizer's own work around it.
const LEAST_COST: f64 = 2000.0;
/// What errors add for each path and pair of antennas, and what powers or inverses add for the cube of the users.
const ERROR_WORK: f64 = 3.0;
const SOLVING_WORK: f64 = 3.0;

/// How long a call may hold its cores.
#[derive(Clone, Copy, PartialEq)]
pub enum Length {
    /// About a second at most.
    Short,
    Long,
}

impl Length {
    /// Of a search. Without limits, none takes over a second.
    pub fn of_search(scenario: Option<&api::Scenario>, limits: Option<api::Limits>) -> Self {
        let limits = limits.unwrap_or_default();
        match (limits.time_limit, limits.max_evaluations) {
            (Some(time), _) if api::seconds(Some(time)) <= SHORT_TIME.as_secs_f64() => Self::Short,
            (_, Some(count)) => Self::of_work(scenario, count as f64),
            (Some(_), None) => Self::Long,
            (None, None) => Self::Short,
        }
    }

    /// Of a search for a layout. A proof on ports may take all of the time, whatever the evaluations.
    pub fn of_optimizing(request: &api::OptimizeRequest) -> Self {
        let of_search = |limits| Self::of_search(request.scenario.as_ref(), limits);
        let has_ports = request.scenario.iter().any(|scenario| features::asked_by(scenario).contains(&Feature::Ports));
        match request.limits.filter(|_| request.certify && has_ports) {
            Some(api::Limits { time_limit: None, max_evaluations: Some(_), .. }) => Self::Long,
            Some(limits) => of_search(Some(api::Limits { max_evaluations: None, ..limits })),
            None => of_search(request.limits),
        }
    }

    /// Of so many evaluations or draws.
    pub fn of_work(scenario: Option<&api::Scenario>, count: f64) -> Self {
        let Some(scenario) = scenario else { return Self::Short };
        let antennas = f64::from(scenario.antennas());
        let paths = scenario.users.iter().map(|user| user.paths.len().max(1)).sum::<usize>() as f64;
        let (users, asked) = (scenario.users.len() as f64, features::asked_by(scenario));
        let sums = antennas * paths * (paths.min(antennas.max(users)) + 10.0) + antennas.powi(2);
        let for_errors = if asked.contains(&Feature::AngleError) { ERROR_WORK * antennas.powi(2) * paths } else { 0.0 };
        let solves = [Feature::PowerControl, Feature::KnownChannels].iter().any(|feature| asked.contains(feature));
        let cost = sums + for_errors + if solves { SOLVING_WORK * users.powi(3) } else { 0.0 };
        if count * cost.max(LEAST_COST) <= SHORT_WORK { Self::Short } else { Self::Long }
    }
}
