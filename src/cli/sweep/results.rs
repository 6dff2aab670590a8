//! A sweep's runs as tables and as a chart.

use fasopt_study::chart::{Figure, Panel, Point};
use fasopt_study::statistics::{mean, quantiles};
use fasopt_study::sweep::{self, Design, Method};
use fasopt_study::table::{Cell, Table};

use super::runner::{Run, Score};
use crate::api;
use crate::cli::output;

/// One optimizer's rates at one point, over the drops.
struct Summary {
    drops: usize,
    mean: f64,
    spread: [f64; 2],
    simulated: Option<f64>,
}

pub struct Results<'a> {
    design: &'a Design,
    points: Vec<sweep::Point>,
    runs: Vec<Run>,
}

impl<'a> Results<'a> {
    pub fn new(design: &'a Design, mut runs: Vec<Run>) -> Self {
        runs.sort_by_key(|run| (run.point, run.variant, run.drop));
        Self { design, points: design.points(), runs }
    }

    /// What went wrong, once for each optimizer.
    pub fn warnings(&self) -> Vec<String> {
        let trouble = |run: &Run| match &run.score {
            Err(error) => Some(error.clone()),
            Ok(score) => score
                .solution
                .as_ref()?
                .warnings
                .iter()
                .find(|warning| !warning.starts_with("no layout can separate"))
                .cloned(),
        };
        let describe = |(index, variant)| {
            let troubles: Vec<_> = self.runs.iter().filter(|run| run.variant == index).filter_map(trouble).collect();
            Some(format!(
                "{} runs of {variant} had an error or a warning, such as: {}",
                troubles.len(),
                troubles.first()?
            ))
        };
        self.design.methods.iter().enumerate().filter_map(describe).collect()
    }

    fn table(&self, columns: &[&str]) -> Table {
        Table::new(
            self.design.axes.iter().map(|axis| axis.key.as_str()).chain(["optimizer"]).chain(columns.iter().copied()),
        )
    }

    fn row(&self, point: usize, variant: usize, cells: impl IntoIterator<Item = Cell>) -> Vec<Cell> {
        self.points[point]
            .values
            .iter()
            .map(Cell::plain)
            .chain([Cell::text(self.design.methods[variant].to_string())])
            .chain(cells)
            .collect()
    }

    /// One row for each run.
    pub fn runs(&self) -> Table {
        let columns = "drop min_rate_bps_hz simulated_min_rate_bps_hz upper_bound_bps_hz evaluations gradient_evaluations elapsed_s stop_reason notes";
        let row = |run: &Run| {
            let score = run.score.as_ref().ok();
            let solution = score.and_then(|score| score.solution.as_ref());
            let cells = [
                Cell::plain(run.drop),
                Cell::optional(score.map(|score| score.min_rate)),
                Cell::optional(score.and_then(|score| score.simulated_min_rate)),
                Cell::optional(solution.map(|solution| solution.upper_bound_bps_hz)),
                Cell::optional(solution.map(|solution| solution.evaluations)),
                Cell::optional(solution.map(|solution| solution.gradient_evaluations)),
                Cell::optional(solution.map(|solution| api::seconds(solution.elapsed))),
                Cell::optional(solution.map(|solution| solution.stop_reason().as_str_name())),
                Cell::text(
                    run.score
                        .as_ref()
                        .err()
                        .cloned()
                        .or(solution.map(|solution| solution.warnings.join("; ")))
                        .unwrap_or_default(),
                ),
            ];
            self.row(run.point, run.variant, cells)
        };
        Table { rows: self.runs.iter().map(row).collect(), ..self.table(&columns.split(' ').collect::<Vec<_>>()) }
    }

    fn summary(&self, point: usize, variant: usize) -> Option<Summary> {
        let runs = &self.runs[self.runs.partition_point(|run| (run.point, run.variant) < (point, variant))..];
        let runs = runs.iter().take_while(|run| (run.point, run.variant) == (point, variant));
        let scores: Vec<&Score> = runs.filter_map(|run| run.score.as_ref().ok()).collect();
        let rates: Vec<f64> = scores.iter().map(|score| score.min_rate).collect();
        let simulated: Option<Vec<f64>> = scores.iter().map(|score| score.simulated_min_rate).collect();
        (!rates.is_empty()).then(|| Summary {
            drops: rates.len(),
            mean: mean(&rates),
            spread: quantiles(&rates, [0.05, 0.95]),
            simulated: simulated.as_deref().map(mean),
        })
    }

    fn summaries(&self) -> impl Iterator<Item = (usize, usize, Summary)> {
        let all = (0..self.points.len())
            .flat_map(|point| (0..self.design.methods.len()).map(move |variant| (point, variant)));
        all.filter_map(|(point, variant)| Some((point, variant, self.summary(point, variant)?)))
    }

    /// One row for each point and optimizer.
    pub fn means(&self) -> Table {
        let row = |(point, variant, summary): (_, _, Summary)| {
            let rates = [summary.mean, summary.spread[0], summary.spread[1]].into_iter().chain(summary.simulated);
            self.row(
                point,
                variant,
                [Cell::plain(summary.drops)].into_iter().chain(rates.map(output::rate).map(Cell::plain)),
            )
        };
        let columns = ["drops", "mean (bit/s/Hz)", "5%", "95%", "simulated"];
        Table {
            rows: self.summaries().map(row).collect(),
            ..self.table(&columns[..4 + usize::from(self.design.simulation_draws.is_some())])
        }
    }

    /// The means, for programs.
    pub fn json(&self) -> serde_json::Value {
        let row = |(point, variant, summary): (usize, usize, Summary)| {
            let values = self
                .design
                .axes
                .iter()
                .zip(&self.points[point].values)
                .map(|(axis, value)| (axis.key.clone(), (*value).into()));
            serde_json::json!({
                "point": serde_json::Map::from_iter(values),
                "optimizer": self.design.methods[variant].to_string(),
                "drops": summary.drops,
                "mean_min_rate_bps_hz": summary.mean,
                "percentile_5_bps_hz": summary.spread[0],
                "percentile_95_bps_hz": summary.spread[1],
                "mean_simulated_min_rate_bps_hz": summary.simulated,
            })
        };
        serde_json::json!({ "title": self.design.title, "means": self.summaries().map(row).collect::<Vec<_>>() })
    }

    pub fn figure(&self) -> Figure {
        let (design, across) = (self.design, &self.design.axes[0]);
        let series = |first: usize, variant| {
            let point = |(point, &x)| {
                let Summary { drops, mean, spread, simulated } = self.summary(point, variant)?;
                Some(Point { x, y: mean, spread: (drops > 1).then_some(spread), check: simulated })
            };
            (first..).zip(&across.values).filter_map(point).collect()
        };
        let panel = |first: usize| Panel {
            title: design.describe_panel(&self.points[first]),
            axes: [across.label.clone(), "Minimum rate (bit/s/Hz)".into()],
            log_x: across.values[0] > 0.0 && across.values[across.values.len() - 1] >= 100.0 * across.values[0],
            series: (0..design.methods.len()).map(|variant| series(first, variant)).collect(),
        };
        let drops = self.summaries().map(|(.., summary)| summary.drops).min().unwrap_or(0);
        let spread =
            (drops > 1).then(|| format!("Means over {drops} drops. Bars run from the 5th to the 95th percentile."));
        let rings =
            design.simulation_draws.map(|draws| format!("Rings are simulated, with {draws} draws for each layout."));
        Figure {
            title: design.title.clone(),
            legend: design.methods.iter().map(Method::legend).collect(),
            notes: spread.into_iter().chain(rings).collect(),
            panels: (0..self.points.len()).step_by(across.values.len()).map(panel).collect(),
            shared_y: true,
        }
    }
}
