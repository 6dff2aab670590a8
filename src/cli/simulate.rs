//! `fasopt simulate`.

use fasopt_model::Feature;
use fasopt_study::table::{Cell, Table};
use fasopt_study::totals::Measure;

use super::connection::{ServerArguments, check_features};
use super::inputs::{LayoutArguments, ScenarioArguments};
use super::retry::with_retries;
use super::{Failure, output};
use crate::api;
use crate::request::features;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    #[command(flatten)]
    layout: LayoutArguments,
    /// The number of coherence blocks to draw [default: 100000]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    draws: Option<u64>,
    /// The source of the randomness
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Another receiver to try on the same draws; may be repeated
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    combiner: Vec<Combiner>,
    /// Give ergodic rates too
    #[arg(long)]
    ergodic: bool,
    /// Threads change the speed, and not the result [default: one for each core]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    threads: Option<u32>,
    /// Print the Simulation as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    server: ServerArguments,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Combiner {
    /// Maximum ratio
    Mrc = api::Combiner::Mrc as isize,
    /// Zero forcing
    Zf = api::Combiner::Zf as isize,
    /// Minimum mean squared error
    Mmse = api::Combiner::Mmse as isize,
}

pub async fn run(arguments: Arguments) -> Result<(), Failure> {
    let (scenario, origins) = arguments.scenario.read()?;
    let request = api::SimulateRequest {
        scenario: Some(scenario.clone()),
        layout: arguments.layout.read(&scenario)?,
        draws: arguments.draws,
        seed: Some(arguments.seed),
        combiners: arguments.combiner.iter().map(|&combiner| combiner as i32).collect(),
        ergodic: arguments.ergodic,
        threads: arguments.threads.or(arguments.server.is_local().then(|| fasopt_host::core_count().min(64) as u32)),
    };
    let progress = output::spinner();
    let mut client = arguments.server.connect().await?;
    let response = with_retries(async || client.simulate(request.clone()).await).await;
    drop(progress);
    let flags = [
        ("layout.", arguments.layout.source()),
        ("draws", "--draws".into()),
        ("threads", "--threads".into()),
        ("combiners", "--combiner".into()),
    ];
    let simulation = response
        .map_err(|status| origins.failure(&scenario, &status, &flags))?
        .into_inner()
        .simulation
        .unwrap_or_default();
    check_features(&scenario, &simulation.features)?;
    output::warn(&simulation.warnings);
    if arguments.json { output::print_json(&simulation) } else { output::print(&describe(&scenario, &simulation)) }
}

fn describe(scenario: &api::Scenario, simulation: &api::Simulation) -> String {
    let mut columns =
        vec![("MRC".to_owned(), &simulation.simulated_rates_bps_hz, &simulation.confidence_intervals_bps_hz)];
    for receiver in &simulation.receivers {
        let name = receiver.combiner().as_str_name().trim_start_matches("COMBINER_");
        if receiver.combiner() != api::Combiner::Mrc {
            columns.push((name.into(), &receiver.simulated_rates_bps_hz, &receiver.confidence_intervals_bps_hz));
        }
        if !receiver.ergodic_rates_bps_hz.is_empty() {
            columns.push((
                format!("{name} ergodic"),
                &receiver.ergodic_rates_bps_hz,
                &receiver.ergodic_intervals_bps_hz,
            ));
        }
    }
    let mut table =
        Table::new(["User", "Closed form"].into_iter().chain(columns.iter().map(|(name, ..)| name.as_str())));
    for (user, (name, rate)) in output::user_names(scenario).into_iter().zip(&simulation.rates_bps_hz).enumerate() {
        let simulated = columns.iter().map(|(_, rates, intervals)| {
            Cell::plain(format!(
                "{} ± {}",
                output::rate(rates[user]),
                output::rate(intervals[user].upper - rates[user])
            ))
        });
        table.rows.push([Cell::text(name), Cell::plain(output::rate(*rate))].into_iter().chain(simulated).collect());
    }
    if features::measure(&simulation.features) == Measure::SumRate {
        let sum = |rates: &Vec<f64>| Cell::plain(output::rate(rates.iter().sum()));
        let sums = [&simulation.rates_bps_hz].into_iter().chain(columns.iter().map(|(_, rates, _)| *rates)).map(sum);
        table.rows.push([Cell::text("Sum")].into_iter().chain(sums).collect());
    }
    if !simulation.tx_powers_dbm.is_empty() {
        table.header.push("Power (dBm)".into());
        table.rows.iter_mut().zip(&simulation.tx_powers_dbm).for_each(|(row, dbm)| row.push(Cell::fixed(*dbm, 3)));
    }
    let pairs = simulation.rates_bps_hz.iter().zip(&simulation.confidence_intervals_bps_hz);
    let inside = pairs.filter(|(rate, interval)| (interval.lower..=interval.upper).contains(rate)).count();
    let has_errors = simulation.features.iter().any(|name| name == Feature::AngleError.name());
    let caveat = if has_errors {
        "\nIt is of first order in the angles' errors, which are drawn in full. Where the two differ, trust the simulation."
    } else {
        ""
    };
    format!(
        "{}\nRates in bit/s/Hz from {} draws, with {}% confidence intervals.\nThe closed form is inside the MRC interval for {inside} of {} users.{caveat}",
        table.text(),
        simulation.draws,
        crate::request::Number(100.0 * simulation.confidence),
        simulation.rates_bps_hz.len(),
    )
}
