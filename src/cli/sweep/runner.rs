//! Runs a sweep's searches through the service.

use fasopt_study::sweep::{Method, Point};
use futures_util::{StreamExt, stream};
use indicatif::ProgressBar;
use tonic::{Code, Status};

use crate::api;
use crate::cli::Failure;
use crate::cli::connection::{Client, patiently};
use crate::files::sweep::Plan;

/// One optimizer on one drop at one point.
pub struct Run {
    pub point: usize,
    pub variant: usize,
    pub drop: u64,
    /// The error is from an optimizer that gave no layout.
    pub score: Result<Score, String>,
}

pub struct Score {
    pub min_rate: f64,
    pub simulated_min_rate: Option<f64>,
    /// Without its layout and rates. The fixed array has none.
    pub solution: Option<api::Solution>,
}

/// Has the service check each optimizer's name and parameters at each point, on one evaluation.
pub async fn rehearse(plan: &Plan, client: &Client, file: &str) -> Result<(), Failure> {
    for (index, method) in plan.design.methods.iter().enumerate() {
        let Method::Optimizer(variant) = method else { continue };
        let mut requests: Vec<_> = plan.design.points().iter().map(|point| plan.request(point, 0, variant)).collect();
        requests.dedup_by(|a, b| a.parameters == b.parameters);
        for mut request in requests {
            request.limits = Some(api::Limits {
                max_evaluations: Some(1),
                time_limit: Some(prost_types::Duration { seconds: 1, nanos: 0 }),
                ..api::Limits::default()
            });
            let place = format!("{file}: optimizers[{index}]");
            match patiently(async || client.clone().optimize(request.clone()).await).await {
                Err(status) if status.code() != Code::Internal => {
                    return Err(Failure::of_call(&status, &[("optimizer", place.clone()), ("", place + ": ")]));
                }
                _ => {}
            }
        }
    }
    Ok(())
}

/// Adds finished runs to `runs`, drop after drop, so that an interrupted sweep is a smaller one.
pub async fn execute(
    plan: &Plan,
    client: &Client,
    jobs: usize,
    progress: &ProgressBar,
    runs: &mut Vec<Run>,
) -> Result<(), Status> {
    let points = &plan.design.points();
    let all = (0..plan.design.drops).flat_map(|drop| {
        (0..points.len())
            .flat_map(move |point| (0..plan.design.methods.len()).map(move |variant| (drop, point, variant)))
    });
    let mut finished = stream::iter(all)
        .map(|(drop, point, variant)| async move {
            let score = match patiently(async || score(plan, client.clone(), &points[point], drop, variant).await).await
            {
                Err(status) if status.code() == Code::Internal => Err(status.message().to_owned()),
                other => Ok(other?),
            };
            Ok::<_, Status>(Run { point, variant, drop, score })
        })
        .buffer_unordered(jobs);
    while let Some(run) = finished.next().await {
        runs.push(run?);
        progress.inc(1);
    }
    Ok(())
}

async fn score(plan: &Plan, mut client: Client, point: &Point, drop: u64, variant: usize) -> Result<Score, Status> {
    let mut solution = None;
    if let Method::Optimizer(variant) = &plan.design.methods[variant] {
        solution = client.optimize(plan.request(point, drop, variant)).await?.into_inner().solution;
    }
    let layout = solution.as_mut().and_then(|solution| solution.layout.take());
    let scenario = Some(plan.drifted(point, drop));
    let least = |rates: &[f64]| rates.iter().copied().fold(f64::INFINITY, f64::min);
    let (min_rate, simulated_min_rate) = if plan.design.simulation_draws.is_some() {
        let request = api::SimulateRequest {
            scenario,
            layout,
            draws: plan.design.simulation_draws,
            seed: Some(plan.design.seed + drop),
            ..Default::default()
        };
        let simulation = client.simulate(request).await?.into_inner().simulation.unwrap_or_default();
        (least(&simulation.rates_bps_hz), Some(least(&simulation.simulated_rates_bps_hz)))
    } else {
        let response =
            client.evaluate(api::EvaluateRequest { scenario, layouts: layout.into_iter().collect() }).await?;
        (response.into_inner().evaluations.pop().unwrap_or_default().min_rate_bps_hz, None)
    };
    let solution = solution.map(|solution| api::Solution { rates_bps_hz: Vec::new(), ..solution });
    Ok(Score { min_rate, simulated_min_rate, solution })
}
