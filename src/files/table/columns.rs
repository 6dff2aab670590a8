//! What a table's headers mean.

/// A quantity, and the field and factor for each of its units.
pub struct Quantity {
    pub stem: &'static str,
    pub units: &'static [(&'static str, &'static str, f64)],
}

const DEGREES_IN_A_RADIAN: f64 = 180.0 / std::f64::consts::PI;
/// With one of these after it, a stem names its quantity, rightly or not. With anything else,
/// as in `azimuth_spread`, it names some other one.
const UNITS: [&str; 16] = [
    "",
    "deg",
    "rad",
    "grad",
    "db",
    "dbm",
    "dbw",
    "w",
    "mw",
    "linear",
    "m",
    "cm",
    "mm",
    "lambda",
    "wavelengths",
    "angle",
];

const ID: Quantity = Quantity { stem: "id", units: &[("", "id", 1.0)] };
const ZENITH: Quantity =
    Quantity { stem: "zenith", units: &[("deg", "zenith_deg", 1.0), ("rad", "zenith_deg", DEGREES_IN_A_RADIAN)] };
const ELEVATION: Quantity = Quantity {
    stem: "elevation",
    units: &[("deg", "elevation_deg", 1.0), ("rad", "elevation_deg", DEGREES_IN_A_RADIAN)],
};
const AZIMUTH: Quantity =
    Quantity { stem: "azimuth", units: &[("deg", "azimuth_deg", 1.0), ("rad", "azimuth_deg", DEGREES_IN_A_RADIAN)] };
const PATH_LOSS: Quantity = Quantity { stem: "pathloss", units: &[("db", "path_loss_db", 1.0)] };
pub const RICIAN_FACTOR: Quantity = Quantity {
    stem: "ricianfactor",
    units: &[("", "rician_factor", 1.0), ("linear", "rician_factor", 1.0), ("db", "rician_factor_db", 1.0)],
};
const TX_POWER: Quantity = Quantity { stem: "txpower", units: &[("dbm", "tx_power_dbm", 1.0)] };
const ANGLE_ERROR: Quantity = Quantity {
    stem: "angleerror",
    units: &[("deg", "angle_error_deg", 1.0), ("rad", "angle_error_deg", DEGREES_IN_A_RADIAN)],
};
const PHASE: Quantity =
    Quantity { stem: "phase", units: &[("deg", "phase_deg", 1.0), ("rad", "phase_deg", DEGREES_IN_A_RADIAN)] };

pub const USERS: &[Quantity] = &[ID, ZENITH, ELEVATION, AZIMUTH, PATH_LOSS, RICIAN_FACTOR, TX_POWER, ANGLE_ERROR];
pub const PATHS: &[Quantity] = &[ID, ZENITH, ELEVATION, AZIMUTH, PATH_LOSS, PHASE, TX_POWER, ANGLE_ERROR];

pub const POSITIONS: &[Quantity] = &[
    Quantity { stem: "x", units: &[("m", "x_m", 1.0), ("cm", "x_m", 0.01), ("mm", "x_m", 0.001)] },
    Quantity { stem: "y", units: &[("m", "y_m", 1.0), ("cm", "y_m", 0.01), ("mm", "y_m", 0.001)] },
];

/// The field and factor that a header stands for, a complaint about its unit, or `None` for a
/// column that is none of ours. Case, spaces and punctuation do not count.
pub fn recognize(header: &str, quantities: &[Quantity]) -> Option<Result<(&'static str, f64), String>> {
    let plain: String =
        header.to_lowercase().replace(['°', 'º'], "deg").chars().filter(|c| c.is_alphanumeric()).collect();
    let spellings = [("degrees", "deg"), ("degree", "deg"), ("radians", "rad"), ("metres", "m"), ("meters", "m")];
    let plain = spellings.iter().fold(plain, |plain, (long, short)| plain.replace(long, short));
    quantities.iter().find_map(|quantity| {
        let unit = plain.strip_prefix(quantity.stem).filter(|unit| UNITS.contains(unit))?;
        let (_, usual, _) = quantity.units[0];
        match quantity.units.iter().find(|(known, ..)| *known == unit) {
            Some(&(_, field, factor)) => Some(Ok((field, factor))),
            None if quantity.stem == "id" => None,
            None if matches!(unit, "" | "angle") => {
                Some(Err(format!("it has no unit; if it is in the usual one, call it {usual}")))
            }
            None => Some(Err(format!("its unit is not one that can be read; give {usual}"))),
        }
    })
}
