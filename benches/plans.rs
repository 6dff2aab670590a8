//! How many plans a server gives in a second, with routes, and the processor time that each takes. It takes a minute.

#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
#[path = "../tests/product/harness/mod.rs"]
mod harness;

use std::time::{Duration, Instant};

use harness::{Server, api, message};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};

const CELLS: usize = 50;
const PERIOD: Duration = Duration::from_secs(10);
/// Enough to keep the server's line from running dry.
const CALLERS_FOR_A_CORE: usize = 3;

struct Family {
    name: &'static str,
    antennas: u32,
    users: usize,
}

const FAMILIES: [Family; 3] = [
    Family { name: "paper-k5", antennas: 9, users: 5 },
    Family { name: "paper-k7", antennas: 9, users: 7 },
    Family { name: "mid", antennas: 16, users: 12 },
];

/// Users as in the paper, before and after every angle drifts with a standard deviation of 1°.
fn scenarios(family: &Family, random: &mut impl Rng) -> [Value; 2] {
    let mut users = [Vec::new(), Vec::new()];
    for _ in 0..family.users {
        let angles = [(); 2].map(|()| random.random_range(2.0..178.0));
        let drifted = angles.map(|angle: f64| angle + 3f64.sqrt() * random.random_range(-1.0..1.0));
        let loss_db = 40.0 + 28.0 * random.random_range(50f64..70.0).log10();
        for (users, [zenith, azimuth]) in users.iter_mut().zip([angles, drifted]) {
            users.push(
                json!({"zenith_deg": zenith, "azimuth_deg": azimuth, "path_loss_db": loss_db, "rician_factor": 6}),
            );
        }
    }
    users.map(|users| harness::scenario_with(&[("/antennas", json!(family.antennas)), ("/users", json!(users))]))
}

async fn requests(server: &Server, family: &Family) -> Vec<api::ReplanRequest> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut requests = Vec::new();
    for _ in 0..CELLS {
        let [before, after] = scenarios(family, &mut random);
        let search: api::OptimizeRequest = message(json!({"scenario": before, "limits": {"time_limit": "0.1s"}}));
        let solution =
            server.client().await.optimize(search).await.expect("the scenario is valid").into_inner().solution;
        let request = message(json!({"scenario": after, "motion": {"speed_m_s": 0.5}}));
        requests.push(api::ReplanRequest { layout: solution.and_then(|solution| solution.layout), ..request });
    }
    requests
}

/// Asks for one plan after another until the period is over, and returns their count.
async fn keep_planning(server: &Server, requests: &[api::ReplanRequest], first: usize) -> usize {
    let (mut client, started) = (server.client().await, Instant::now());
    let mut plans = 0;
    while started.elapsed() < PERIOD {
        client.replan(requests[(first + plans) % requests.len()].clone()).await.expect("the line has room");
        plans += 1;
    }
    plans
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    println!("| Cells like | Plans a second | Processor time a plan |\n|---|---|---|");
    for family in &FAMILIES {
        let server = Server::start(&[]);
        let requests = requests(&server, family).await;
        let before = server.processor_ticks();
        let callers = (0..CALLERS_FOR_A_CORE * fasopt_host::core_count())
            .map(|caller| keep_planning(&server, &requests, 7 * caller));
        let plans = futures_util::future::join_all(callers).await.into_iter().sum::<usize>() as f64;
        let milliseconds = 10.0 * (server.processor_ticks() - before) as f64 / plans;
        println!("| `{}` | {:.0} | {milliseconds:.1} ms |", family.name, plans / PERIOD.as_secs_f64());
    }
}
