//! The flags of the commands that run one optimizer.

use std::collections::BTreeMap;
use std::time::Duration;

use super::Failure;
use super::connection::{Client, PluginArguments, ServerArguments};
use crate::api;
use crate::bundled::DEFAULT_OPTIMIZER;

#[derive(clap::Args)]
#[command(next_help_heading = "Search (the first limit to be reached ends it)")]
pub struct SearchArguments {
    /// The optimizer; `fasopt optimizers` lists them and marks the default
    #[arg(long, value_name = "NAME")]
    pub optimizer: Option<String>,
    /// A setting of the optimizer; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = parse_parameter)]
    param: Vec<(String, String)>,
    /// The source of the optimizer's randomness
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// The time to search, such as 2s [default: 1s to solve, 100ms to replan, 60s with --max-evaluations]
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration, allow_hyphen_values = true)]
    time_limit: Option<Duration>,
    /// The most layouts to score; such a search repeats exactly
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    max_evaluations: Option<u64>,
    /// Stop at this value of the objective, in bit/s/Hz
    #[arg(long, value_name = "RATE", allow_negative_numbers = true)]
    target_rate: Option<f64>,
    /// Stop within this fraction of the upper bound [default: 1e-6]
    #[arg(long, value_name = "FRACTION", allow_negative_numbers = true)]
    relative_gap: Option<f64>,
    /// The number of searches that run side by side [default: 1]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    threads: Option<u32>,
    #[command(flatten)]
    server: ServerArguments,
    #[command(flatten)]
    plugins: PluginArguments,
}

const FLAGS: [(&str, &str); 7] = [
    ("optimizer", "--optimizer"),
    ("parameters.", "--param "),
    ("limits.time_limit", "--time-limit"),
    ("limits.max_evaluations", "--max-evaluations"),
    ("limits.target_rate_bps_hz", "--target-rate"),
    ("limits.relative_gap", "--relative-gap"),
    ("limits.threads", "--threads"),
];

fn parse_parameter(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(key, value)| (key.trim().into(), value.into())).ok_or("write it as KEY=VALUE")
}

impl SearchArguments {
    pub fn parameters(&self) -> Result<BTreeMap<String, String>, Failure> {
        let mut parameters = BTreeMap::new();
        for (key, value) in &self.param {
            if parameters.insert(key.clone(), value.clone()).is_some() {
                return Err(Failure::BadInput(format!("--param {key} is given twice")));
            }
        }
        Ok(parameters)
    }

    pub fn limits(&self) -> api::Limits {
        api::Limits {
            time_limit: self.time_limit.map(api::duration),
            max_evaluations: self.max_evaluations,
            target_rate_bps_hz: self.target_rate,
            relative_gap: self.relative_gap,
            threads: self.threads,
        }
    }

    pub async fn connect(&self) -> Result<Client, Failure> {
        self.server.connect_with(&self.plugins, Some(self.optimizer.as_deref().unwrap_or(DEFAULT_OPTIMIZER))).await
    }

    /// For [`Failure::of_call`]: these flags, a command's own, and the field that holds its layout's file.
    pub fn sources(flags: &[(&str, &str)], (field, file): (&str, &str)) -> Vec<(String, String)> {
        let flags = FLAGS.iter().chain(flags).map(|&(path, flag)| (path.into(), flag.into()));
        flags.chain([(format!("{field}."), format!("{file}: ")), (field.into(), format!("--{field} {file}"))]).collect()
    }
}
