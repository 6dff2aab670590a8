//! Bad input is refused with its field, its value and the rule.

use serde_json::{Value, json};
use tonic::Code;
use tonic_types::StatusExt;

use crate::harness::{Server, assert_contains, refusal, scenario, scenario_with};

/// A path, the value to put there, and what the refusal says.
fn bad_scenarios() -> Vec<(&'static str, Value, &'static str)> {
    vec![
        ("/noise_power_dbm", Value::Null, "noise_power_dbm is missing"),
        ("/wavelength_m", Value::Null, "wavelength_m is missing; give it or carrier_hz"),
        ("/tx_power_dbm", Value::Null, "tx_power_dbm is missing"),
        ("/region/height_m", Value::Null, "region.height_m is missing"),
        ("/users/1/zenith_deg", Value::Null, "users[1].zenith_deg is missing"),
        ("/users/1/rician_factor", Value::Null, "users[1].rician_factor is missing"),
        ("/tx_power_dbm", json!("NaN"), "tx_power_dbm is NaN"),
        ("/users/0/azimuth_deg", json!("NaN"), "users[0].azimuth_deg is NaN"),
        ("/users/0/rician_factor", json!("NaN"), "users[0].rician_factor is NaN"),
        ("/users/0/path_loss_db", json!("Infinity"), "users[0].path_loss_db is inf"),
        ("/wavelength_m", json!(0), "wavelength_m is 0"),
        ("/region/width_m", json!(-0.6), "region.width_m is -0.6; it must be from 0"),
        ("/min_spacing_m", json!(-1), "min_spacing_m is -1"),
        ("/users", json!([]), "users is empty"),
        ("/users/4/zenith_deg", json!(181), "users[4].zenith_deg is 181; it must be from 0 to 180"),
        ("/users/0/rician_factor", json!(-3), "users[0].rician_factor is -3"),
        ("/pilot_symbols", json!(4), "pilot_symbols is 4; each of the 5 users needs a pilot"),
        ("/coherence_symbols", json!(5), "coherence_symbols is 5; it must exceed the 5 pilot_symbols"),
        ("/users/2/path_loss_db", json!(-88), "users[2].path_loss_db is -88; a loss is positive (is this a gain?)"),
        ("/users/2/path_loss_db", json!(1e-9), "users[2].path_loss_db is 1e-9"),
        ("/users/2/path_loss_db", json!(900), "users[2].path_loss_db is 900"),
        ("/region", json!({"width_m": 0.3, "height_m": 0}), "region is 0.3 m by 0 m, too small for 9 antennas"),
        ("/antennas", json!(0), "antennas is 0; it must be from 1 to 2048"),
        ("/antennas", json!(4_000_000_000u32), "antennas is 4000000000; it must be from 1 to 2048"),
        ("/users", json!(vec![scenario()["users"][0].clone(); 513]), "users has 513 entries; the most is 512"),
    ]
}

async fn assert_refused(server: &Server, request: Value, expected: &str) {
    let status = server.optimize(request).await.unwrap_err();
    assert_eq!(status.code(), Code::InvalidArgument);
    assert_contains(status.message(), expected);
    let violation = status.get_details_bad_request().unwrap().field_violations.remove(0);
    assert_eq!(Some(violation.field.as_str()), expected.split(' ').next());
}

#[tokio::test]
async fn the_server_names_the_bad_field_of_a_scenario() {
    let server = Server::start(&[]);
    for (path, value, expected) in bad_scenarios() {
        assert_refused(&server, json!({"scenario": scenario_with(&[(path, value)])}), &format!("scenario.{expected}"))
            .await;
    }
    assert_refused(&server, json!({}), "scenario is missing").await;
}

#[test]
fn the_command_line_names_the_bad_field_of_a_scenario() {
    let only_in_files = [
        ("/noise_power_db", json!(-104), "noise_power_db is not a field of Scenario; did you mean noise_power_dbm?"),
        ("/users/3/azimuth", json!(1), "users[3].azimuth is not a field of User; did you mean azimuth_deg?"),
        ("/antennas", json!(-9), "antennas is -9; it must be a whole number"),
        ("/antennas", json!(9.5), "antennas is 9.5; it must be a whole number"),
        ("/antennas", json!(1e18), "antennas is 1e18"),
        ("/wavelength_m", json!("short"), "wavelength_m is \"short\"; it must be a number"),
        ("/carrier_hz", json!(3e9), "carrier_hz is given beside wavelength_m"),
        ("/coherenceSymbols", json!(100), "coherence_symbols is given twice"),
        ("/region", json!(0.6), "region is 0.6; it must be a table"),
    ];
    for (path, value, expected) in bad_scenarios().into_iter().chain(only_in_files) {
        let message = refusal(&["evaluate", "-"], scenario_with(&[(path, value)]).to_string());
        assert_contains(&message, &format!("error: standard input: {expected}"));
    }
}

#[tokio::test]
async fn the_server_names_a_bad_option() {
    let server = Server::start(&[]);
    let cases = [
        (
            "optimizer",
            json!("nestrov"),
            "optimizer is \"nestrov\", which is not known; did you mean nesterov? The valid ones are ao, argmin, ga",
        ),
        (
            "parameters",
            json!({"popsize": "9"}),
            "parameters.popsize is not a parameter of ga; did you mean population?",
        ),
        (
            "parameters",
            json!({"population": "2"}),
            "parameters.population is \"2\"; it must be a whole number from 4 to 4096",
        ),
        ("parameters", json!({"crossover": "NaN"}), "parameters.crossover is \"NaN\""),
        ("parameters", json!({"restart": "maybe"}), "parameters.restart is \"maybe\"; it must be true or false"),
        ("limits", json!({"time_limit": "-1s"}), "limits.time_limit is -1"),
        ("limits", json!({"max_evaluations": 0}), "limits.max_evaluations is 0"),
        ("limits", json!({"threads": 1000}), "limits.threads is 1000"),
        ("limits", json!({"relative_gap": "NaN"}), "limits.relative_gap is NaN"),
        ("start", json!({"positions": [{}]}), "start.positions has 1 entries; the scenario has 9 antennas"),
        ("start", json!({"positions": vec![json!({"y_m": "NaN"}); 9]}), "start.positions[0].y_m is NaN"),
        (
            "start",
            json!({"positions": vec![json!({}); 9]}),
            "start is infeasible: positions[0] and positions[1] are 0 m apart",
        ),
    ];
    for (field, value, expected) in cases {
        let mut request = json!({"scenario": scenario(), "optimizer": "ga"});
        request[field] = value;
        assert_refused(&server, request, expected).await;
    }
}

#[test]
fn broken_files_are_refused_with_their_line() {
    assert_contains(&refusal(&["solve", "-"], "{\n\"antennas\": 9,\n}"), "is not valid JSON: trailing comma at line 3");
    assert_contains(&refusal(&["solve", "-"], "antennas = 9\nwavelength_m = 0,1\n"), "at line 2");
    assert_contains(&refusal(&["solve", "-"], "{\"a\":".repeat(100_000)), "is not valid JSON");
    assert_contains(&refusal(&["solve", "-"], ""), "is empty");
    assert_contains(&refusal(&["solve", "-"], b"PK\x03\x04\0\0"), "is not text");
    assert_contains(&refusal(&["solve", "absent.toml"], ""), "absent.toml: cannot be read");
}

#[test]
fn bad_flags_are_named() {
    let cases: [(&[&str], &str); 6] = [
        (&["--optimizer", "nope"], "--optimizer is \"nope\""),
        (&["--optimizer", "random", "--param", "a=1"], "--param a is not a parameter of random; there are none"),
        (&["--time-limit", "0s"], "--time-limit is 0"),
        (&["--time-limit", "100"], "--time-limit"),
        (&["--threads", "0"], "--threads is 0"),
        (&["--plugin-dir", "absent"], "--plugin-dir absent"),
    ];
    for (flags, expected) in cases {
        assert_contains(&refusal(&[&["solve", "examples/paper.toml"], flags].concat(), ""), expected);
    }
}
