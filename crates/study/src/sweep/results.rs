//! A sweep's runs, gathered by point and method.

use super::{Design, Point, Run, Score};
use crate::statistics::{mean, quantiles};

/// The runs of a sweep that have finished, which may be fewer than all.
pub struct Results<'a> {
    pub(super) design: &'a Design,
    pub(super) points: Vec<Point>,
    /// In order of key.
    pub(super) runs: Vec<Run>,
    /// In the same order. A point and method with no score has none.
    pub(super) summaries: Vec<Summary>,
}

/// One method's minimum rates at one point, over the drops.
pub(super) struct Summary {
    pub point: usize,
    pub method: usize,
    pub drops: usize,
    pub mean: f64,
    pub percentile_5: f64,
    pub percentile_95: f64,
    pub simulated_mean: Option<f64>,
}

impl Summary {
    fn of(runs: &[Run]) -> Option<Self> {
        let scores: Vec<&Score> = runs.iter().filter_map(|run| run.outcome.as_ref().ok()).collect();
        if scores.is_empty() {
            return None;
        }
        let rates: Vec<f64> = scores.iter().map(|score| score.min_rate).collect();
        let simulated: Option<Vec<f64>> = scores.iter().map(|score| score.simulated_min_rate).collect();
        let [percentile_5, percentile_95] = quantiles(&rates, [0.05, 0.95]);
        Some(Self {
            point: runs[0].key.point,
            method: runs[0].key.method,
            drops: rates.len(),
            mean: mean(&rates),
            percentile_5,
            percentile_95,
            simulated_mean: simulated.as_deref().map(mean),
        })
    }
}

impl<'a> Results<'a> {
    /// Gathers runs that are in any order.
    pub fn new(design: &'a Design, mut runs: Vec<Run>) -> Self {
        runs.sort_by_key(|run| run.key);
        let groups = runs.chunk_by(|a, b| a.key.point == b.key.point && a.key.method == b.key.method);
        let summaries = groups.filter_map(Summary::of).collect();
        Self { design, points: design.points(), runs, summaries }
    }

    /// What went wrong, once for each optimizer.
    pub fn warnings(&self) -> Vec<String> {
        let describe = |(index, method)| {
            let troubles: Vec<_> = self.runs.iter().filter(|run| run.key.method == index).filter_map(trouble).collect();
            let example = troubles.first()?;
            Some(format!("{} runs of {method} had an error or a warning, such as: {example}", troubles.len()))
        };
        self.design.methods.iter().enumerate().filter_map(describe).collect()
    }
}

fn trouble(run: &Run) -> Option<&str> {
    match &run.outcome {
        Err(error) => Some(error),
        Ok(score) => score.search.as_ref()?.notable_warning.as_deref(),
    }
}
