//! The ways in which a scenario can go beyond the paper's problem.

use serde::{Deserialize, Serialize};

/// Something that an optimizer or a server must know of, or it would solve another problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Feature {
    /// A user is given by its paths.
    Paths,
    /// A user's angles are not exact.
    AngleError,
}

impl Feature {
    /// Every one, in the order in which answers list them.
    pub const ALL: [Self; 2] = [Self::Paths, Self::AngleError];

    /// Its word in the contract.
    pub fn name(self) -> &'static str {
        match self {
            Self::Paths => "paths",
            Self::AngleError => "angle_error",
        }
    }
}
