//! Angles that are not exact.

use serde_json::{Value, json};

use crate::harness::{assert_contains, numbers, refusal, run_json, scenario, scenario_with, words};

fn with_error(degrees: f64) -> String {
    scenario_with(&[("/angle_error_deg", json!(degrees))]).to_string()
}

#[test]
fn a_users_own_error_replaces_the_scenarios() {
    let rates = |scenario: Value| run_json(&["evaluate", "-"], scenario.to_string());
    let fields = [0, 1, 2, 3, 4].map(|user| format!("/users/{user}/angle_error_deg"));
    let all = |degrees: u32| fields.iter().map(|field| (field.as_str(), json!(degrees))).collect::<Vec<_>>();
    let shared = rates(scenario_with(&[("/angle_error_deg", json!(3))]));
    assert_eq!(shared["features"], json!(["angle_error"]));
    assert_ne!(shared["rates_bps_hz"], rates(scenario())["rates_bps_hz"]);
    assert_eq!(rates(scenario_with(&all(3))), shared);
    assert_eq!(rates(scenario_with(&[all(0), vec![("/angle_error_deg", json!(3))]].concat())), rates(scenario()));
}

#[test]
fn a_robust_solution_keeps_its_bound_and_simulation_agrees() {
    let solution = run_json(&words("solve - --certify --max-evaluations 3000"), with_error(2.0));
    assert_eq!(solution["features"], json!(["angle_error"]));
    assert!(solution["min_rate_bps_hz"].as_f64() < solution["upper_bound_bps_hz"].as_f64());
    let layout = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&layout, solution.to_string()).unwrap();
    let simulate = format!("simulate - --draws 20000 --layout {}", layout.path().display());
    let simulated = numbers(&run_json(&words(&simulate), with_error(2.0))["simulated_rates_bps_hz"]);
    for (rate, simulated) in numbers(&solution["rates_bps_hz"]).into_iter().zip(simulated) {
        assert!((rate / simulated - 1.0).abs() < 0.03, "{rate} against {simulated}");
    }
}

#[test]
fn a_sweep_shows_that_a_robust_layout_keeps_more_than_a_plain_one() {
    let folder = tempfile::tempdir().unwrap();
    let sweep = "drops = 6\nlimits.max_evaluations = 2000\nvary.angle_error_deg = [0, 4]
        optimizers = ['relocate', { optimizer = 'relocate', assumed_angle_error_deg = 0 }]";
    let means = run_json(&["sweep", "-", "--out", folder.path().to_str().unwrap()], sweep)["means"].take();
    let [exact, same, robust, plain] = [0, 1, 2, 3].map(|row| means[row]["mean_min_rate_bps_hz"].as_f64().unwrap());
    assert!(exact == same && exact > robust && robust > 1.05 * plain, "{means}");
    assert_contains(
        &std::fs::read_to_string(folder.path().join("sweep.svg")).unwrap(),
        "relocate, planned for exact angles",
    );
}

#[test]
fn an_impossible_error_is_refused_and_a_large_one_is_warned_of() {
    assert_contains(&refusal(&["evaluate", "-"], with_error(-1.0)), "angle_error_deg is -1");
    let undefined = scenario_with(&[("/users/2/angle_error_deg", json!("NaN"))]);
    assert_contains(&refusal(&["evaluate", "-"], undefined.to_string()), "users[2].angle_error_deg is NaN");
    let solution = run_json(&words("solve - --max-evaluations 500"), with_error(180.0));
    assert_contains(solution["warnings"][0].as_str().unwrap(), "the closed form is rough");
    let long = scenario_with(&[("/angle_error_deg", json!(5)), ("/region/width_m", json!(3))]);
    let solution = run_json(&words("solve - --max-evaluations 9"), long.to_string());
    assert_contains(solution["warnings"][0].as_str().unwrap(), "paths that graze the array");
}
