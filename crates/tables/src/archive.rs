//! Zip archives, within a limit on what they unpack to.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use zip::ZipArchive;

/// The most that any compressed file may unpack to.
pub const MAX_UNPACKED: u64 = 128 << 20;

pub fn too_large() -> String {
    format!("unpacks to more than the limit of {} MiB; save the table alone", MAX_UNPACKED >> 20)
}

fn damaged(error: impl std::fmt::Display) -> String {
    format!("is a zip archive that is damaged or cannot be read: {error}")
}

pub struct Archive<'a> {
    pub bytes: &'a [u8],
    zip: ZipArchive<Cursor<&'a [u8]>>,
}

impl<'a> Archive<'a> {
    /// Sizes in an archive may be false, so this unpacks it once, into nothing.
    pub fn open(bytes: &'a [u8]) -> Result<Self, String> {
        let mut zip = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        let mut left = MAX_UNPACKED;
        for index in 0..zip.len() {
            let entry = zip.by_index(index).map_err(damaged)?;
            if entry.size() > left {
                return Err(too_large());
            }
            let size = io::copy(&mut entry.take(left + 1), &mut io::sink()).map_err(damaged)?;
            left = left.checked_sub(size).ok_or_else(too_large)?;
        }
        Ok(Self { bytes, zip })
    }

    /// In the order in which they were written.
    pub fn names(&self) -> Vec<String> {
        self.zip.file_names().flatten().map(String::from).collect()
    }

    /// Office takes names in any case, and with either slash.
    pub fn entry(&mut self, name: &str) -> Option<impl BufRead> {
        let is_alike = |other: &String| other.replace('\\', "/").eq_ignore_ascii_case(name);
        let index = self.zip.index_for_name(name).or_else(|| self.names().iter().position(is_alike))?;
        self.zip.by_index(index).ok().map(BufReader::new)
    }
}
