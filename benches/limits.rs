//! How long calls take at the corners of the allowed sizes, and the server's memory. It takes a few minutes.
//!
//! Run it with `cargo bench --bench limits`, and with a part of a corner's name to run only that.

#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
#[path = "../tests/product/harness/mod.rs"]
mod harness;

use std::time::{Duration, Instant};

use harness::{Corner, OPTIMIZERS, Server, api, corners, message, run};
use serde_json::json;
use tonic::Request;

const MAX_TIME: Duration = Duration::from_secs(1);

/// The slowest optimizer's whole command with a limit of 100 ms.
fn slowest_command(corner: &Corner, command: &[&str]) -> String {
    let scenario = corner.scenario(0).to_string();
    let time = |optimizer: &'static str| {
        let started = Instant::now();
        let output =
            run(&[command, &["-", "--json", "--time-limit", "100ms", "--optimizer", optimizer]].concat(), &scenario);
        let printed = String::from_utf8_lossy(&output.stdout);
        if !output.status.success() || printed.contains("STOP_REASON_OPTIMIZER") {
            eprintln!(
                "{}, {optimizer}: {}",
                corner.name,
                String::from_utf8_lossy(&output.stderr).lines().last().unwrap_or("")
            );
        }
        (started.elapsed(), optimizer)
    };
    let (elapsed, optimizer) = OPTIMIZERS.map(time).into_iter().max().expect("there are optimizers");
    format!("{:.2} ({optimizer})", elapsed.as_secs_f64())
}

async fn timed<T>(call: impl Future<Output = T>) -> (f64, T) {
    let started = Instant::now();
    let answer = call.await;
    (started.elapsed().as_secs_f64(), answer)
}

/// The longest of several calls that ask for all the time that a server allows, and whether a deadline is met.
async fn on_a_server(corner: &Corner) -> String {
    let server = Server::start(&["--max-time", "1s"]);
    let (mut client, scenario) = (server.client().await, corner.scenario(0));
    let limits = json!({"time_limit": format!("{}s", MAX_TIME.as_secs()), "threads": 64});
    let search: api::OptimizeRequest = message(json!({"scenario": scenario, "limits": limits, "certify": true}));
    let plan: api::ReplanRequest = message(json!({"scenario": scenario, "limits": limits, "layout": corner.parked(0)}));
    let batch: api::EvaluateRequest = message(json!({"scenario": scenario, "layouts": vec![corner.parked(0); 40]}));
    let simulation: api::SimulateRequest =
        message(json!({"scenario": scenario, "draws": 10_000_000, "threads": 64, "combiners": ["COMBINER_MMSE"]}));
    let times = [
        timed(client.optimize(search.clone())).await.0,
        timed(client.replan(plan)).await.0,
        timed(client.evaluate(batch)).await.0,
        timed(client.simulate(simulation)).await.0,
    ];
    let mut request = Request::new(api::OptimizeRequest { certify: false, ..search });
    request.set_timeout(MAX_TIME);
    let answered = if client.optimize(request).await.is_ok() { "yes" } else { "no" };
    format!("{} | {answered} | {}", times.map(|time| format!("{time:.2}")).join(" | "), server.peak_megabytes())
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let wanted = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    let folder = tempfile::tempdir().expect("there is room for a folder");
    let parked = folder.path().join("parked.json");
    println!(
        "| Corner | solve | replan | with motion | Optimize | Replan | Evaluate | Simulate | Answers by a 1 s deadline | Server's MB |"
    );
    println!("|---|---|---|---|---|---|---|---|---|---|");
    for corner in corners().iter().filter(|corner| corner.name.contains(&wanted)) {
        std::fs::write(&parked, corner.parked(0).to_string()).expect("there is room for a file");
        let replan = ["replan", "--layout", &parked.to_string_lossy()];
        let routed = [&replan[..], &["--speed", "1", "--period", "10s"]].concat();
        let commands = [&["solve"], &replan[..], &routed].map(|command| slowest_command(corner, command));
        println!("| {} | {} | {} |", corner.name, commands.join(" | "), on_a_server(corner).await);
    }
}
