//! Tells the Python package which runs a contender has yet to make, and where to store them.

use std::path::PathBuf;

use fasopt_study::arena::store::{Folder, MissingRun, Shard};
use serde_json::{Value, json};

use crate::cli::{Failure, output};
use crate::files::benchmark;

#[derive(clap::Args)]
pub struct Arguments {
    folder: PathBuf,
    /// The name as a JSON string, which can hold characters that an argument cannot
    #[arg(value_parser = |text: &str| serde_json::from_str::<String>(text))]
    contender: String,
}

/// Prints each run's problem by its place in the settings, its seed, and the name of its file under `runs/`.
pub fn run(arguments: Arguments) -> Result<(), Failure> {
    let folder = Folder::open(&arguments.folder, benchmark::FORMAT)?;
    let describe = |run: MissingRun| {
        let file = run.file.file_name().unwrap_or_default().to_string_lossy();
        json!({ "problem": run.key.problem, "seed": run.key.seed, "file": file })
    };
    let missing: Value = folder.missing(&[arguments.contender], Shard::WHOLE).into_iter().map(describe).collect();
    output::print(&missing.to_string())
}
