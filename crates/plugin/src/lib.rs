//! Write a fasopt optimizer in safe Rust: implement [`Optimizer`], call [`export!`], and build a
//! `cdylib`. The crate has no dependencies.
//!
//! Lengths are in wavelengths and rates in bit/s/Hz. A layout is a flat slice
//! `[x0, y0, x1, y1, ...]`.
//!
//! ```
//! use fasopt_plugin::{Host, Optimizer, Problem, Stop};
//! use std::ffi::CStr;
//!
//! struct Spread;
//!
//! impl Optimizer for Spread {
//!     const NAME: &CStr = c"spread";
//!     const VERSION: &CStr = c"1.0";
//!     const SUMMARY: &CStr = c"Stretches the start";
//!
//!     fn solve(problem: &Problem, host: &mut Host) -> Result<(), Stop> {
//!         let mut layout = problem.start().to_vec();
//!         for _ in 0..100 {
//!             layout.iter_mut().for_each(|value| *value *= 1.02);
//!             host.repair(&mut layout);
//!             host.min_rate(&layout)?;
//!         }
//!         Ok(())
//!     }
//! }
//!
//! fasopt_plugin::export!(Spread);
//! ```
#![allow(unsafe_code, reason = "this crate is the plugin's side of the C boundary")]

#[doc(hidden)]
pub mod abi;
mod feature;
mod host;
mod optimizer;
mod parameter;
mod problem;
mod travel;

pub use feature::{Feature, Path};
pub use host::{Host, Stop};
pub use optimizer::Optimizer;
#[doc(hidden)]
pub use optimizer::table;
pub use parameter::Parameter;
pub use problem::Problem;
pub use travel::Travel;
