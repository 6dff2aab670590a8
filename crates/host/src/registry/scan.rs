//! Lists the files that might be plugins.

use std::collections::BTreeMap;
use std::env::consts::{DLL_EXTENSION, DLL_SUFFIX};
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::Sources;
use crate::platform::FileIdentity;

/// A file, ordered by its claim to a name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    /// 0 for bundled files, and then one for each folder.
    source: usize,
    pub path: PathBuf,
}

impl Place {
    pub fn is_bundled(&self) -> bool {
        self.source == 0
    }

    /// Callers are told this much, and not where the server keeps its files.
    pub fn file_name(&self) -> String {
        self.path.file_name().unwrap_or(self.path.as_os_str()).to_string_lossy().into_owned()
    }
}

/// Changes whenever a file is written or replaced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stamp {
    identity: FileIdentity,
    length: u64,
}

impl Stamp {
    pub fn of(path: &Path) -> io::Result<Self> {
        let file = path.metadata()?;
        Ok(Self { identity: FileIdentity::of(&file), length: file.len() })
    }
}

/// Each candidate with its stamp, or with the reason why it is not worth loading.
pub(super) fn scan(sources: &Sources) -> BTreeMap<Place, Result<Stamp, String>> {
    let unreadable = |error| format!("it cannot be read: {error}");
    let mut found = BTreeMap::new();
    for path in &sources.bundled_files {
        found.extend(Stamp::of(path).ok().map(|stamp| (Place { source: 0, path: path.clone() }, Ok(stamp))));
    }
    for (folder, source) in sources.folders.iter().zip(1..) {
        let entries = match fs::read_dir(folder) {
            Ok(entries) => entries,
            Err(error) => {
                found.insert(Place { source, path: folder.clone() }, Err(unreadable(error)));
                continue;
            }
        };
        for entry in entries.flatten() {
            let path = entry.path();
            if entry.file_name().as_encoded_bytes().starts_with(b".") || path.is_dir() {
                continue;
            }
            let stamp = if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(DLL_EXTENSION)) {
                Stamp::of(&path).map_err(unreadable)
            } else {
                Err(format!("it is not a shared library: its name does not end in {DLL_SUFFIX}"))
            };
            found.insert(Place { source, path }, stamp);
        }
    }
    found
}
