//! `Replan`.

mod planner;

use std::time::{Duration, Instant};

use fasopt_model::{Reach, Space, Tradeoff};
use planner::Planner;
use tonic::Status;

use super::Call;
use super::search::{Method, stop_reason};
use crate::api;
use crate::request::{Invalid, StopRule, ValidScenario};

const DEFAULT_TIME: Duration = Duration::from_millis(100);
const DEFAULT_MIN_GAIN: f64 = 0.005;
const DEFAULT_TRAVEL_COST: f64 = 0.09;
const REPAIR_WORK: usize = 100_000_000;

pub async fn replan(call: Call, request: api::ReplanRequest) -> Result<api::ReplanResponse, Status> {
    let turn = call.turn(request.limits.and_then(|limits| limits.threads)).await?;
    Ok(api::ReplanResponse { plan: Some(call.spawn(turn, move |call| plan(call, &request)).await?) })
}

fn plan(call: &Call, request: &api::ReplanRequest) -> Result<api::Plan, Status> {
    let (started, problem) = (Instant::now(), ValidScenario::new(request.scenario.as_ref())?);
    let current = Invalid::require("layout", request.layout.as_ref())?;
    let reach = reach(&problem, current, request)?;
    let min_gain = Invalid::check_range("min_gain", request.min_gain.unwrap_or(DEFAULT_MIN_GAIN), 0.0..=1e6)?;
    let travel_cost =
        Invalid::check_range("travel_cost", request.travel_cost.unwrap_or(DEFAULT_TRAVEL_COST), 0.0..=1e6)?;
    let method = Method::choose(call, request.optimizer.as_deref(), &request.parameters)?;
    let rule = StopRule::new(request.limits, DEFAULT_TIME, call.quotas().time)?;
    let (space, start, repair) = feasible_start(&problem, &reach)?;

    let mut kernel = problem.objective.kernel();
    // A move must reach `min_gain` and be worth more than staying, unless it cannot be avoided.
    let staying = repair.is_none().then(|| kernel.value(&start));
    let least_rate = staying.map_or(0.0, |rate| rate * (1.0 + min_gain.max(1e-9)));
    let tradeoff =
        Tradeoff { kernel: problem.objective.kernel(), reach: &reach, space: &space, price: travel_cost, least_rate };
    let warnings = problem.warnings.iter().cloned().chain(repair).collect();
    let mut planner = Planner { call: call.clone(), problem: &problem, method: &method, tradeoff, warnings };
    let ((worth, best), ending) = planner.search(&rule, request.seed(), &start)?;
    let chosen = staying.is_none_or(|rate| worth > rate.ln()).then_some(best);

    let mut layout = current.clone();
    if let Some(chosen) = &chosen {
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
    let mut rates = [current, &layout].map(|_| vec![0.0; problem.objective.users()]);
    let min_rate_before_bps_hz = kernel.rates(&reach.from, &mut rates[0]);
    let min_rate_after_bps_hz = kernel.rates(&problem.in_wavelengths(&layout), &mut rates[1]);
    let ([rates_before_bps_hz, rates_after_bps_hz], signature) = (rates, method.signature());
    Ok(api::Plan {
        action: if chosen.is_some() { api::Action::Move } else { api::Action::Stay }.into(),
        straight_moves_keep_spacing: reach.keeps_spacing(&problem.in_wavelengths(&layout), problem.space.min_spacing),
        layout: Some(layout),
        rates_before_bps_hz,
        rates_after_bps_hz,
        min_rate_before_bps_hz,
        min_rate_after_bps_hz,
        total_travel_m: travel_m.iter().sum(),
        travel_m,
        optimizer: signature.optimizer,
        optimizer_version: signature.optimizer_version,
        optimizer_sha256: signature.optimizer_sha256,
        stop_reason: stop_reason(call, ending, min_rate_after_bps_hz >= rule.target_rate).into(),
        elapsed: Some(api::duration(started.elapsed())),
        warnings: planner.warnings,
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
fn feasible_start(problem: &ValidScenario, reach: &Reach) -> Result<(Space, Vec<f64>, Option<String>), Invalid> {
    let (violation, mut start) = (problem.violations(&reach.from).into_iter().next(), reach.from.clone());
    let refuse = |cause: &str| {
        Invalid::new("layout", format!("is infeasible: {}; {cause}", violation.as_deref().unwrap_or_default()))
    };
    let space = reach
        .restrict(&problem.space, |_| f64::INFINITY)
        .map_err(|antenna| refuse(&format!("antenna {antenna} is pinned or too far away to get into the region")))?;
    if violation.is_some() && !space.repair(&mut start, (8 * REPAIR_WORK / reach.from.len().pow(2)).min(2000)) {
        start = reach.assign(&problem.in_wavelengths(&problem.fixed_array()?));
        if !space.contains(&start) {
            return Err(refuse("no repair was found that keeps to the pinned antennas and max_travel_m"));
        }
    }
    Ok((
        space,
        start,
        violation.map(|violation| format!("the layout was infeasible, so the antennas must move: {violation}")),
    ))
}
