//! Runs in the format of IOHprofiler, for IOHanalyzer and `iohinspector`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde_json::json;

use super::Run;

/// The files of an export, by their paths inside its folder. Paths are made of numbers alone.
///
/// Each problem is a function, numbered from 1, and each seed is a run of its one instance.
pub fn files(runs: &[Run], problem_names: &[&str]) -> Vec<(PathBuf, String)> {
    let mut groups = BTreeMap::<&str, BTreeMap<usize, Vec<&Run>>>::new();
    for run in runs {
        groups.entry(&run.contender).or_default().entry(run.problem).or_default().push(run);
    }
    let mut files = Vec::new();
    for ((contender, problems), number) in groups.into_iter().zip(1..) {
        let folder = PathBuf::from(format!("contender-{number}"));
        for (problem, runs) in problems {
            let (function, dimension) = (problem + 1, runs[0].dimension);
            let data = format!("data_f{function}/IOHprofiler_f{function}_DIM{dimension}.dat");
            let summary = |run: &&Run| {
                let found_at = run.trace.last().map_or(1, |point| point.evaluations.max(1));
                json!({ "instance": 1, "evals": run.effort.evaluations.max(1), "best": { "evals": found_at, "y": run.rate, "x": [] } })
            };
            let description = json!({
                "version": "0.3.15",
                "suite": "fasopt",
                "function_id": function,
                "function_name": problem_names[problem],
                "maximization": true,
                "experiment_attributes": [{ "objective": runs[0].measure.key() }],
                "algorithm": { "name": contender, "info": if runs[0].uses_structure { "counts its own evaluations" } else { "" } },
                "attributes": ["evaluations", "raw_y"],
                "scenarios": [{ "dimension": dimension, "path": data, "runs": runs.iter().map(summary).collect::<Vec<_>>() }],
            });
            files.push((folder.join(format!("IOHprofiler_f{function}.json")), description.to_string()));
            files.push((folder.join(data), runs.iter().map(|run| trace(run)).collect()));
        }
    }
    files
}

/// The format wants a line for the first evaluation, for each improvement and for the last evaluation.
fn trace(run: &Run) -> String {
    let improvements = run.trace.iter().map(|point| (point.evaluations.max(1), point.totals.get(run.measure)));
    let points: BTreeMap<u64, f64> = [(1, run.start_rate)]
        .into_iter()
        .chain(improvements)
        .chain([(run.effort.evaluations.max(1), run.rate)])
        .collect();
    points
        .iter()
        .fold("evaluations raw_y\n".into(), |text, (evaluations, rate)| text + &format!("{evaluations} {rate:?}\n"))
}
