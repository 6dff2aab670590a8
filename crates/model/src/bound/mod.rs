//! Upper bounds on the value of any feasible layout. `docs/bounds.md` has the proofs.

mod dual;
mod grid;
mod known;
mod nearest_point;
mod pair;
mod welch;

pub use dual::dual_bound;
pub use known::{coherent_bound, mapped_bound};
pub use pair::{least_overlap, pair_bound};
pub use welch::welch_bound;

/// The relative amount by which a bound is raised to cover rounding, here and in the kernel.
const ROUNDING_MARGIN: f64 = 1e-9;
