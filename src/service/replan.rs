//! `Replan`.

use std::time::{Duration, Instant};

use fasopt_model::{Reach, Space};
use fasopt_planner::Planner;
use tonic::Status;

use super::search::{choose_method, closing_time, signature, stop_reason};
use super::{Call, Length};
use crate::api;
use crate::request::{Invalid, StopRule, ValidScenario};

const DEFAULT_TIME: Duration = Duration::from_millis(100);
const DEFAULT_MIN_GAIN: f64 = 0.005;
const DEFAULT_TRAVEL_COST: f64 = 0.09;
const REPAIR_WORK: usize = 100_000_000;
/// A repair may take half of the time limit, or of this. After that the antennas go to the fixed array.
const LEAST_REPAIR_TIME: Duration = Duration::from_millis(100);

pub async fn replan(call: Call, request: api::ReplanRequest) -> Result<api::ReplanResponse, Status> {
    let length = Length::of_search(request.scenario.as_ref(), request.limits);
    let turn = call.turn(request.limits.and_then(|limits| limits.threads), length).await?;
    Ok(api::ReplanResponse { plan: Some(call.spawn(turn, move |call| plan(call, &request)).await?) })
}

fn plan(call: &Call, request: &api::ReplanRequest) -> Result<api::Plan, Status> {
    let (started, problem) = (Instant::now(), ValidScenario::new(request.scenario.as_ref())?);
    let current = Invalid::require("layout", request.layout.as_ref())?;
    let reach = reach(&problem, current, request)?;
    let min_gain = Invalid::check_range("min_gain", request.min_gain.unwrap_or(DEFAULT_MIN_GAIN), 0.0..=1e6)?;
    let travel_cost =
        Invalid::check_range("travel_cost", request.travel_cost.unwrap_or(DEFAULT_TRAVEL_COST), 0.0..=1e6)?;
    let method = choose_method(call, request.optimizer.as_deref(), &request.parameters, &problem.scenario.features())?;
    let rule = StopRule::new(request.limits, DEFAULT_TIME, call.quotas().time)?
        .on_cores(call.cores)
        .for_problem(&problem, call.quotas().time)?;
    let hurry_at = started + rule.limits(0.0).time.max(LEAST_REPAIR_TIME) / 2;
    let (space, start, repair) = feasible_start(&problem, &reach, &|| call.should_stop() || Instant::now() > hurry_at)?;

    let mut kernel = problem.objective.kernel();
    let began_scoring = Instant::now();
    let before = kernel.score(&reach.from);
    let closing_time = closing_time(&problem, began_scoring.elapsed());
    let start_score = if start == reach.from { before.clone() } else { kernel.score(&start) };
    let rule = rule.less(started.elapsed() + closing_time);
    let mut observer = call.clone();
    observer.deadline = call.deadline.map(|deadline| deadline.checked_sub(2 * closing_time).unwrap_or(started));

    let upper_bound = problem.objective.upper_bound(&space);
    let planner = Planner {
        scenario: &problem.scenario,
        objective: &*problem.objective,
        reach: &reach,
        space: &space,
        start: &start,
        start_score: &start_score,
        may_stay: repair.is_none(),
        min_gain,
        travel_cost,
        method: &method,
        seed: request.seed(),
        upper_bound,
        target: rule.target_rate * (1.0 + 1e-11),
        limits: rule.limits(upper_bound),
    };
    let decision = planner.decide(&mut observer).map_err(|error| Status::internal(error.to_string()))?;

    let mut layout = current.clone();
    if let Some(chosen) = &decision.layout {
        // An antenna that stays keeps the very metres in which it came.
        let moves = problem.in_metres(chosen).positions.into_iter().zip(reach.travel(chosen));
        layout
            .positions
            .iter_mut()
            .zip(moves)
            .filter(|(_, (_, travel))| *travel > 1e-12)
            .for_each(|(position, (to, _))| *position = to);
    }
    let travel_m: Vec<f64> =
        current.positions.iter().zip(&layout.positions).map(|(a, b)| (a.x_m - b.x_m).hypot(a.y_m - b.y_m)).collect();
    let after = match problem.in_wavelengths(&layout) {
        chosen if chosen == start => start_score,
        chosen => kernel.score(&chosen),
    };
    let signature = signature(&method);
    Ok(api::Plan {
        action: if decision.layout.is_some() { api::Action::Move } else { api::Action::Stay }.into(),
        straight_moves_keep_spacing: reach
            .keeps_spacing(&problem.in_wavelengths(&layout), problem.scenario.min_spacing),
        port_indices: problem.port_indices(&layout),
        layout: Some(layout),
        min_rate_before_bps_hz: before.min_rate(),
        min_rate_after_bps_hz: after.min_rate(),
        sum_rate_before_bps_hz: before.sum_rate(),
        sum_rate_after_bps_hz: after.sum_rate(),
        tx_powers_dbm: problem.tx_powers_dbm(&after),
        rates_before_bps_hz: before.rates,
        rates_after_bps_hz: after.rates,
        total_travel_m: travel_m.iter().sum(),
        travel_m,
        optimizer: signature.optimizer,
        optimizer_version: signature.optimizer_version,
        optimizer_sha256: signature.optimizer_sha256,
        stop_reason: stop_reason(call, decision.stop_reason, after.value >= rule.target_rate).into(),
        features: problem.features(),
        elapsed: Some(api::duration(started.elapsed())),
        warnings: problem
            .warnings
            .iter()
            .cloned()
            .chain(repair)
            .chain(rule.no_time_warning())
            .chain(decision.warnings)
            .collect(),
    })
}

fn reach(problem: &ValidScenario, current: &api::Layout, request: &api::ReplanRequest) -> Result<Reach, Invalid> {
    let from = problem.layout(current).map_err(|invalid| invalid.within("layout"))?;
    let max_travel =
        Invalid::check_range("max_travel_m", request.max_travel_m.unwrap_or(f64::INFINITY), 0.0..=f64::INFINITY)?;
    let mut limits = vec![max_travel / problem.wavelength_m; from.len() / 2];
    for &antenna in &request.pinned_antennas {
        let rule = format!("has {antenna}; antennas are numbered from 0 to {}", limits.len() - 1);
        *limits.get_mut(antenna as usize).ok_or_else(|| Invalid::new("pinned_antennas", rule))? = 0.0;
    }
    Ok(Reach { from, limits })
}

/// All that the antennas can reach, a feasible layout in it, and a warning if that took a repair.
fn feasible_start(
    problem: &ValidScenario,
    reach: &Reach,
    is_late: &dyn Fn() -> bool,
) -> Result<(Space, Vec<f64>, Option<String>), Invalid> {
    let (violation, mut start) = (problem.violations(&reach.from).into_iter().next(), reach.from.clone());
    let refuse = |cause: &str| {
        Invalid::new("layout", format!("is infeasible: {}; {cause}", violation.as_deref().unwrap_or_default()))
    };
    let space = reach
        .circles(&problem.space)
        .map_err(|antenna| refuse(&format!("antenna {antenna} is pinned or too far away to get into the region")))?;
    let sweeps = (8 * REPAIR_WORK / reach.from.len().pow(2)).min(2000);
    if violation.is_some() && !space.repair_until(&mut start, sweeps, is_late) {
        let array = problem.fixed_array().map(|array| reach.assign(&problem.in_wavelengths(&array), is_late));
        let spare = array.clone().ok().filter(|array| space.contains(array));
        match spare.or_else(|| space.search_ports(&reach.from)) {
            Some(spare) => start = spare,
            // With nothing to fall back on, a repair that ran out of time is better finished than refused.
            None if is_late() && space.repair(&mut start, sweeps) => {}
            None => {
                return Err(array
                    .err()
                    .unwrap_or(refuse("no repair was found that keeps to the pinned antennas and max_travel_m")));
            }
        }
    }
    if violation.is_some() {
        // It is scored as it would be answered, so that it need not be scored again.
        let in_metres = problem.in_wavelengths(&problem.in_metres(&start));
        start = if space.contains(&in_metres) { in_metres } else { start };
    }
    Ok((
        space,
        start,
        violation.map(|violation| format!("the layout was infeasible, so the antennas must move: {violation}")),
    ))
}
