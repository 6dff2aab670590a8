//! `fasopt sweep`.

mod calls;
pub mod paper;

use std::path::{Path, PathBuf};

use calls::Scorer;
use fasopt_study::sweep::Results;
use indicatif::ProgressBar;

use super::connection::{BatchArguments, Client};
use super::inputs::{Origins, TableArguments};
use super::{Failure, output};
use crate::files::sweep::Plan;
use crate::files::{self, Field};
use crate::request::Invalid;

#[derive(clap::Args)]
pub struct Arguments {
    /// The sweep, in TOML or JSON, as in examples/paper/; - reads standard input
    file: PathBuf,
    /// The folder for NAME.csv and NAME.svg, where NAME is that of the sweep's file
    #[arg(long, value_name = "DIR", default_value = ".")]
    out: PathBuf,
    /// Print the means as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    tables: TableArguments,
    #[command(flatten)]
    batch: BatchArguments,
}

pub async fn run(arguments: Arguments) -> Result<(), Failure> {
    let (file, label) = (&arguments.file, files::name(&arguments.file));
    let name = file
        .file_stem()
        .filter(|_| !files::is_standard_input(file))
        .map_or("sweep".into(), |stem| stem.to_string_lossy());
    let mut origins = Origins::default();
    let tables = arguments.tables.read(files::Panel::default(), &mut origins)?;
    let plan =
        Plan::read(Field::root(&files::read_tree(file)?), &name, file.parent().unwrap_or(Path::new(".")), &tables);
    let refuse = |invalid: Invalid| {
        Failure::BadInput(origins.reword(&invalid.to_string()).unwrap_or_else(|| format!("{label}: {invalid}")))
    };
    let mut plan = plan.map_err(refuse)?;
    let client = arguments.batch.connect().await?;
    plan.resolve_spread(&calls::optimizer_names(&client).await?).map_err(refuse)?;
    calls::rehearse(&plan, &client, &label).await?;
    let progress = output::progress_bar(plan.design.run_count());
    let results = run_and_store(&plan, &client, &arguments.batch, &progress, &arguments.out, &name).await?;
    drop(progress);
    output::warn(&results.warnings());
    output::tell(&format!("wrote {0}.csv and {0}.svg", arguments.out.join(&*name).display()));
    output::print(&if arguments.json { format!("{:#}", results.json()) } else { results.means(output::rate).text() })
}

/// Runs a sweep, and writes its table and chart. If it is cut short, what had finished is still written.
async fn run_and_store<'a>(
    plan: &'a Plan,
    client: &Client,
    batch: &BatchArguments,
    progress: &ProgressBar,
    folder: &Path,
    name: &str,
) -> Result<Results<'a>, Failure> {
    let [table, chart] = ["csv", "svg"].map(|extension| folder.join(format!("{name}.{extension}")));
    output::create_folder(folder)?;
    output::check_writable(&table).and(output::check_writable(&chart))?;
    let scorer = Scorer::new(plan, client);
    let mut runs = Vec::new();
    let keep = |run| {
        runs.push(run);
        progress.inc(1);
    };
    let work = plan.design.execute(batch.jobs(), async |key| scorer.outcome(key).await, keep);
    let ending = tokio::select! {
        ending = work => ending.map_err(|status| Failure::of_status(&status)),
        _ = tokio::signal::ctrl_c() => Err(Failure::other("interrupted")),
    };
    let finished = runs.len();
    let results = Results::new(&plan.design, runs);
    if finished > 0 {
        output::write(&table, &results.runs().csv())?;
        output::write(&chart, results.figure().svg().as_str().as_bytes())?;
    }
    if ending.is_err() && finished > 0 {
        output::tell(&format!("{} has the {finished} runs that had finished", table.display()));
    }
    ending.map(|()| results)
}
