//! Ports, in every command.

use std::collections::HashSet;
use std::fs;

use serde_json::{Value, json};

use crate::harness::{
    Server, assert_contains, build_c, build_rust, numbers, read_csv, refusal, repository, run, run_json, scenario_with,
    scenario_with_paths, stdout, words,
};

fn on_grid(pitch_m: f64) -> Value {
    scenario_with(&[("/region/port_pitch_m", pitch_m.into())])
}

fn position(x: f64, y: f64) -> Value {
    json!({"x_m": x, "y_m": y})
}

/// Neighbours are too close for two antennas.
fn ring() -> Vec<Value> {
    let port = |step: u32| (f64::from(step) * 9f64.to_radians()).sin_cos();
    (0..40).map(port).map(|(sin, cos)| position(0.28 * cos, 0.28 * sin)).collect()
}

fn on_ring() -> Value {
    scenario_with(&[("/region/ports", ring().into())])
}

fn points(positions: &Value) -> Vec<[f64; 2]> {
    positions
        .as_array()
        .unwrap()
        .iter()
        .map(|position| ["x_m", "y_m"].map(|key| position[key].as_f64().unwrap()))
        .collect()
}

fn distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

/// Holds an answer's indices against its positions, and those against the spacing.
#[track_caller]
fn assert_on_ports(answer: &Value, scenario: &Value) {
    let port = |index: usize| match scenario["region"]["port_pitch_m"].as_f64() {
        Some(pitch) => {
            let side = (0.6 / pitch + 1e-9) as usize + 1;
            [index % side, index / side].map(|step| (step as f64 - (side - 1) as f64 / 2.0) * pitch)
        }
        None => points(&scenario["region"]["ports"])[index],
    };
    let (positions, indices) = (points(&answer["layout"]["positions"]), numbers(&answer["port_indices"]));
    assert_eq!(json!([positions.len(), indices.len()]), json!([scenario["antennas"], scenario["antennas"]]));
    for (antenna, (&position, index)) in positions.iter().zip(indices).enumerate() {
        assert!(distance(position, port(index as usize)) < 1e-12, "{answer}");
        assert!(positions[..antenna].iter().all(|&other| distance(other, position) > 0.05 - 1e-9), "{answer}");
    }
}

#[test]
fn every_optimizer_gains_on_ports_and_old_plugins_do_too() {
    let veteran = build_rust("tests/fixtures/abi-1-rust", "veteran", "");
    let folder = tempfile::tempdir().unwrap();
    fs::copy(veteran, folder.path().join("veteran.so")).unwrap();
    build_c(&repository("examples/c-plugin/pso.c"), &folder.path().join("pso.so"), &[]);
    let server = Server::start(&["--plugin-dir", folder.path().to_str().unwrap()]);
    for scenario in [on_grid(0.05), on_grid(0.011), on_ring()] {
        let solve = |optimizer: &str| {
            let line = format!("solve - --server {} --max-evaluations 3000 --optimizer {optimizer}", server.url);
            let solution = run_json(&words(&line), scenario.to_string());
            assert_on_ports(&solution, &scenario);
            assert_eq!((&solution["features"], &solution["warnings"]), (&json!(["ports"]), &json!([])), "{optimizer}");
            let rate = solution["min_rate_bps_hz"].as_f64().unwrap();
            assert!(rate > solution["fixed_array_min_rate_bps_hz"].as_f64().unwrap(), "{optimizer}");
            rate
        };
        let others =
            ["ao", "argmin", "ga", "nesterov", "random", "swarm", "pso", "veteran --param colour=green --param step=1"]
                .map(solve);
        let default = solve("relocate");
        assert!(others.iter().all(|other| default > 0.97 * other), "{default} against {others:?}");
    }
}

#[test]
fn the_default_finds_what_a_proof_does_in_every_model() {
    let models = [
        json!({}),
        json!({"angle_error_deg": 2}),
        json!({"objective": "sum_rate"}),
        json!({"power_control": true}),
        json!({"known_channels": true, "combiner": "zf"}),
        json!({"known_channels": true, "combiner": "mmse", "objective": "sum_rate"}),
    ];
    for model in models {
        let mut scenario = scenario_with_paths(3);
        scenario["antennas"] = 5.into();
        scenario["region"]["port_pitch_m"] = 0.2.into();
        scenario.as_object_mut().unwrap().extend(model.as_object().unwrap().clone());
        let key = if model["objective"].is_null() { "min_rate_bps_hz" } else { "sum_rate_bps_hz" };
        let proved = run_json(&words("solve - --certify --optimizer random --max-evaluations 5"), scenario.to_string());
        assert_on_ports(&proved, &scenario);
        assert_eq!(
            (&proved["upper_bound_bps_hz"], &proved["stop_reason"]),
            (&proved[key], &json!("STOP_REASON_BOUND_REACHED"))
        );
        let searched = run_json(&words("solve - --max-evaluations 20000"), scenario.to_string());
        let share = searched[key].as_f64().unwrap() / proved[key].as_f64().unwrap();
        assert!((share - 1.0).abs() < 1e-8, "{model}: {share}");
    }
}

#[test]
fn only_a_proof_that_ends_says_that_a_layout_is_the_best() {
    let small = scenario_with(&[("/antennas", 4.into()), ("/region/port_pitch_m", 0.15.into())]);
    assert_contains(
        &stdout(&run(&words("solve - --certify --time-limit 30s"), small.to_string())),
        "the best possible",
    );
    let cut_short = words("solve - --certify --time-limit 200ms");
    assert!(!stdout(&run(&cut_short, on_grid(0.05).to_string())).contains("is the best possible"));
    let solution = run_json(&cut_short, on_grid(0.05).to_string());
    assert!(solution["upper_bound_bps_hz"].as_f64() > solution["min_rate_bps_hz"].as_f64());
}

#[tokio::test]
async fn evaluate_names_the_antennas_that_are_off_a_port() {
    let scenario = scenario_with(&[("/antennas", 3.into()), ("/region/port_pitch_m", 0.1.into())]);
    let layout = |x: f64| json!({"positions": [position(-0.3, -0.3), position(x, 0.0), position(0.3, 0.3)]});
    let request = json!({"scenario": scenario, "layouts": [layout(0.1), layout(0.1001)]});
    let [on, off] = &Server::start(&[]).evaluate(request).await.unwrap().evaluations[..] else { panic!() };
    assert_eq!((on.feasible, &on.port_indices[..], on.off_port_antennas.len()), (true, &[0, 25, 48][..], 0));
    assert_eq!((off.feasible, off.port_indices.len(), &off.off_port_antennas[..]), (false, 0, &[1][..]));
    assert_contains(&off.violations[0], "port");
}

#[test]
fn a_table_of_ports_is_their_list_and_the_plot_shows_them() {
    let folder = tempfile::tempdir().unwrap();
    let rows: String = points(&ring().into()).iter().map(|[x, y]| format!("{y};{x}\n")).collect();
    fs::write(folder.path().join("ports.csv"), format!("y_m;x_m\n{rows}")).unwrap();
    let line = format!("solve - --max-evaluations 500 --ports {0}/ports.csv --plot {0}/a.svg", folder.path().display());
    let from_table = run_json(&words(&line), scenario_with(&[]).to_string());
    let from_list = run_json(&words("solve - --max-evaluations 500"), on_ring().to_string());
    assert_eq!(from_table["port_indices"], from_list["port_indices"]);
    let plot = fs::read_to_string(folder.path().join("a.svg")).unwrap();
    assert_eq!(plot.lines().filter(|line| line.starts_with("<circle") && line.contains("#8C8C8C")).count(), 40);
}

#[test]
fn impossible_ports_are_refused_by_name() {
    let listed = |change: fn(&mut Vec<Value>)| {
        let mut ports = ring();
        change(&mut ports);
        scenario_with(&[("/region/ports", ports.into())])
    };
    let both = scenario_with(&[("/region/ports", ring().into()), ("/region/port_pitch_m", 0.05.into())]);
    let cases = [
        (on_grid(0.5), "4 ports, too few for 9 antennas"),
        (on_grid(0.001), "601 by 601 ports, and the most is 100000"),
        (on_grid(0.0), "port_pitch_m is 0"),
        (both, "ports is given beside port_pitch_m"),
        (listed(|ports| ports.truncate(8)), "8 ports, too few"),
        (listed(|ports| ports[7] = ports[0].clone()), "ports[7] at (0.28, 0) m is in the same place as ports[0]"),
        (listed(|ports| ports[3] = position(0.31, 0.0)), "ports[3] at (0.31, 0) m is outside the region"),
        (listed(|ports| ports.truncate(12)), "spacing"),
    ];
    for (scenario, complaint) in cases {
        assert_contains(&refusal(&["solve", "-"], scenario.to_string()), complaint);
    }
}

#[test]
fn the_most_ports_are_searched_in_little_memory() {
    let sunflower = |index: u32| {
        let (sin, cos) = (f64::from(index) * 2.399_963_229_7).sin_cos();
        let radius = 0.3 * (f64::from(index) / 70_000.0).sqrt();
        position(radius * cos, radius * sin)
    };
    let listed = scenario_with(&[("/region/ports", (0..70_000).map(sunflower).collect())]);
    let server = Server::start(&["--worker-memory-mib", "400"]);
    for scenario in [on_grid(0.002), listed] {
        let solution =
            run_json(&["solve", "-", "--max-evaluations", "2000", "--server", &server.url], scenario.to_string());
        assert_eq!(solution["stop_reason"], "STOP_REASON_EVALUATION_LIMIT");
        assert_on_ports(&solution, &scenario);
    }
}

#[test]
fn plans_move_between_ports_within_their_limits() {
    let folder = tempfile::tempdir().unwrap();
    let now = folder.path().join("now.json");
    for scenario in [on_grid(0.05), on_ring()] {
        let fixed = run_json(&["evaluate", "-"], scenario.to_string());
        fs::write(&now, fixed["layout"].to_string()).unwrap();
        let line = format!("replan - --layout {} --max-travel 0.05 --pin 1 --max-evaluations 5000", now.display());
        let plan = run_json(&words(&line), scenario.to_string());
        assert_eq!(plan["action"], "ACTION_MOVE");
        assert_on_ports(&plan, &scenario);
        assert_eq!(plan["port_indices"][1], fixed["port_indices"][1]);
        let [before, after] = [&fixed, &plan].map(|answer| points(&answer["layout"]["positions"]));
        assert!(before.iter().zip(after).all(|(&from, to)| distance(from, to) < 0.05 + 1e-9));
    }
}

#[test]
fn coarser_ports_lose_against_a_continuous_layout() {
    let folder = tempfile::tempdir().unwrap();
    let study = "drops = 2\ndistribution.users = 7\nlimits.max_evaluations = 8000\n\
        optimizers = ['relocate', { optimizer = 'relocate', ignore_ports = true }]\nvary.region.port_pitch_m = [0.1, 0.2]";
    fs::write(folder.path().join("pitch.toml"), study).unwrap();
    stdout(&run(&words(&format!("sweep {0}/pitch.toml --out {0}", folder.path().display())), ""));
    let rows = read_csv(&folder.path().join("pitch.csv"));
    let mean = |is_wanted: &dyn Fn(&str) -> bool, pitch: &str| {
        let wanted = rows.iter().filter(|row| is_wanted(&row["optimizer"]) && row["region.port_pitch_m"] == pitch);
        wanted.map(|row| row["min_rate_bps_hz"].parse::<f64>().unwrap()).sum::<f64>() / 2.0
    };
    assert_eq!(rows.iter().map(|row| &row["optimizer"]).collect::<HashSet<_>>().len(), 2);
    let [free, ported] =
        [false, true].map(|ported| ["0.1", "0.2"].map(|pitch| mean(&|name| (name == "relocate") == ported, pitch)));
    assert!(free[0] == free[1] && free[0] > ported[0] && ported[0] > ported[1], "{free:?} {ported:?}");
}

#[test]
fn a_proof_that_cannot_end_leaves_the_search_its_result() {
    let scenario = scenario_with(&[("/region/port_pitch_m", json!(0.02))]).to_string();
    let plain = run_json(&words("solve - --max-evaluations 500"), &scenario);
    let certified = run_json(&words("solve - --max-evaluations 500 --certify"), &scenario);
    assert_eq!([&certified["layout"], &certified["stop_reason"]], [&plain["layout"], &plain["stop_reason"]]);
    let near = run_json(&words("solve - --certify --relative-gap 0.9 --time-limit 10h"), &scenario);
    assert_eq!(near["stop_reason"], "STOP_REASON_BOUND_REACHED");
}
