//! Users with several paths, in every command.

use std::fs;

use serde_json::{Value, json};

use crate::harness::{
    assert_contains, numbers, read_csv, refusal, run, run_json, scenario_with, scenario_with_paths, words,
};

const HALL: &str = "examples/hall.toml --paths examples/paths.csv";
const HEADER: &str = "id,zenith_deg,azimuth_deg,path_loss_db";

fn rate(result: &Value) -> f64 {
    result["min_rate_bps_hz"].as_f64().unwrap()
}

#[test]
fn simulation_confirms_a_certified_solution_and_the_picture_shows_the_paths() {
    let folder = tempfile::tempdir().unwrap();
    let plot = folder.path().join("hall.svg");
    let solve = format!("solve {HALL} --certify --max-evaluations 2000 --plot {}", plot.display());
    let solution = run_json(&words(&solve), "");
    assert_eq!((&solution["features"], &solution["warnings"]), (&json!(["paths"]), &json!([])));
    assert!(rate(&solution) > 1.5 * solution["fixed_array_min_rate_bps_hz"].as_f64().unwrap());
    assert!(rate(&solution) < solution["upper_bound_bps_hz"].as_f64().unwrap());

    let simulation = run_json(&words(&format!("simulate {HALL} --layout - --draws 20000")), solution.to_string());
    assert_eq!(simulation["features"], json!(["paths"]));
    for (user, rate) in numbers(&solution["rates_bps_hz"]).into_iter().enumerate() {
        let interval = &simulation["confidence_intervals_bps_hz"][user];
        let [lower, upper] = ["lower", "upper"].map(|end| interval[end].as_f64().unwrap());
        assert!((lower..upper).contains(&rate) && upper - lower < 0.1 * rate, "{rate} against {interval}");
    }
    // Each of 12 antennas and 48 paths is two circles.
    assert_eq!(fs::read_to_string(plot).unwrap().matches("<circle").count(), 2 * (12 + 48));
}

#[test]
fn a_table_gives_the_users_in_the_order_of_their_first_rows() {
    let path = |zenith, azimuth, loss| json!({"zenith_deg": zenith, "azimuth_deg": azimuth, "path_loss_db": loss});
    let users = json!([
        {"tx_power_dbm": 20, "angle_error_deg": 2, "paths": [path(80, 60, 95), path(100, 20, 90)]},
        {"tx_power_dbm": 25, "angle_error_deg": 0, "paths": [path(70, 110, 91)]},
    ]);
    let expected = run_json(&["evaluate", "-"], scenario_with(&[("/users", users)]).to_string());
    let table = format!("{HEADER},Tx power (dBm),angle_error_deg\nz,80,60,95,20,2\na,70,110,91,25,0\nz,100,20,90,20,2");
    let evaluation = run_json(&words("evaluate examples/paper.toml --paths -"), table);
    assert_eq!(evaluation["rates_bps_hz"], expected["rates_bps_hz"]);
    assert_eq!(evaluation["features"], json!(["paths", "angle_error"]));
}

#[test]
fn names_that_differ_only_in_case_are_warned_of() {
    let output =
        run(&words("evaluate examples/paper.toml --paths -"), format!("{HEADER}\ngate,80,60,90\nGate.,70,20,95"));
    assert_contains(
        &String::from_utf8_lossy(&output.stderr),
        "\"gate\" in row 2 and \"Gate.\" in row 3 are taken as two users",
    );
    let accents = format!("{HEADER}\ncaf\u{e9},80,60,90\ncafe\u{301},70,20,95");
    let output = run(&words("evaluate examples/paper.toml --paths -"), accents);
    assert_contains(&String::from_utf8_lossy(&output.stderr), "are taken as two users");
}

#[test]
fn a_mistake_in_a_table_of_paths_is_named_by_its_row() {
    let cases = [
        (
            format!("{HEADER}\na,80,60,90\nb,80,60,90\na,80,60,-90"),
            "row 4, column path_loss_db is -90; a loss is positive",
        ),
        (format!("{HEADER}\na,80,60,90\n,80,60,90"), "row 3, column \"id\": the cell is empty"),
        (
            format!("{HEADER},tx_power_dbm\na,80,60,90,20\na,80,60,90,21"),
            "row 3, column tx_power_dbm is 21, but 20 in row 2",
        ),
        (format!("{HEADER},angle_error_deg\na,80,60,90,-1"), "row 2, column angle_error_deg is -1"),
        (format!("{HEADER},rician_factor\na,80,60,90,6"), "a path has no Rician factor"),
        ("zenith_deg,azimuth_deg,path_loss_db\n80,60,90".into(), "row 1 has no column id"),
        (format!("{HEADER}\n{}", "a,80,60,90\n".repeat(32_769)), "has 32769 paths; the most is 32768"),
    ];
    for (table, complaint) in cases {
        assert_contains(&refusal(&words("evaluate examples/paper.toml --paths -"), table), complaint);
    }
    assert_contains(
        &refusal(&words("evaluate examples/hall.toml --users examples/paths.csv"), ""),
        "give it to --paths",
    );
    assert_contains(
        &refusal(&words(&format!("evaluate {HALL} --users examples/users.csv")), ""),
        "cannot be used with",
    );
}

#[test]
fn a_mistake_in_a_users_paths_is_named_by_its_field() {
    let with_paths = |paths: Value| scenario_with(&[("/users", json!([{"paths": paths}]))]);
    let path = json!({"zenith_deg": 80, "azimuth_deg": 60, "path_loss_db": 90});
    let mut too_much_work = scenario_with_paths(500);
    too_much_work["antennas"] = json!(2000);
    let cases = [
        (scenario_with(&[("/users/1/paths", json!([path]))]), "users[1].zenith_deg is given beside paths"),
        (with_paths(json!([path, {"azimuth_deg": 60, "path_loss_db": 90}])), "users[0].paths[1].zenith_deg is missing"),
        (with_paths(json!([{"zenith_deg": 8, "azimuth_deg": 6, "path_loss_db": 900}])), "paths[0].path_loss_db is 900"),
        (scenario_with_paths(6554), "users has 32770 paths in all; the most is 32768"),
        (too_much_work, "antennas"),
    ];
    for (scenario, complaint) in cases {
        assert_contains(&refusal(&["evaluate", "-"], scenario.to_string()), complaint);
    }
}

#[test]
fn every_optimizer_gains_and_the_default_gains_most() {
    // The default sums these over pairs of paths, over pairs of antennas, and leaves most of the last out.
    for count in [2, 8, 60] {
        let solve = |optimizer: &str, seed: u32| {
            let line = format!("solve - --max-evaluations 2000 --optimizer {optimizer} --seed {seed}");
            let solution = run_json(&words(&line), scenario_with_paths(count).to_string());
            assert_eq!(solution["warnings"], json!([]));
            assert!(rate(&solution) > solution["fixed_array_min_rate_bps_hz"].as_f64().unwrap());
            rate(&solution)
        };
        // One search's rate varies with its seed, and with the processor, by as much as the default's lead.
        let total = |optimizer: &str| (0..12).map(|seed| solve(optimizer, seed)).sum::<f64>();
        let others = ["argmin", "ga", "nesterov", "random"].map(total);
        let default = total("relocate");
        assert!(others.iter().all(|other| default > *other), "{count}: {default} against {others:?}");
    }
}

#[test]
fn a_large_array_and_twenty_thousand_paths_are_solved() {
    let mut large = scenario_with_paths(20);
    large["antennas"] = json!(33);
    for scenario in [large, scenario_with_paths(4000)] {
        let solve = |optimizer| {
            run_json(&["solve", "-", "--max-evaluations", "400", "--optimizer", optimizer], scenario.to_string())
        };
        assert!(rate(&solve("relocate")) > 1.05 * rate(&solve("random")));
    }
}

#[test]
fn a_plan_gains_on_paths() {
    let fixed = run_json(&words(&format!("evaluate {HALL}")), "");
    let plan = run_json(&words(&format!("replan {HALL} --layout - --max-evaluations 2000")), fixed.to_string());
    assert_eq!((&plan["action"], &plan["features"]), (&json!("ACTION_MOVE"), &json!(["paths"])));
    assert_eq!(plan["min_rate_before_bps_hz"], fixed["min_rate_bps_hz"]);
    assert_eq!(
        run_json(&words(&format!("evaluate {HALL} --layout -")), plan.to_string())["rates_bps_hz"],
        plan["rates_after_bps_hz"]
    );
}

#[test]
fn a_sweep_drifts_every_path() {
    let folder = tempfile::tempdir().unwrap();
    let sweep = json!({
        "scenario": scenario_with_paths(3), "optimizers": ["relocate"], "drops": 4,
        "limits": {"max_evaluations": 1000}, "vary": {"drift_deg": [0, 5]},
    });
    let summary = run_json(&["sweep", "-", "--out", folder.path().to_str().unwrap()], sweep.to_string());
    let [exact, drifted] = [0, 1].map(|point| summary["means"][point]["mean_min_rate_bps_hz"].as_f64().unwrap());
    assert!(drifted < 0.9 * exact, "{summary}");
}

#[test]
fn sweeps_and_benchmarks_take_a_table_of_paths() {
    let folder = tempfile::tempdir().unwrap();
    let out = format!("--out {}", folder.path().display());
    let fixed = rate(&run_json(&words(&format!("evaluate {HALL}")), ""));
    let sweep = "scenario = 'examples/hall.toml'\noptimizers = ['fixed']\nvary.paths = [1, 8]";
    let means = run_json(&words(&format!("sweep - --paths examples/paths.csv {out}")), sweep)["means"].take();
    assert!(means[1]["mean_min_rate_bps_hz"] == fixed && means[0]["mean_min_rate_bps_hz"] != fixed, "{means}");
    let bench = format!("bench --seeds 1 --max-evaluations 9 --optimizer random {out}/bench --scenario");
    run_json(&words(&format!("{bench} {HALL}")), "");
    assert_eq!(read_csv(&folder.path().join("bench/runs.csv"))[0]["fixed_array_min_rate_bps_hz"], fixed.to_string());
    let message = refusal(&words(&format!("{bench} examples/hall.toml --paths -")), format!("{HEADER}\na,80,60,-90"));
    assert_contains(&message, "row 2, column path_loss_db is -90");
}
