//! Users and layouts from tables.

use std::fs;

use serde_json::{Value, json};

use crate::harness::{assert_contains, refusal, repository, run, run_json};

const EVALUATE: [&str; 4] = ["evaluate", "examples/paper.toml", "--users", "-"];

fn clean() -> String {
    fs::read_to_string(repository("examples/users.csv")).unwrap()
}

fn with_header(header: &str) -> String {
    format!("{header}\n{}", clean().split_once('\n').unwrap().1)
}

#[test]
fn a_table_gives_the_users_that_a_scenario_would() {
    let user = |[azimuth, elevation, loss, factor]: [f64; 4]| json!({"azimuth_deg": azimuth, "elevation_deg": elevation, "path_loss_db": loss, "rician_factor_db": factor});
    let users =
        [[62.5, -8.25, 88.4, 7.5], [71.125, -12.5, 90.1, 9.0], [95.75, -4.5, 91.7, 4.25], [128.5, -15.75, 87.9, 10.5]]
            .map(user);
    let scenario = |users| crate::harness::scenario_with(&[("/users", users)]).to_string();
    let from_table = run_json(&["evaluate", "-", "--users", "examples/users.csv"], scenario(Value::Null));
    assert_eq!(from_table, run_json(&["evaluate", "-"], scenario(json!(users))));
}

#[test]
fn a_table_means_the_same_however_it_was_saved() {
    let (text, expected) = (clean(), run_json(&EVALUATE, clean()));
    let european = text.replace(',', ";").replace('.', ",");
    let saved: Vec<Vec<u8>> = vec![
        format!("\u{feff}{text}").into(),
        format!("\u{feff}{}", text.replace(',', "\t")).encode_utf16().flat_map(u16::to_le_bytes).collect(),
        with_header("ID,Azimuth (°),Elevation [°],Path loss (dB),Rician factor (dB)")
            .chars()
            .map(|c| c as u8)
            .collect(),
        text.replace('\n', "\r\n").into(),
        format!("sep=;\n{european}").into(),
        european.replace(';', "\t").into(),
        format!("\"{}", european.replace(';', "\",\"").replace('\n', "\"\n\"")).trim_end_matches('"').into(),
        text.to_uppercase().into(),
        with_header(" id , azimuthDeg,Elevation / degrees,PathLoss_dB,rician-factor-db").into(),
        format!("Site survey, 2026\n\n{}", text.replace('\n', "\n,,,,\n\n")).into(),
        text.replace('\n', ",azimuth_spread_deg\n").into(),
        text.replace(",-", ",\u{2212}").into(),
        text.replace(',', "   ").into(),
    ];
    for bytes in saved {
        assert_eq!(run_json(&EVALUATE, &bytes), expected, "{}", String::from_utf8_lossy(&bytes));
    }
    assert_eq!(run_json(&EVALUATE, text.replace("10.5", "Inf")), run_json(&EVALUATE, text.replace("10.5", "4000")));
    let misspelt = run(&EVALUATE, text.replace('\n', ",tx_powr_dbm\n"));
    assert_contains(&String::from_utf8_lossy(&misspelt.stderr), "these columns are not used: \"tx_powr_dbm\"");
}

#[test]
fn what_is_ambiguous_is_refused_with_its_row_and_column() {
    let cases = [
        (clean().replace("90.1", ""), "row 3, column \"path_loss_db\": the cell is empty"),
        (
            clean().replace("\ndock", "\n\n\ndock").replace("90.1", "n/a"),
            "row 5, column \"path_loss_db\": \"n/a\" is not a number",
        ),
        (clean().replace("91.7", "-91.7"), "row 4, column path_loss_db is -91.7; a loss is positive"),
        (
            with_header("zenith_deg,azimuth_deg,elevation_deg,path_loss_db,rician_factor"),
            "row 1, column \"elevation_deg\": it gives the same thing",
        ),
        (
            with_header("id,Azimuth,elevation_deg,path_loss_db,rician_factor"),
            "row 1, column \"Azimuth\": it has no unit",
        ),
        (with_header("id,azimuth_deg,elevation_deg,path_gain_db,rician_factor"), "row 1 has no column path_loss_db"),
        (clean().replace("90.1", "90,1"), "row 3 has 6 cells under 5 headers"),
        (clean().replace("90.1", "\"90,1\""), "row 3, column \"path_loss_db\": \"90,1\" has a comma, but"),
        (clean().replace("dock", "\"dock"), "row 3, column \"id\": the cell spans several lines"),
        (clean() + "Mean,89.5,-10.25,89.5,7.8\n", "row 6, column \"id\": \"Mean\" looks like a summary"),
        (format!("a,1,2,90,3\n{}", clean()), "row 1 looks like data"),
        (
            "azimuth_deg,zenith_deg,path_loss_db,rician_factor\n1,2,90,\"1,000\"".into(),
            "may have a decimal comma or grouped thousands",
        ),
        ("1,2,3,4\n".into(), "has no header row"),
    ];
    for (table, expected) in cases {
        assert_contains(&refusal(&EVALUATE, table), expected);
    }
}

#[test]
fn a_layout_is_read_back_from_a_table_with_or_without_its_header() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("layout.csv");
    let solution = run_json(
        &["solve", "examples/paper.toml", "--max-evaluations", "99", "--layout-csv", file.to_str().unwrap()],
        "",
    );
    let table = fs::read_to_string(&file).unwrap();
    let bare = table.split_once('\n').unwrap().1;
    for text in [
        &table,
        bare,
        &bare.replace(',', " "),
        &table.replace("x_m,y_m", "X (m),Y (m)").replace(',', ";").replace('.', ","),
    ] {
        let evaluation = run_json(&["evaluate", "examples/paper.toml", "--layout", "-"], text);
        assert_eq!(evaluation["rates_bps_hz"], solution["rates_bps_hz"]);
    }
    let without_units = run(&["evaluate", "examples/paper.toml", "--layout", "-"], table.replace("_m", ""));
    assert_contains(&String::from_utf8_lossy(&without_units.stderr), "have no unit, and are taken as metres");
}

#[test]
fn a_header_lines_up_with_its_rows_as_numpy_matlab_and_r_write_them() {
    let names = "azimuth_deg zenith_deg path_loss_db rician_factor_db";
    let (commas, rows) = (names.replace(' ', ","), "35 96 87 7\n12 101 91 9\n");
    let csv = rows.replace(' ', ",");
    let rates = |text: &str| run_json(&EVALUATE, text)["rates_bps_hz"].clone();
    let expected = rates(&format!("{commas}\n{csv}"));
    let saved = [
        format!("# {names}\n{rows}"),
        format!("# {names} distance_m\n{}", rows.replace('\n', " 60\n")),
        format!("%{names}\n{rows}"),
        format!("## 1 2 3 4\n# Columns: {names}\n# -----\n{rows}# 5 90 80 1\n"),
        format!("# {commas}\n{rows}"),
        format!("# {names}\n{csv}"),
        format!("% columns: {commas}\n{csv}#1,90,80,1\n"),
        format!("#\t{}\n{}", names.replace(' ', "\t"), rows.replace(' ', "\t")),
        format!("#,{commas}\n7,35,96,87,7\n4,12,101,91,9\n"),
        format!("# {names}\n1 35 96 87 7\n2 12 101 91 9\n"),
        format!("# azimuth (deg) zenith (deg) path_loss [dB] K-factor (dB)\n{rows}"),
        format!("{commas}\na,35,96,87,7\nb,12,101,91,9\n"),
        format!("\"{}\"\n\"4\" 35 96 87 7\n\"9\" 12 101 91 9\n", names.replace(' ', "\" \"")),
        format!("id,{commas}\n1,a,35,96,87,7\n2,b,12,101,91,9\n"),
        format!(",{commas}\n0,35,96,87,7\n1,12,101,91,9\n"),
        format!("id,{commas}\n#1,35,96,87,7\n# 2,12,101,91,9\n# the end\n"),
        format!("# {names}\n{}", rows.replace("\n12", &format!("\n# {names}\n12"))),
        format!("{commas},Elevation (ft)\n{}", csv.replace('\n', ",1\n")),
        format!("{}\n{csv}", commas.replace("rician_factor_db", "Rician K (dB)")),
        format!("{commas},K-factor\n{}", csv.replace('\n', ",1\n")),
    ];
    for text in saved {
        assert_eq!(rates(&text), expected, "{text}");
    }
    let refused = [
        (
            format!("# {names}\n{rows}# {}\n{rows}", names.replace("factor_db", "factor")),
            "row 4 names other columns than row 1",
        ),
        (format!(",{commas}\n0,35,96,87,7\nTotal,12,101,91,9\n"), "row 3: \"Total\" looks like a summary"),
        (format!("# site name {names} distance_m\n1 35 96 87 7 60\n"), "row 2 has 6 cells under 7 headers"),
        (format!("# {names}\n{}", rows.replace('\n', " 60\n")), "row 2 has 5 cells under 4 headers"),
        (format!("id,{commas}\na,35,96,87,5,7\nb,12,101,91,5,9\n"), "row 2 has 6 cells under 5 headers"),
        (format!("{commas}\n#N/A,96,87,7\n"), "\"#N/A\" is not a number"),
        (format!("{}\n{csv}", commas.replace("rician_factor_db", "K-factor")), "rician_factor_db if it is in dB"),
        (format!("{commas},Transmit power (watts)\n35,96,87,7,0.2\n"), "its unit is not one that can be read"),
    ];
    for (text, expected) in refused {
        assert_contains(&refusal(&EVALUATE, text), expected);
    }
}

#[test]
fn a_layout_is_read_in_its_own_plane_or_refused() {
    let read = |axis_deg| ["__read", "layout", "-", "--antennas", "4", "--axis-azimuth-deg", axis_deg];
    let rows = |row: fn(f64, f64) -> String| {
        [(-0.25, 0.125), (0.5, 0.25), (0.125, -0.5), (0.25, 0.75)].map(|(x, y)| row(x, y) + "\n").concat()
    };
    let layout = |axis_deg, text: &str| {
        let output = run(&read(axis_deg), text);
        serde_json::from_slice::<Value>(&output.stdout).unwrap_or_else(|_| panic!("{text}: {output:?}"))
    };
    let bare = rows(|x, y| format!("{x},{y}"));
    let expected = layout("0", &format!("x_m,y_m\n{bare}"));
    let in_y_z = format!("x_m,y_m,z_m\n{}", rows(|x, y| format!("7,{x},{y}")));
    let saved = [
        ("0", format!("x_m,y_m,z_m\n{}", rows(|x, y| format!("{x},{y},10")))),
        ("0", format!("x_m,z_m\n{bare}")),
        ("90", in_y_z.clone()),
        ("0", format!("antY,antX\n{}", rows(|x, y| format!("{y},{x}")))),
        ("0", format!("height_m,width_m\n{}", rows(|x, y| format!("{y},{x}")))),
        ("0", format!("# antenna positions in the x y plane\n{}", bare.replace(',', " "))),
        ("0", format!("x_m,y_m,z_m\n{}", bare.replace('\n', ",\n"))),
        ("-90", format!("y_m,z_m\n{}", rows(|x, y| format!("{},{y}", -x)))),
        ("0", format!("pos_y,pos_x\n{}", rows(|x, y| format!("{y},{x}")))),
        ("0", format!("\"V1\" \"V2\"\n{}", rows(|x, y| format!("\"{x}a\" {x} {y}")))),
        ("0", "-0.25 0.5 0.125 0.25\n0.125 0.25 -0.5 0.75\n".into()),
        ("0", "y_m,0.125,0.25,-0.5,0.75\nx_cm,-25,50,12.5,25\n".into()),
        ("0", "1,-0.25,0.125\n2,0.5,0.25\n3,0.125,-0.5\n4,0.25,0.75\n".into()),
        ("0", ",0,1\n0,-0.25,0.125\n1,0.5,0.25\n2,0.125,-0.5\n3,0.25,0.75\n".into()),
    ];
    for (axis_deg, text) in saved {
        assert_eq!(layout(axis_deg, &text), expected, "{text}");
    }
    let refused = [
        (in_y_z, "in the y-z plane, but the panel stands upright along the azimuth 0°; set axis_azimuth_deg = 90"),
        (rows(|x, y| format!("{x},{y},{}", x * y)), "in none of the x-y, x-z and y-z planes"),
        (rows(|_, y| format!("0,{y},0")), "along y alone"),
        (format!("# in wavelengths\n{bare}"), "names a unit that is not the metre"),
        (format!("across_cm,up_cm\n{bare}"), "names a unit that is not the metre"),
        (format!("x (λ),y (λ)\n{bare}"), "its unit is not one that can be read"),
        (format!("north,east\n{bare}"), "do not say which is x"),
        (format!("# x y (cm)\n{}", bare.replace(',', " ")), "names a unit that is not the metre"),
        (format!("x_m,y_m,height_m\n{}", rows(|x, y| format!("0,{x},{y}"))), "its plane is in doubt"),
        ("1 2 3 4\n5 6 7\n".into(), "row 2 has 3 numbers, and row 1 has 4"),
    ];
    for (text, expected) in refused {
        assert_contains(&refusal(&read("0"), text), expected);
    }
}

#[test]
fn a_failed_write_leaves_the_old_file_whole() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("rates.csv");
    fs::write(&file, "old").unwrap();
    let output =
        crate::harness::on_a_full_disk(&["evaluate", "examples/paper.toml", "--rates-csv", file.to_str().unwrap()]);
    assert_contains(&String::from_utf8_lossy(&output.stderr), "cannot write");
    assert_eq!((output.status.code(), fs::read_to_string(&file).unwrap().as_str()), (Some(1), "old"));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}
