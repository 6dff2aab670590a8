//! A file's bytes, within a limit.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// The largest valid input is a small part of this.
const MAX_BYTES: u64 = 16 << 20;
const GZIP: &[u8] = b"\x1f\x8b";

/// Reads a file, or standard input for `-`, and unpacks it if it is gzipped.
pub fn read(path: &Path) -> Result<Vec<u8>, String> {
    let bytes = if super::is_standard_input(path) {
        read_all(io::stdin(), "is larger than")?
    } else {
        read_all(File::open(path).map_err(unreadable)?, "is larger than")?
    };
    if bytes.starts_with(GZIP) {
        read_all(flate2::read::MultiGzDecoder::new(&bytes[..]), "unpacks to more than")
    } else {
        Ok(bytes)
    }
}

fn read_all(source: impl Read, excess: &str) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    source.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(format!("{excess} the limit of {} MiB", MAX_BYTES >> 20));
    }
    Ok(bytes)
}

fn unreadable(error: io::Error) -> String {
    format!("cannot be read: {error}")
}
