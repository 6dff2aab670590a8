//! The optimizers that ship with fasopt.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::PathBuf;

use fasopt_host::{Linked, Sources};
use fasopt_plugin::table;

/// The optimizer of a request that names none.
pub const DEFAULT_OPTIMIZER: &str = "relocate";

const NAMES: &[&str] = &["ao", "argmin", "ga", "nesterov", "random", "relocate", "swarm"];
/// The first release left these names free, so users may have plugins that bear them.
const YIELDING_NAMES: &[&str] = &["ao", "swarm"];

/// `cargo install` ships no libraries, so the binary holds a copy of each.
pub const LINKED: &[Linked] = &[
    table::<fasopt_ao::Alternating>,
    table::<fasopt_argmin::Argmin>,
    table::<fasopt_ga::Genetic>,
    table::<fasopt_nesterov::Nesterov>,
    table::<fasopt_random::Random>,
    table::<fasopt_relocate::Relocate>,
    table::<fasopt_swarm::Swarm>,
];

/// Where the libraries lie, relative to the binary: after `cargo test`, after `cargo build`, and
/// in an installed tree. Cargo always refreshes the first, and the second only at times.
const FOLDERS: [&str; 3] = ["deps", ".", "../lib/fasopt"];

/// The bundled optimizers, and those in `folders`. A command that will run only one optimizer
/// names it in `only`, to save starting a worker for each of the other bundled ones.
pub fn sources(folders: Vec<PathBuf>, only: Option<&str>) -> Sources {
    let home = std::env::current_exe().ok().and_then(|binary| Some(binary.parent()?.to_owned()));
    let find = |name: &&str| {
        let mut candidates = FOLDERS.iter().filter_map(|folder| Some(home.as_ref()?.join(folder)));
        candidates.find_map(|folder| {
            Some(folder.join(format!("{DLL_PREFIX}fasopt_plugin_{name}{DLL_SUFFIX}"))).filter(|path| path.is_file())
        })
    };
    let wanted = NAMES.iter().filter(|name| only.is_none_or(|only| only == **name));
    Sources {
        bundled_files: wanted.filter_map(find).collect(),
        folders,
        linked: LINKED,
        yielding_names: YIELDING_NAMES,
    }
}
