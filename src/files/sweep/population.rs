//! The `distribution` table, from which users are drawn.

use std::ops::RangeInclusive;

use fasopt_study::drops::Distribution;

use crate::api::user::Fading;
use crate::files::Field;
use crate::request::Invalid;
use crate::{api, setups};

const KEYS: [&str; 7] =
    ["users", "zenith_deg", "azimuth_deg", "distance_m", "reference_loss_db", "path_loss_exponent", "rician_factor"];

/// The users of a scenario that has none of its own.
pub struct Population {
    distribution: Distribution,
    rician_factor: f64,
    /// How many there are, unless that is varied.
    usual_count: usize,
}

impl Population {
    /// What is not given is as in the paper.
    pub fn read(field: Option<Field>) -> Result<Self, Invalid> {
        let paper = Distribution::default();
        let Some(field) = field else {
            return Ok(Self {
                distribution: paper,
                rician_factor: setups::PAPER_RICIAN_FACTOR,
                usual_count: setups::PAPER_USERS,
            });
        };
        let field = field.with_keys(&KEYS)?;
        let number = |key, default, range| field.get(key).map_or(Ok(default), |field| number_in(&field, range));
        let ends = |key, default, range| field.get(key).map_or(Ok(default), |field| ends_in(&field, range));
        let distribution = Distribution {
            zenith_deg: ends("zenith_deg", paper.zenith_deg, 0.0..=180.0)?,
            azimuth_deg: ends("azimuth_deg", paper.azimuth_deg, -360.0..=360.0)?,
            distance_m: ends("distance_m", paper.distance_m, 1e-3..=1e9)?,
            reference_loss_db: number("reference_loss_db", paper.reference_loss_db, 0.0..=300.0)?,
            path_loss_exponent: number("path_loss_exponent", paper.path_loss_exponent, 0.0..=10.0)?,
        };
        let users = field.get("users").map_or(Ok(setups::PAPER_USERS as u64), |users| users.count(1, 512))?;
        let rician_factor = number("rician_factor", setups::PAPER_RICIAN_FACTOR, 0.0..=f64::MAX)?;
        Ok(Self { distribution, rician_factor, usual_count: users as usize })
    }

    /// The first users of a drop.
    pub fn draw(&self, seed: u64, drop: u64, count: Option<usize>) -> Vec<api::User> {
        let fading = Fading::RicianFactor(self.rician_factor);
        setups::draw_users(&self.distribution, fading, [seed, drop], count.unwrap_or(self.usual_count))
    }
}

fn number_in(field: &Field, range: RangeInclusive<f64>) -> Result<f64, Invalid> {
    Invalid::check_range(&field.path, field.number()?, range)
}

fn ends_in(field: &Field, range: RangeInclusive<f64>) -> Result<[f64; 2], Invalid> {
    let ends = field.items()?.iter().map(|item| number_in(item, range.clone())).collect::<Result<Vec<_>, _>>()?;
    match ends[..] {
        [value] => Ok([value; 2]),
        [low, high] if low <= high => Ok([low, high]),
        _ => Err(field.refuse("one number, or a lower and an upper end")),
    }
}
