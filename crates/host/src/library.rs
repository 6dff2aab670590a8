//! An optimizer's code, held so that nothing done to its file can change it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use elf::ElfBytes;
use elf::endian::AnyEndian;
use fasopt_plugin::abi;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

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
    check_whole(&bytes)?;
    let hash = hex::encode(Sha256::digest(&bytes));
    Ok((Code::Shared(bytes), hash))
}

/// The loader accepts a file that is cut short, and the process dies later on a missing page.
fn check_whole(bytes: &[u8]) -> Result<(), String> {
    if !b"\x7fELF".starts_with(&bytes[..bytes.len().min(4)]) {
        return Err("it is not a shared library".into());
    }
    let is_whole = |file: ElfBytes<AnyEndian>| {
        file.segments().into_iter().flatten().all(|segment| file.segment_data(&segment).is_ok())
    };
    if ElfBytes::minimal_parse(bytes).is_ok_and(is_whole) {
        Ok(())
    } else {
        Err("it is cut short or damaged; is it still being copied?".into())
    }
}
