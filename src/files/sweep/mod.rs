//! A sweep file, and the scenarios that it stands for.

mod axis;
mod population;

use std::path::Path;
use std::time::Duration;

use fasopt_study::drops;
use fasopt_study::variant::Variant;

use self::axis::{Axis, DRIFT, USERS};
use self::population::Population;
use crate::api::user::VerticalAngle;
use crate::bundled::DEFAULT_OPTIMIZER;
use crate::files::{self, Field};
use crate::request::{Invalid, StopRule, ValidScenario};
use crate::service::Quotas;
use crate::{api, setups};

/// What a sweep's list of optimizers calls the fixed array.
pub const FIXED: &str = "fixed";
const MAX_RUNS: u64 = 2_000_000;
const MAX_PANELS: usize = 36;
const DEFAULT_EVALUATIONS: u64 = 20_000;

pub struct Plan {
    pub title: String,
    pub drops: u64,
    pub seed: u64,
    pub variants: Vec<Variant>,
    pub limits: api::Limits,
    pub simulation_draws: Option<u64>,
    /// The first is the chart's x axis. The others make its panels.
    pub axes: Vec<Axis>,
    site: api::Scenario,
    /// Used if the site has no users of its own.
    population: Population,
}

impl Plan {
    /// Reads a sweep and checks every scenario of it. A scenario's file is looked for in `folder`.
    pub fn read(root: Field, name: &str, folder: &Path) -> Result<Self, Invalid> {
        let keys =
            ["title", "drops", "seed", "optimizers", "limits", "simulation_draws", "scenario", "distribution", "vary"];
        let root = root.with_keys(&keys)?;
        let count = |key, least, most| root.get(key).map(|field| field.count(least, most)).transpose();
        let site = match root.get("scenario") {
            None => setups::paper_site(),
            Some(field) => match field.text() {
                Ok(file) => files::read_scenario(&folder.join(file))
                    .map_err(|error| Invalid::new("scenario", format!("is {}", error.0)))?,
                Err(_) => field.message()?,
            },
        };
        if !site.users.is_empty() && root.get("distribution").is_some() {
            return Err(Invalid::new(
                "distribution",
                "is given beside the scenario's own users; give only one of them",
            ));
        }
        let plan = Self {
            title: root.get("title").map_or(Ok(name), |title| title.text())?.into(),
            drops: count("drops", 1, MAX_RUNS)?.unwrap_or(if site.users.is_empty() { 50 } else { 1 }),
            seed: count("seed", 0, (1 << 53) - 1)?.unwrap_or(0),
            variants: variants(root.get("optimizers"))?,
            limits: limits(root.get("limits"))?,
            simulation_draws: count("simulation_draws", 100, 1_000_000_000)?,
            axes: Axis::read_all(&Invalid::require("vary", root.get("vary"))?)?,
            population: Population::read(root.get("distribution"))?,
            site,
        };
        plan.check().map(|()| plan)
    }

    fn check(&self) -> Result<(), Invalid> {
        let panels = self.axes[1..].iter().fold(1usize, |count, axis| count.saturating_mul(axis.values.len()));
        if panels > MAX_PANELS {
            return Err(Invalid::new(
                "vary",
                format!("makes {panels} panels from the fields after its first; the most is {MAX_PANELS}"),
            ));
        }
        let runs = self.drops.saturating_mul((panels * self.axes[0].values.len() * self.variants.len()) as u64);
        if runs > MAX_RUNS {
            return Err(Invalid::value(
                "drops",
                self.drops as f64,
                format!("that makes {runs} runs, and the most is {MAX_RUNS}"),
            ));
        }
        for point in self.points() {
            let locate = |invalid: Invalid| Invalid {
                complaint: format!("{} (at {})", invalid.complaint, self.describe(&point, 0)),
                ..invalid
            };
            let wanted = self.value(&point, USERS).unwrap_or(0.0);
            if !self.site.users.is_empty() && wanted as usize > self.site.users.len() {
                return Err(Invalid::value(
                    "vary.users",
                    wanted,
                    format!("the scenario has only {}", self.site.users.len()),
                ));
            }
            for drop in 0..self.drops {
                let problem = ValidScenario::new(Some(&self.scenario(&point, drop))).map_err(locate)?;
                if drop == 0 {
                    problem.fixed_array().map_err(locate)?;
                }
            }
        }
        Ok(())
    }

    /// Every combination of the axes' values. The first axis changes fastest.
    pub fn points(&self) -> Vec<Vec<f64>> {
        self.axes.iter().fold(vec![Vec::new()], |points, axis| {
            axis.values
                .iter()
                .flat_map(|value| points.iter().map(move |point| [point.as_slice(), &[*value]].concat()))
                .collect()
        })
    }

    /// A point in words, without its first `skip` axes.
    pub fn describe(&self, point: &[f64], skip: usize) -> String {
        self.axes
            .iter()
            .zip(point)
            .skip(skip)
            .map(|(axis, value)| format!("{} = {value}", axis.key))
            .collect::<Vec<_>>()
            .join(", ")
    }

    fn value(&self, point: &[f64], key: &str) -> Option<f64> {
        self.axes.iter().position(|axis| axis.key == key).map(|index| point[index])
    }

    /// A drop has the same users at every point, as far as the point has room for them.
    pub fn scenario(&self, point: &[f64], drop: u64) -> api::Scenario {
        let (mut scenario, count) = (self.site.clone(), self.value(point, USERS).map(|count| count as usize));
        if scenario.users.is_empty() {
            scenario.users = self.population.draw(self.seed, drop, count);
        }
        scenario.users.truncate(count.unwrap_or(usize::MAX));
        self.axes.iter().zip(point).for_each(|(axis, value)| (axis.set)(&mut scenario, *value));
        scenario
    }

    /// The scenario in which a layout is scored, after its users have drifted.
    pub fn drifted(&self, point: &[f64], drop: u64) -> api::Scenario {
        let mut scenario = self.scenario(point, drop);
        if let Some(deviation) = self.value(point, DRIFT) {
            let mut drift = drops::drift(self.seed, drop, deviation);
            for user in &mut scenario.users {
                let zenith = match user.vertical_angle {
                    Some(VerticalAngle::ElevationDeg(elevation)) => 90.0 - elevation,
                    Some(VerticalAngle::ZenithDeg(zenith)) => zenith,
                    None => continue,
                };
                let [zenith, azimuth] = drift([zenith, user.azimuth_deg()]);
                (user.vertical_angle, user.azimuth_deg) = (Some(VerticalAngle::ZenithDeg(zenith)), Some(azimuth));
            }
        }
        scenario
    }

    pub fn request(&self, point: &[f64], drop: u64, variant: &Variant) -> api::OptimizeRequest {
        let mut parameters = variant.parameters.clone();
        parameters.extend(
            self.axes.iter().zip(point).filter_map(|(axis, value)| Some((axis.parameter()?.into(), value.to_string()))),
        );
        api::OptimizeRequest {
            scenario: Some(self.scenario(point, drop)),
            optimizer: Some(variant.optimizer.clone()),
            parameters,
            seed: Some(self.seed + drop),
            limits: Some(self.limits),
            ..api::OptimizeRequest::default()
        }
    }
}

fn variants(field: Option<Field>) -> Result<Vec<Variant>, Invalid> {
    let Some(field) = field else { return Ok(vec![Variant::plain(DEFAULT_OPTIMIZER), Variant::plain(FIXED)]) };
    let mut variants = Vec::new();
    for item in field.items()? {
        let text = item.text()?;
        let refuse = |rule: &str| Invalid::new(&item.path, format!("is {text:?}; {rule}"));
        match text.parse::<Variant>().map_err(|rule| refuse(&rule))? {
            variant if variants.contains(&variant) => return Err(refuse("that is listed twice")),
            variant if variant.optimizer == FIXED && variant != Variant::plain(FIXED) => {
                return Err(refuse("the fixed array has no parameters"));
            }
            variant => variants.push(variant),
        }
    }
    Ok(variants)
}

fn limits(field: Option<Field>) -> Result<api::Limits, Invalid> {
    let Some(field) = field else {
        return Ok(api::Limits { max_evaluations: Some(DEFAULT_EVALUATIONS), ..api::Limits::default() });
    };
    let field = field.with_keys(&["time_limit", "max_evaluations", "relative_gap", "target_rate_bps_hz"])?;
    let time = |time: Field| {
        time.text()
            .ok()
            .and_then(|text| humantime::parse_duration(text).ok())
            .ok_or_else(|| time.refuse("a time such as \"100ms\""))
    };
    let number = |key| field.get(key).map(|field| field.number()).transpose();
    let limits = api::Limits {
        time_limit: field.get("time_limit").map(time).transpose()?.map(api::duration),
        max_evaluations: field.get("max_evaluations").map(|count| count.count(1, 1 << 52)).transpose()?,
        relative_gap: number("relative_gap")?,
        target_rate_bps_hz: number("target_rate_bps_hz")?,
        threads: None,
    };
    StopRule::new(Some(limits), Duration::ZERO, Quotas::private().time).map(|_| limits)
}
