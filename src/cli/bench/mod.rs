//! `fasopt bench`.

mod folder;
mod outputs;
mod settings;

use std::path::PathBuf;

use fasopt_study::arena::Report;
use fasopt_study::variant::Variant;
use folder::{Folder, Key};
use futures_util::{StreamExt, stream};
use settings::SettingsArguments;
use tonic::{Code, Status};

use super::connection::{BatchArguments, Client, patiently};
use super::{Failure, output};
use crate::api;

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder for the results; running again resumes it
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// A contender, as NAME or NAME:KEY=VALUE,KEY=VALUE; may be repeated [default: every optimizer]
    #[arg(long, value_name = "NAME")]
    optimizer: Vec<Variant>,
    /// Make only part I of N, counting from 1
    #[arg(long, value_name = "I/N", value_parser = parse_shard)]
    shard: Option<(usize, usize)>,
    /// Copy in the runs of other folders and report, without running anything
    #[arg(long, value_name = "DIR", num_args = 1.., conflicts_with_all = ["optimizer", "shard"])]
    merge: Vec<PathBuf>,
    /// Report on the runs that the folder has, without running anything
    #[arg(long, conflicts_with_all = ["optimizer", "shard"])]
    report_only: bool,
    /// Also write the runs to this folder in IOHprofiler's format
    #[arg(long, value_name = "DIR")]
    export_ioh: Option<PathBuf>,
    /// Print the leaderboards and tests as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    batch: BatchArguments,
    #[command(flatten)]
    settings: SettingsArguments,
}

fn parse_shard(text: &str) -> Result<(usize, usize), &'static str> {
    let numbers = text.split_once('/').and_then(|(part, parts)| Some((part.parse().ok()?, parts.parse().ok()?)));
    numbers.filter(|&(part, parts)| (1..=parts).contains(&part)).ok_or("write it as I/N, with I from 1 to N")
}

pub async fn run(arguments: Arguments) -> Result<(), Failure> {
    let mut sources = [&arguments.out].into_iter().chain(&arguments.merge).filter(|_| !arguments.settings.are_given());
    let stored = sources.find_map(|folder| folder::read_settings(folder).transpose()).transpose()?;
    if let (None, Some(first), false) = (&stored, arguments.merge.first(), arguments.settings.are_given()) {
        return Err(Failure::BadInput(format!("--merge {}: is no benchmark's folder", first.display())));
    }
    let settings = stored.map_or_else(|| arguments.settings.settings(), Ok)?;
    let mut field = None;
    if arguments.merge.is_empty() && !arguments.report_only {
        let client = arguments.batch.connect().await?;
        field = Some((contenders(&client, &arguments.optimizer, &settings).await?, client));
    }
    let mut folder = Folder::open(&arguments.out, &settings)?;
    arguments.merge.iter().try_for_each(|source| folder.absorb(source))?;
    if let Some((contenders, client)) = field {
        for (variant, identity) in &contenders {
            folder.check_identity(&variant.to_string(), identity.clone()).map_err(Failure::BadInput)?;
        }
        execute(&arguments, &client, &contenders, &mut folder).await?;
        folder.absorb(&arguments.out)?;
    }
    report(&arguments, &folder)
}

/// Each contender with its identity, once the service has accepted its name and parameters.
async fn contenders(
    client: &Client,
    chosen: &[Variant],
    settings: &api::BenchmarkSettings,
) -> Result<Vec<(Variant, String)>, Failure> {
    let list = client
        .clone()
        .list_optimizers(api::ListOptimizersRequest {})
        .await
        .map_err(|status| Failure::of_status(&status))?
        .into_inner();
    let every = list.optimizers.iter().map(|optimizer| Variant::plain(&optimizer.name));
    let mut variants = if chosen.is_empty() { every.collect() } else { chosen.to_vec() };
    variants.sort();
    variants.dedup();
    let mut contenders = Vec::new();
    for variant in variants {
        let request = api::OptimizeRequest {
            scenario: settings.problems[0].scenario.clone(),
            optimizer: Some(variant.optimizer.clone()),
            parameters: variant.parameters.clone(),
            // Any layout meets this target, so the request is checked and nothing runs.
            limits: Some(api::Limits { target_rate_bps_hz: Some(0.0), ..api::Limits::default() }),
            ..api::OptimizeRequest::default()
        };
        let sources = [("optimizer", "--optimizer".to_owned()), ("parameters.", format!("--optimizer {variant}: "))];
        let response = patiently(async || client.clone().optimize(request.clone()).await).await;
        let solution =
            response.map_err(|status| Failure::of_call(&status, &sources))?.into_inner().solution.unwrap_or_default();
        contenders.push((variant, folder::identity(&solution.optimizer_version, &solution.optimizer_sha256)));
    }
    Ok(contenders)
}

async fn execute(
    arguments: &Arguments,
    client: &Client,
    contenders: &[(Variant, String)],
    folder: &mut Folder,
) -> Result<(), Failure> {
    let (settings, (part, parts)) = (folder.settings.clone(), arguments.shard.unwrap_or((1, 1)));
    // A shard has every contender on its problems and seeds, so each pair is compared on one machine.
    let cells =
        (0..settings.problems.len()).flat_map(|problem| settings.seeds.iter().map(move |&seed| (problem, seed)));
    let all = cells.skip(part - 1).step_by(parts).flat_map(|(problem, seed)| {
        contenders.iter().map(move |(variant, _)| (variant, (problem, variant.to_string(), seed)))
    });
    let missing: Vec<(&Variant, PathBuf, Key)> = all
        .filter(|(_, key)| !folder.runs.contains_key(key))
        .map(|(variant, key)| (variant, folder.file(&key), key))
        .collect();
    let progress = output::progress_bar(missing.len() as u64);
    let request = |(variant, _, (problem, _, seed)): &(&Variant, PathBuf, Key)| api::BenchmarkRequest {
        suite: None,
        problems: vec![settings.problems[*problem].clone()],
        contenders: vec![api::Contender {
            optimizer: variant.optimizer.clone(),
            parameters: variant.parameters.clone(),
        }],
        seeds: vec![*seed],
        budget: settings.budget,
    };
    // Another command on the same folder may have made a run since this one began.
    let requests = missing.iter().filter(|(_, file, _)| !file.exists()).map(request);
    let mut finished = stream::iter(requests)
        .map(|request| patiently(async move || one_run(client.clone(), request.clone()).await))
        .buffer_unordered(arguments.batch.jobs());
    let mut made = 0;
    while let Some(run) = finished.next().await {
        folder.store(&run.map_err(|status| Failure::of_status(&status))?)?;
        progress.inc(1);
        made += 1;
    }
    progress.finish_and_clear();
    output::tell(&format!("made {made} runs; the report is {}", folder.path.join("report.html").display()));
    Ok(())
}

async fn one_run(mut client: Client, request: api::BenchmarkRequest) -> Result<api::Run, Status> {
    let mut runs = client.benchmark(request).await?.into_inner();
    let run = runs.message().await?.and_then(|response| response.run);
    // Reading to the end keeps the call from counting as cancelled.
    runs.message().await?;
    run.ok_or_else(|| Status::new(Code::Unavailable, "the server ended the call without a run"))
}

fn report(arguments: &Arguments, folder: &Folder) -> Result<(), Failure> {
    let machines = outputs::machines(folder);
    if machines.len() > 1 {
        output::warn(&[format!(
            "the runs come from several builds or processors: {}",
            Vec::from_iter(machines).join("; ")
        )]);
    }
    let runs = outputs::arena_runs(folder);
    let report = Report::new(&runs, outputs::budget(folder));
    outputs::write(folder, &report)?;
    arguments.export_ioh.iter().try_for_each(|target| outputs::export_ioh(folder, &runs, target))?;
    let text = if runs.is_empty() { "The folder has no runs yet.".into() } else { report.text() };
    output::print(&if arguments.json { format!("{:#}", report.json()) } else { text })
}
