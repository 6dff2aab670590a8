//! An optimizer's code, held so that nothing done to its file can change it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use fasopt_plugin::abi;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::platform;

/// A library is held in memory, so its size has a limit.
pub(crate) const MAX_BYTES: u64 = 512 << 20;

/// The table of an optimizer that is linked into the program.
pub type Linked = fn() -> *const abi::Plugin;

/// What a worker is told to load.
#[derive(Serialize, Deserialize)]
pub(crate) enum Code {
    /// A copy of a shared library's file.
    Shared(#[serde(with = "serde_bytes")] Vec<u8>),
    /// An index into the program's linked optimizers.
    Linked(usize),
}

/// Reads a shared library, and returns it with its SHA-256 in hexadecimal.
pub(crate) fn read(path: &Path) -> Result<(Code, String), String> {
    let unreadable = |error| format!("it cannot be read: {error}");
    // Opening a named pipe would wait for ever.
    let metadata = path.metadata().map_err(unreadable)?;
    if !metadata.is_file() {
        return Err("it is not a file".into());
    }
    if metadata.len() > MAX_BYTES {
        return Err(format!("it is larger than {} MiB", MAX_BYTES >> 20));
    }
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    File::open(path).and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes)).map_err(unreadable)?;
    platform::check_library(&bytes)?;
    let hash = hex::encode(Sha256::digest(&bytes));
    Ok((Code::Shared(bytes), hash))
}
