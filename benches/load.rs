//! A real server under load, on loopback. The client shares its cores. It takes a few minutes.
//!
//! Run it with `cargo bench --bench load`, and add `overload` for that part alone.

#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
#[path = "../tests/product/harness/mod.rs"]
mod harness;

use std::fs;
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use harness::{Server, api, build_faulty, message, scenario};
use serde_json::json;
use tonic::Code;
use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};

const PERIOD: Duration = Duration::from_secs(2);
const ROUNDS: u32 = 12;
const MIXED_CALLS: usize = 100_000;

fn search(optimizer: &str, limits: serde_json::Value) -> api::OptimizeRequest {
    message(json!({"scenario": scenario(), "optimizer": optimizer, "limits": limits}))
}

/// Calls a second, from `callers` that each call again as soon as they are answered.
async fn rate(callers: usize, call: impl AsyncFn()) -> f64 {
    let started = Instant::now();
    let caller = async |_| {
        let mut calls = 0;
        while started.elapsed() < PERIOD {
            call().await;
            calls += 1;
        }
        calls
    };
    join_all((0..callers).map(caller)).await.iter().sum::<u64>() as f64 / started.elapsed().as_secs_f64()
}

/// Offers calls at a steady rate, whatever comes back. Returns the answers a second, and the
/// 99th percentile of the health checks' milliseconds.
async fn offer(server: &Server, request: &api::OptimizeRequest, calls_a_second: f64) -> (f64, f64) {
    let (client, mut health) = (server.client().await, HealthClient::new(server.channel().await));
    let started = Instant::now();
    let send = async {
        let mut calls = Vec::new();
        while started.elapsed() < PERIOD {
            let (mut client, request) = (client.clone(), request.clone());
            calls.push(tokio::spawn(async move {
                client.optimize(request).await.map(drop).map_err(|status| status.code())
            }));
            tokio::time::sleep_until((started + Duration::from_secs_f64(calls.len() as f64 / calls_a_second)).into())
                .await;
        }
        let outcomes: Vec<_> =
            join_all(calls).await.into_iter().map(|outcome| outcome.expect("no call panics")).collect();
        assert!(outcomes.iter().all(|outcome| matches!(outcome, Ok(()) | Err(Code::ResourceExhausted))));
        outcomes.iter().flatten().count() as f64 / started.elapsed().as_secs_f64()
    };
    let probe = async {
        let mut delays = Vec::new();
        while started.elapsed() < PERIOD {
            let sent = Instant::now();
            health.check(HealthCheckRequest::default()).await.expect("health answers");
            delays.push(sent.elapsed());
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
        delays.sort();
        delays[delays.len() * 99 / 100].as_secs_f64() * 1e3
    };
    tokio::join!(send, probe)
}

/// What some work gives, and how many cores the server kept busy meanwhile.
async fn with_busy_cores<T>(server: &Server, work: impl Future<Output = T>) -> (T, f64) {
    let (ticks, started) = (server.processor_ticks(), Instant::now());
    let result = work.await;
    (result, (server.processor_ticks() - ticks) as f64 / 100.0 / started.elapsed().as_secs_f64())
}

/// Means over the rounds.
#[derive(Default)]
struct Throughput {
    answers_a_second: f64,
    busy_cores: f64,
}

impl Throughput {
    fn add_round(&mut self, answers_a_second: f64, busy_cores: f64) {
        self.answers_a_second += answers_a_second / f64::from(ROUNDS);
        self.busy_cores += busy_cores / f64::from(ROUNDS);
    }
}

async fn overload(server: &Server) {
    let (client, request) = (server.client().await, search("relocate", json!({"max_evaluations": 100_000})));
    let (mut peak, mut useful) = (Throughput::default(), Throughput::default());
    let mut delay = 0.0_f64;
    // The two loads take turns, so that a change in the machine's speed hits both.
    for _ in 0..ROUNDS {
        let call = async || _ = client.clone().optimize(request.clone()).await.expect("the queue has room");
        let (capacity, cores) = with_busy_cores(server, rate(8, call)).await;
        peak.add_round(capacity, cores);
        let ((answers, slowest), cores) = with_busy_cores(server, offer(server, &request, 10.0 * capacity)).await;
        useful.add_round(answers, cores);
        delay = delay.max(slowest);
    }
    let share = 100.0 * useful.answers_a_second / peak.answers_a_second;
    println!(
        "Optimize: {:.1} calls/s at its peak, and {share:.1}% of that when offered ten times as many",
        peak.answers_a_second
    );
    println!("For each second of the server's own processor time: {:.1}%", share * peak.busy_cores / useful.busy_cores);
    println!("Health checks meanwhile: {delay:.1} ms at the 99th percentile, in the worst round");
}

async fn evaluation(server: &Server) -> api::EvaluateRequest {
    let layout = server
        .evaluate(json!({"scenario": scenario()}))
        .await
        .expect("the scenario is valid")
        .evaluations
        .remove(0)
        .layout;
    api::EvaluateRequest { scenario: Some(message(scenario())), layouts: layout.into_iter().collect() }
}

async fn light_calls(server: &Server) {
    let (client, health, request) =
        (server.client().await, HealthClient::new(server.channel().await), evaluation(server).await);
    let checks =
        rate(16, async || _ = health.clone().check(HealthCheckRequest::default()).await.expect("health answers")).await;
    let scores =
        rate(16, async || _ = client.clone().evaluate(request.clone()).await.expect("the request is valid")).await;
    println!(
        "Evaluate: {scores:.0} calls/s, which is {:.0}% of the bare health check's {checks:.0}",
        100.0 * scores / checks
    );
}

fn footprint(server: &Server) -> String {
    let process = format!("/proc/{}", server.process.id());
    let status = fs::read_to_string(format!("{process}/status")).expect("the server lives");
    let memory = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).unwrap_or_default().trim();
    format!(
        "{memory}, {} descriptors, {} workers",
        fs::read_dir(format!("{process}/fd")).map_or(0, Iterator::count),
        server.workers().len()
    )
}

async fn soak(server: &Server) {
    let (client, evaluate) = (server.client().await, evaluation(server).await);
    let (short, long) =
        (search("relocate", json!({"max_evaluations": 80})), search("ga", json!({"time_limit": "60s"})));
    let crash = search("faulty", json!({}));
    let call = async |number: usize| {
        let mut client = client.clone();
        match number % 50 {
            0 => _ = client.optimize(crash.clone()).await.expect("it gives a layout before it crashes"),
            1 => assert!(tokio::time::timeout(Duration::from_millis(2), client.optimize(long.clone())).await.is_err()),
            2 => {
                _ = client
                    .optimize_stream(api::OptimizeStreamRequest {
                        scenario: long.scenario.clone(),
                        ..Default::default()
                    })
                    .await
            }
            3 => _ = client.optimize(api::OptimizeRequest::default()).await.expect_err("it has no scenario"),
            4..20 => _ = client.optimize(short.clone()).await.expect("the queue has room"),
            _ => _ = client.evaluate(evaluate.clone()).await.expect("the request is valid"),
        }
    };
    for done in (0..MIXED_CALLS).step_by(MIXED_CALLS / 5) {
        let caller = async |first| {
            for number in (first..MIXED_CALLS / 5).step_by(7) {
                call(number).await;
            }
        };
        join_all((0..7).map(caller)).await;
        tokio::time::sleep(Duration::from_millis(200)).await;
        println!("After {:>6} mixed calls: {}", done + MIXED_CALLS / 5, footprint(server));
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let plugins = tempfile::tempdir().expect("there is room for a folder");
    build_faulty(&plugins.path().join("faulty.so"), &["-DDEFAULT_FAULT=SEGFAULT"]);
    let server = Server::start(&["--plugin-dir", &plugins.path().to_string_lossy()]);
    overload(&server).await;
    if std::env::args().any(|argument| argument == "overload") {
        return;
    }
    light_calls(&server).await;
    soak(&server).await;
}
