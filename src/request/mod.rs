//! Turns messages into the model's types. All validation and all units are here.

mod advice;
mod invalid;
mod layout;
mod options;
mod scenario;

pub use invalid::{Invalid, Number, suggest};
pub use options::{StopRule, check_threads, choose_optimizer, resolve_parameters};
pub use scenario::{ValidScenario, wavelength_m};
