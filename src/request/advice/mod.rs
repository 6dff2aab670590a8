//! Warnings about scenarios that are valid but probably not what was meant.

use std::f64::consts::{PI, TAU};

use fasopt_model::User;

use super::users::{Arrival, Vertical};
use super::{Number, ValidScenario};
use crate::api;

/// The closed form is of first order in the errors, and was checked against drawn ones up to this.
const LARGE_ANGLE_ERROR_DEG: f64 = 10.0;
/// It leaves out a phase of about π σ² for each wavelength of the array, which matters from this many radians.
const LARGE_PHASE: f64 = 0.25;
const MAX_PAIRS_NAMED: usize = 3;

pub(super) fn likely_slips(message: &api::Scenario, problem: &ValidScenario) -> Vec<String> {
    let mut warnings = Vec::new();
    if looks_like_radians(&message.users) {
        warnings.push("every angle is within a few degrees of zero; angles are in degrees (are these radians?)".into());
    }
    let spacing = problem.scenario.min_spacing;
    if spacing > 4.0 || (spacing > 0.0 && spacing < 0.05) {
        warnings.push(format!(
            "min_spacing_m is {} wavelengths of {} m, and half a wavelength is usual (is it in metres?)",
            Number(spacing),
            Number(problem.wavelength_m)
        ));
    }
    if message.noise_power_dbm() > 30.0 {
        warnings.push(format!(
            "noise_power_dbm is {}, which is over a watt (is a minus sign missing?)",
            Number(message.noise_power_dbm())
        ));
    }
    let aperture = problem.scenario.region.width.max(problem.scenario.region.height);
    let is_large = |user: &User| {
        user.angle_error > LARGE_ANGLE_ERROR_DEG.to_radians() || PI * user.angle_error.powi(2) * aperture > LARGE_PHASE
    };
    if let Some(user) = problem.scenario.users.iter().position(is_large) {
        warnings.push(format!(
            "users[{user}] has so large an angle_error_deg for this region that the closed form is rough, most of all for paths that graze the array; check the rates with simulate"
        ));
    }
    warnings.extend(inseparable_users(problem));
    warnings
}

fn looks_like_radians(users: &[api::User]) -> bool {
    let angles = |arrival: Arrival| {
        let (Vertical::Zenith(vertical) | Vertical::Elevation(vertical)) = arrival.vertical?;
        Some([vertical, arrival.azimuth_deg?])
    };
    let all = || users.iter().flat_map(Arrival::all_of).filter_map(angles);
    // The slack allows for a rounded π. Whole numbers are taken to be degrees.
    all().all(|[vertical, azimuth]| vertical.abs() < PI + 0.01 && azimuth.abs() < TAU + 0.02)
        && all().flatten().any(|angle| angle.fract() != 0.0)
}

fn inseparable_users(problem: &ValidScenario) -> Vec<String> {
    let mut pairs = problem.objective.inseparable_users(&problem.space).into_iter();
    let describe = |[first, second]: [usize; 2]| {
        format!(
            "no layout can separate users[{first}] and users[{second}]: this array sees them in almost the same direction"
        )
    };
    let mut warnings: Vec<_> = pairs.by_ref().take(MAX_PAIRS_NAMED).map(describe).collect();
    match pairs.count() {
        0 => {}
        more => warnings.push(format!("no layout can separate {more} more pairs of users")),
    }
    warnings
}
