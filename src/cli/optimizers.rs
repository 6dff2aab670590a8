//! `fasopt optimizers`.

use super::connection::{PluginArguments, ServerArguments};
use super::retry::with_retries;
use super::{Failure, output};
use crate::api;
use crate::request::Number;

#[derive(clap::Args)]
pub struct Arguments {
    /// Print the list as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    server: ServerArguments,
    #[command(flatten)]
    plugins: PluginArguments,
}

pub async fn run(arguments: Arguments) -> Result<(), Failure> {
    let mut client = arguments.server.connect_with(&arguments.plugins, None).await?;
    let list = with_retries(async || client.list_optimizers(api::ListOptimizersRequest {}).await).await;
    let list = list.map_err(|status| Failure::of_status(&status))?.into_inner();
    if arguments.json {
        return output::print_json(&list);
    }
    let mut lines = Vec::new();
    for optimizer in &list.optimizers {
        let default = if optimizer.name == list.default_optimizer { " (default)" } else { "" };
        let source = if optimizer.file.is_empty() { "built in" } else { &optimizer.file };
        lines.push(format!("{} {}{default}, {source}", optimizer.name, optimizer.version));
        lines.push(format!("  {}", optimizer.summary));
        let features = if optimizer.features.is_empty() { "none".into() } else { optimizer.features.join(", ") };
        lines.push(format!("  Features: {features}"));
        lines.extend(optimizer.parameters.iter().map(describe));
        lines.push(String::new());
    }
    if !list.rejected_files.is_empty() {
        lines.push("Files that are not in use:".into());
        lines.extend(list.rejected_files.iter().map(|rejected| format!("  {}: {}", rejected.file, rejected.reason)));
    }
    output::print(&lines.iter().map(|line| output::printable(line) + "\n").collect::<String>())
}

fn describe(parameter: &api::Parameter) -> String {
    let values = match (parameter.minimum, parameter.maximum) {
        (Some(least), Some(most)) => format!(" [{} to {}]", Number(least), Number(most)),
        _ if parameter.choices.is_empty() => String::new(),
        _ => format!(" [{}]", parameter.choices.join(", ")),
    };
    format!("    {:<22} {}{values}", format!("{}={}", parameter.name, parameter.default_value), parameter.help)
}
