//! A sweep's runs, gathered by point and method.

use std::ops::Range;

use super::{Design, Point, Run, Score};
use crate::statistics::{mean, quantiles};
use crate::totals::{Measure, Totals};

/// The runs of a sweep that have finished, which may be fewer than all.
pub struct Results<'a> {
    pub(super) design: &'a Design,
    pub(super) points: Vec<Point>,
    /// In order of key.
    pub(super) runs: Vec<Run>,
    /// In the same order. A point and method with no score has none.
    pub(super) summaries: Vec<Summary>,
}

/// One method's rates at one point, over the drops.
pub(super) struct Summary {
    pub point: usize,
    pub method: usize,
    pub drops: usize,
    pub measure: Measure,
    pub mean: Totals,
    /// These two are of the measure.
    pub percentile_5: f64,
    pub percentile_95: f64,
    pub simulated_mean: Option<Totals>,
}

fn mean_of(totals: &[Totals]) -> Totals {
    let of = |measure| mean(&totals.iter().map(|totals| totals.get(measure)).collect::<Vec<_>>());
    Totals { min_rate: of(Measure::MinRate), sum_rate: Some(of(Measure::SumRate)) }
}

impl Summary {
    fn of(runs: &[Run]) -> Option<Self> {
        let scores: Vec<&Score> = runs.iter().filter_map(|run| run.outcome.as_ref().ok()).collect();
        let measure = scores.first()?.measure;
        let totals: Vec<Totals> = scores.iter().map(|score| score.totals).collect();
        let simulated: Option<Vec<Totals>> = scores.iter().map(|score| score.simulated).collect();
        let values: Vec<f64> = totals.iter().map(|totals| totals.get(measure)).collect();
        let [percentile_5, percentile_95] = quantiles(&values, [0.05, 0.95]);
        Some(Self {
            point: runs[0].key.point,
            method: runs[0].key.method,
            drops: values.len(),
            measure,
            mean: mean_of(&totals),
            percentile_5,
            percentile_95,
            simulated_mean: simulated.as_deref().map(mean_of),
        })
    }

    /// The mean of the measure.
    pub fn value(&self) -> f64 {
        self.mean.get(self.measure)
    }

    /// The same from the simulations.
    pub fn simulated_value(&self) -> Option<f64> {
        self.simulated_mean.map(|totals| totals.get(self.measure))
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

    /// What some points maximize, if they agree.
    pub(super) fn measure(&self, points: &Range<usize>) -> Option<Measure> {
        let shown = self.summaries.iter().filter(|summary| points.contains(&summary.point));
        Measure::common(shown.map(|summary| summary.measure))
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
