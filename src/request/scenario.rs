//! Validates a scenario, and takes it to wavelengths and linear powers.

use std::sync::Arc;

use fasopt_model::{Direction, Objective, Region, Scenario, Space, User, objective};

use super::{Invalid, Number, advice};
use crate::api;
use crate::api::scenario::Carrier;
use crate::api::user::{Fading, VerticalAngle};

const MAX_ANTENNAS: u32 = 2048;
const MAX_USERS: usize = 512;
/// Beyond this many wavelengths, a double cannot place an antenna to within the tolerance.
const MAX_SIDE: f64 = 1e5;
/// Within this, no term of the closed form overflows or vanishes.
const MAX_SNR_DB: f64 = 200.0;
const MAX_POWER_DBM: f64 = 300.0;
const SPEED_OF_LIGHT: f64 = 299_792_458.0;

/// A valid scenario, with what is needed to speak of it in the caller's units.
pub struct ValidScenario {
    pub scenario: Scenario,
    pub objective: Arc<dyn Objective>,
    pub space: Space,
    pub wavelength_m: f64,
    /// The region's width and height as the caller gave them.
    pub sides_m: [f64; 2],
    /// Likely slips.
    pub warnings: Vec<String>,
}

impl ValidScenario {
    /// Validates a request's `scenario` field.
    pub fn new(message: Option<&api::Scenario>) -> Result<Self, Invalid> {
        Self::convert(Invalid::require("scenario", message)?).map_err(|invalid| invalid.within("scenario"))
    }

    fn convert(message: &api::Scenario) -> Result<Self, Invalid> {
        let antennas = Invalid::require("antennas", message.antennas)?;
        Invalid::check_range("antennas", antennas.into(), 1.0..=MAX_ANTENNAS.into())?;
        let wavelength_m = wavelength_m(message)?;
        let region = Invalid::require("region", message.region)?;
        let length = |field, value| length(field, Invalid::require(field, value)?, wavelength_m);
        let sides_m = [length("region.width_m", region.width_m)?, length("region.height_m", region.height_m)?];
        let min_spacing = match message.min_spacing_m {
            Some(_) => length("min_spacing_m", message.min_spacing_m)? / wavelength_m,
            None => 0.5,
        };
        let site = Site {
            axis_azimuth_deg: Invalid::check_range(
                "region.axis_azimuth_deg",
                region.axis_azimuth_deg(),
                -360.0..=360.0,
            )?,
            tx_power_dbm: message.tx_power_dbm.map(|value| power("tx_power_dbm", value)).transpose()?,
            noise_power_dbm: power("noise_power_dbm", Invalid::require("noise_power_dbm", message.noise_power_dbm)?)?,
        };
        let users = site.users(&message.users)?;
        let (coherence_symbols, pilot_symbols) = symbols(message)?;
        let scenario = Scenario {
            antennas: antennas as usize,
            region: Region { width: sides_m[0] / wavelength_m, height: sides_m[1] / wavelength_m },
            min_spacing,
            coherence_symbols,
            pilot_symbols,
            users,
        };
        let (objective, space) = (objective(&scenario), Space::of(&scenario));
        let mut problem = Self { scenario, objective, space, wavelength_m, sides_m, warnings: Vec::new() };
        problem.warnings = advice::likely_slips(message, &problem);
        Ok(problem)
    }
}

/// A scenario's wavelength, however it is given.
pub fn wavelength_m(message: &api::Scenario) -> Result<f64, Invalid> {
    match message.carrier {
        Some(Carrier::WavelengthM(metres)) => Invalid::check_range("wavelength_m", metres, 1e-9..=1e6),
        Some(Carrier::CarrierHz(hertz)) if (1e3..=1e17).contains(&hertz) => Ok(SPEED_OF_LIGHT / hertz),
        Some(Carrier::CarrierHz(hertz)) => {
            Err(Invalid::value("carrier_hz", hertz, "it must be from 1000 to 1e17, in hertz (3.5 GHz is 3.5e9)"))
        }
        None => Err(Invalid::new("wavelength_m", "is missing; give it or carrier_hz")),
    }
}

fn length(field: &str, metres: f64, wavelength_m: f64) -> Result<f64, Invalid> {
    let longest = MAX_SIDE * wavelength_m;
    if (0.0..=longest).contains(&metres) {
        // Adding zero turns -0 into 0.
        return Ok(metres + 0.0);
    }
    Err(Invalid::value(
        field,
        metres,
        format!("it must be from 0 to {} m, which is {MAX_SIDE} wavelengths", Number(longest)),
    ))
}

fn power(field: &str, dbm: f64) -> Result<f64, Invalid> {
    Invalid::check_range(field, dbm, -MAX_POWER_DBM..=MAX_POWER_DBM)
}

/// The symbols of a block, and its pilots.
fn symbols(message: &api::Scenario) -> Result<(u32, u32), Invalid> {
    let users = message.users.len() as u32;
    let coherence = Invalid::require("coherence_symbols", message.coherence_symbols)?;
    let pilots = message.pilot_symbols.unwrap_or(users);
    if pilots < users {
        return Err(Invalid::value(
            "pilot_symbols",
            pilots.into(),
            format!("each of the {users} users needs a pilot of its own"),
        ));
    }
    if coherence <= pilots {
        let rule = format!("it must exceed the {pilots} pilot_symbols, or no symbols are left for data");
        return Err(Invalid::value("coherence_symbols", coherence.into(), rule));
    }
    Ok((coherence, pilots))
}

/// The parts of a scenario that every user shares.
struct Site {
    axis_azimuth_deg: f64,
    tx_power_dbm: Option<f64>,
    noise_power_dbm: f64,
}

impl Site {
    fn users(&self, messages: &[api::User]) -> Result<Vec<User>, Invalid> {
        if messages.is_empty() {
            return Err(Invalid::new("users", "is empty; a scenario needs at least one user"));
        }
        if messages.len() > MAX_USERS {
            return Err(Invalid::new("users", format!("has {} entries; the most is {MAX_USERS}", messages.len())));
        }
        if self.tx_power_dbm.is_none() && messages.iter().all(|user| user.tx_power_dbm.is_none()) {
            return Err(Invalid::new("tx_power_dbm", "is missing; give it here or for every user"));
        }
        let convert = |(index, user)| self.user(user).map_err(|invalid| invalid.within(format_args!("users[{index}]")));
        messages.iter().enumerate().map(convert).collect()
    }

    fn user(&self, message: &api::User) -> Result<User, Invalid> {
        let zenith_deg = match message.vertical_angle {
            Some(VerticalAngle::ZenithDeg(angle)) => Invalid::check_range("zenith_deg", angle, 0.0..=180.0)?,
            Some(VerticalAngle::ElevationDeg(angle)) => {
                90.0 - Invalid::check_range("elevation_deg", angle, -90.0..=90.0)?
            }
            None => return Err(Invalid::new("zenith_deg", "is missing; give it or elevation_deg")),
        };
        let azimuth_deg = Invalid::require("azimuth_deg", message.azimuth_deg)?;
        let azimuth_deg = Invalid::check_range("azimuth_deg", azimuth_deg, -360.0..=360.0)?;
        let direction =
            Direction { zenith: zenith_deg.to_radians(), azimuth: (azimuth_deg - self.axis_azimuth_deg).to_radians() };
        Ok(User::rician(direction, self.snr(message)?, rician_factor(message.fading)?))
    }

    fn snr(&self, message: &api::User) -> Result<f64, Invalid> {
        let loss = Invalid::require("path_loss_db", message.path_loss_db)?;
        let refuse = |rule: &str| Err(Invalid::value("path_loss_db", loss, rule));
        if !loss.is_finite() {
            return refuse("it must be a finite number");
        }
        if loss < 0.0 {
            return refuse("a loss is positive (is this a gain?)");
        }
        if loss > 0.0 && loss < 1e-3 {
            return refuse("a loss in dB is 0 or at least 0.001 (is this a linear gain?)");
        }
        let missing = || Invalid::new("tx_power_dbm", "is missing, and the scenario has none either");
        let tx_power_dbm = power("tx_power_dbm", message.tx_power_dbm.or(self.tx_power_dbm).ok_or_else(missing)?)?;
        let snr_db = tx_power_dbm - loss - self.noise_power_dbm;
        if snr_db.abs() > MAX_SNR_DB {
            let snr = Number(snr_db);
            return refuse(&format!(
                "with tx_power_dbm and noise_power_dbm it gives an SNR of {snr} dB, and the limit is ±{MAX_SNR_DB} dB"
            ));
        }
        Ok(10f64.powf(snr_db / 10.0))
    }
}

fn rician_factor(fading: Option<Fading>) -> Result<f64, Invalid> {
    match fading {
        Some(Fading::RicianFactor(ratio)) if ratio >= 0.0 => Ok(ratio.abs()),
        Some(Fading::RicianFactor(ratio)) => Err(Invalid::value(
            "rician_factor",
            ratio,
            "it is a ratio from 0 to infinity (for dB, use rician_factor_db)",
        )),
        Some(Fading::RicianFactorDb(db)) if db.is_nan() => {
            Err(Invalid::value("rician_factor_db", db, "it must be a number"))
        }
        Some(Fading::RicianFactorDb(db)) => Ok(10f64.powf(db / 10.0)),
        None => Err(Invalid::new(
            "rician_factor",
            "is missing; give it or rician_factor_db (JSON writes infinity as \"Infinity\")",
        )),
    }
}
