//! The files that are made from a folder's runs. They can be deleted, and are made again.

use std::collections::BTreeSet;
use std::path::Path;

use fasopt_study::arena::{self, Budget, Effort, Report, TracePoint, ioh};
use fasopt_study::table::{Cell, Table};

use super::folder::Folder;
use crate::api;
use crate::api::budget::Limit;
use crate::cli::{Failure, output};

const RUN_COLUMNS: &str = "family problem contender seed min_rate_bps_hz fixed_array_min_rate_bps_hz upper_bound_bps_hz evaluations \
    gradient_evaluations elapsed_s stop_reason failure uses_structure over_network optimizer_version optimizer_sha256 build processor";

/// Every run of a folder has both parts, or it would not have been taken in.
fn parts(folder: &Folder) -> impl Iterator<Item = (usize, &api::Run, &api::Solution, &api::Trace)> {
    folder
        .runs
        .iter()
        .filter_map(|((problem, ..), run)| Some((*problem, run, run.solution.as_ref()?, run.trace.as_ref()?)))
}

fn points(trace: &api::Trace) -> impl Iterator<Item = TracePoint> {
    (0..trace.evaluations.len()).map(|index| TracePoint {
        evaluations: trace.evaluations[index],
        elapsed_s: trace.elapsed_s[index],
        rate: trace.min_rates_bps_hz[index],
    })
}

pub fn budget(folder: &Folder) -> Budget {
    match folder.settings.budget.and_then(|budget| budget.limit) {
        Some(Limit::MaxEvaluations(count)) => Budget::Evaluations(count),
        Some(Limit::TimeLimit(time)) => Budget::Seconds(api::seconds(Some(time))),
        None => unreachable!("settings without a budget are refused"),
    }
}

pub fn arena_runs(folder: &Folder) -> Vec<arena::Run> {
    let convert = |(problem, run, solution, trace): (usize, &api::Run, &api::Solution, &api::Trace)| arena::Run {
        problem,
        family: run.family.clone(),
        dimension: 2 * solution.layout.as_ref().map_or(0, |layout| layout.positions.len()),
        contender: run.contender.clone(),
        seed: solution.seed,
        start_rate: solution.fixed_array_min_rate_bps_hz,
        rate: solution.min_rate_bps_hz,
        upper_bound: solution.upper_bound_bps_hz,
        effort: Effort { evaluations: solution.evaluations, gradient_evaluations: solution.gradient_evaluations },
        trace: points(trace).collect(),
        failed: !run.failure.is_empty(),
        uses_structure: run.uses_structure,
        over_network: run.over_network,
    };
    parts(folder).map(convert).collect()
}

fn key_cells(run: &api::Run, solution: &api::Solution) -> Vec<Cell> {
    vec![Cell::text(&run.family), Cell::text(&run.problem), Cell::text(&run.contender), Cell::plain(solution.seed)]
}

/// Each distinct machine and build that made runs.
pub fn machines(folder: &Folder) -> BTreeSet<String> {
    folder.runs.values().map(|run| format!("{} on {}", run.build, run.processor)).collect()
}

fn settings(folder: &Folder) -> Table {
    let settings = &folder.settings;
    let budget = match budget(folder) {
        Budget::Seconds(seconds) => format!("{seconds} s a run, on one thread"),
        Budget::Evaluations(count) => format!("{count} evaluations a run"),
    };
    let suite = if settings.suite_version > 0 {
        format!(", with version {} of the suite", settings.suite_version)
    } else {
        String::new()
    };
    let expected = settings.problems.len() * settings.seeds.len();
    let describe = |(_, run, solution, _): (usize, &api::Run, &api::Solution, _)| {
        (run.contender.clone(), super::folder::identity(&solution.optimizer_version, &solution.optimizer_sha256))
    };
    let contenders = parts(folder).map(describe).collect::<BTreeSet<_>>().into_iter().map(|(name, identity)| {
        let made = folder.runs.values().filter(|run| run.contender == name).count();
        ("Contender", format!("{name}, {identity}: {made} of {expected} runs"))
    });
    let facts = [
        ("Budget", budget),
        ("Problems", format!("{}{suite}", settings.problems.len())),
        ("Seeds", format!("{:?}", settings.seeds)),
    ];
    let rows =
        facts.into_iter().chain(machines(folder).into_iter().map(|machine| ("Machine", machine))).chain(contenders);
    Table {
        rows: rows.map(|(name, value)| vec![Cell::text(name), Cell::text(value)]).collect(),
        ..Table::new(["Setting", "Value"])
    }
}

pub fn write(folder: &Folder, report: &Report) -> Result<(), Failure> {
    let key_columns = || RUN_COLUMNS.split(' ').take(4);
    let mut runs = Table::new(RUN_COLUMNS.split_whitespace());
    let mut traces = Table::new(key_columns().chain(["evaluations", "elapsed_s", "min_rate_bps_hz"]));
    let mut failures = Table::new(key_columns().chain(["failure"]));
    for (_, run, solution, trace) in parts(folder) {
        let row = |cells: &[Cell]| [&key_cells(run, solution), cells].concat();
        let rates = [solution.min_rate_bps_hz, solution.fixed_array_min_rate_bps_hz, solution.upper_bound_bps_hz]
            .map(Cell::plain);
        let effort = [
            Cell::plain(solution.evaluations),
            Cell::plain(solution.gradient_evaluations),
            Cell::plain(api::seconds(solution.elapsed)),
        ];
        let ending = [
            Cell::plain(solution.stop_reason().as_str_name()),
            Cell::text(&run.failure),
            Cell::plain(run.uses_structure),
            Cell::plain(run.over_network),
        ];
        let origin = [
            Cell::text(&solution.optimizer_version),
            Cell::text(&solution.optimizer_sha256),
            Cell::text(&run.build),
            Cell::text(&run.processor),
        ];
        runs.rows.push(row(&[&rates[..], &effort, &ending, &origin].concat()));
        let trace = [TracePoint { evaluations: 0, elapsed_s: 0.0, rate: solution.fixed_array_min_rate_bps_hz }]
            .into_iter()
            .chain(points(trace));
        traces.rows.extend(trace.map(|point| {
            row(&[Cell::plain(point.evaluations), Cell::plain(point.elapsed_s), Cell::plain(point.rate)])
        }));
        failures.rows.extend((!run.failure.is_empty()).then(|| row(&[Cell::text(&run.failure)])));
    }
    let files = [
        ("runs.csv", runs.csv()),
        ("traces.csv", traces.csv()),
        ("leaderboard.md", report.markdown().into()),
        ("leaderboard.tex", report.latex().into()),
        ("report.html", report.html(&[("Failures", failures), ("Settings", settings(folder))]).into()),
    ];
    files.iter().try_for_each(|(name, content)| output::write(&folder.path.join(name), content))
}

pub fn export_ioh(folder: &Folder, runs: &[arena::Run], target: &Path) -> Result<(), Failure> {
    let names: Vec<_> = folder.settings.problems.iter().map(|problem| problem.name.as_str()).collect();
    ioh::files(runs, &names).into_iter().try_for_each(|(path, content)| {
        let path = target.join(path);
        path.parent().into_iter().try_for_each(output::create_folder)?;
        output::write(&path, content.as_bytes())
    })
}
