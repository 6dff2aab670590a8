//! A sweep: several methods on the same random drops, at every combination of some values.
//!
//! What a value means and how a run is scored are the caller's business.

mod design;
mod method;

pub use design::{Axis, Design, MAX_RUNS, Point, SizeError};
pub use method::{Baseline, Method};
