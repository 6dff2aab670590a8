//! Tells short calls from long ones by their requests, before any work is done on them.

use std::time::Duration;

use crate::api;

const SHORT_TIME: Duration = Duration::from_secs(1);
/// The complex products of about that time.
const SHORT_WORK: f64 = 2e9;
/// What an evaluation costs at least, with the optimizer's own work around it.
const LEAST_COST: f64 = 2000.0;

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

    /// Of so many evaluations or draws.
    pub fn of_work(scenario: Option<&api::Scenario>, count: f64) -> Self {
        let Some(scenario) = scenario else { return Self::Short };
        let antennas = f64::from(scenario.antennas());
        let paths = scenario.users.iter().map(|user| user.paths.len().max(1)).sum::<usize>() as f64;
        let cost = antennas * paths * (paths.min(antennas.max(scenario.users.len() as f64)) + 10.0) + antennas.powi(2);
        if count * cost.max(LEAST_COST) <= SHORT_WORK { Self::Short } else { Self::Long }
    }
}
