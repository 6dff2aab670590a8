//! `Simulate` and `fasopt simulate`.

use serde_json::{Value, json};
use tonic::{Code, Request};

use crate::harness::{
    DEADLINE, Server, api, assert_contains, eventually, message, refusal, run, run_json, scenario, scenario_with,
    stdout,
};

fn numbers(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}

#[test]
fn the_closed_form_is_inside_each_interval_on_any_number_of_threads() {
    let faint = scenario_with(&[("/tx_power_dbm", json!(-20))]).to_string().replace("factor\":6", "factor\":0.1");
    let simulation = run_json(&["simulate", "-", "--threads", "1"], &faint);
    assert_eq!(simulation["draws"], "100000");
    assert_eq!(simulation["rates_bps_hz"], run_json(&["evaluate", "-"], &faint)["rates_bps_hz"]);
    for (user, rate) in numbers(&simulation["rates_bps_hz"]).into_iter().enumerate() {
        let end = |key: &str| simulation["confidence_intervals_bps_hz"][user][key].as_f64().unwrap();
        assert!(end("lower") < rate && rate < end("upper"));
    }
    assert_eq!(simulation, run_json(&["simulate", "-", "--threads", "3"], &faint));
    assert_contains(&stdout(&run(&["simulate", "-"], &faint)), "inside the MRC interval for 5 of 5 users");
}

#[test]
fn better_receivers_come_on_request() {
    let simulation =
        run_json(&["simulate", "-", "--draws", "2000", "--combiner", "zf,mmse", "--ergodic"], scenario().to_string());
    let receivers = simulation["receivers"].as_array().unwrap();
    assert_eq!(
        receivers.iter().map(|receiver| &receiver["combiner"]).collect::<Vec<_>>(),
        ["COMBINER_MRC", "COMBINER_ZF", "COMBINER_MMSE"]
    );
    assert!(
        numbers(&receivers[2]["ergodic_rates_bps_hz"])[0] > 3.0 * numbers(&receivers[0]["ergodic_rates_bps_hz"])[0]
    );
}

#[test]
fn zero_forcing_says_what_it_cannot_do() {
    let zero_forcing = ["simulate", "-", "--draws", "500", "--combiner", "zf"];
    assert_contains(
        &refusal(&zero_forcing, scenario_with(&[("/antennas", json!(4))]).to_string()),
        "cannot serve 5 users with 4 antennas",
    );
    let twins = scenario_with(&[("/users/1/zenith_deg", json!(80)), ("/users/1/azimuth_deg", json!(60))]).to_string();
    assert_contains(&run_json(&zero_forcing, &twins)["warnings"].to_string(), "by their scattering alone");
    assert_contains(
        &refusal(&zero_forcing, twins.replace("factor\":6", "factor\":\"Infinity\"")),
        "cannot separate users[1]",
    );
    assert_contains(&refusal(&["simulate", "-", "--draws", "1"], twins), "--draws is 1");
}

#[tokio::test]
async fn a_simulation_ends_when_it_is_cancelled_or_late() {
    let server = Server::start(&["--max-draws", "1000000000"]);
    let endless = || message::<api::SimulateRequest>(json!({"scenario": scenario(), "draws": 1_000_000_000}));
    let mut client = server.client().await;
    tokio::select! {
        _ = client.simulate(endless()) => panic!("the simulation ended by itself"),
        () = eventually("it runs", async || server.is_computing().await) => {}
    }
    eventually("it stops", async || !server.is_computing().await).await;

    let mut request = Request::new(endless());
    request.set_timeout(DEADLINE);
    assert_eq!(client.simulate(request).await.unwrap_err().code(), Code::DeadlineExceeded);
}
