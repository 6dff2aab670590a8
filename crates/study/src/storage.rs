//! Writes files whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use tempfile::NamedTempFile;

/// Replaces a file. If that fails, the old one is untouched.
pub fn replace(path: &Path, content: &[u8]) -> io::Result<()> {
    // Renaming would put a plain file in the place of a link, or of a device such as /dev/stdout.
    match path.metadata() {
        Ok(old) if !old.is_file() => fs::write(path, content),
        Ok(old) => {
            let path = path.canonicalize()?;
            let draft = draft(&path, content)?;
            draft.as_file().set_permissions(old.permissions())?;
            Ok(draft.persist(path).map(drop)?)
        }
        Err(_) => Ok(draft(path, content)?.persist(path).map(drop)?),
    }
}

/// Writes a file unless it exists. Of several processes that try at once, one succeeds.
pub fn create(path: &Path, content: &[u8]) -> io::Result<()> {
    match draft(path, content)?.persist_noclobber(path) {
        Err(error) if error.error.kind() != io::ErrorKind::AlreadyExists => Err(error.error),
        _ => Ok(()),
    }
}

/// Finds out, before long work, whether its result could be written.
pub fn check_writable(path: &Path) -> io::Result<()> {
    match path.metadata() {
        Ok(old) if old.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        Ok(old) if !old.is_file() => Ok(()),
        _ => draft(path, b"").map(drop),
    }
}

/// A hidden file beside `path`, with the content safely on disk.
fn draft(path: &Path, content: &[u8]) -> io::Result<NamedTempFile> {
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    // The error would name the hidden file, which means nothing to the reader.
    let plain = |error: io::Error| io::Error::from(error.kind());
    // Made in the usual way, it gets the usual permissions.
    let mut draft = tempfile::Builder::new().make_in(folder, |path| File::create_new(path)).map_err(plain)?;
    draft.as_file_mut().write_all(content)?;
    draft.as_file().sync_all()?;
    Ok(draft)
}
