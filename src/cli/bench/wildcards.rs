//! Expands `*` and `?` in lists of files, which the shells of Windows leave to the program.

use std::path::{Path, PathBuf};

/// As in a shell, a pattern that matches nothing stays as it is, so that the error names it.
pub fn expand(paths: &[PathBuf]) -> Vec<PathBuf> {
    paths.iter().flat_map(|path| matches(path).unwrap_or_else(|| vec![path.clone()])).collect()
}

fn matches(path: &Path) -> Option<Vec<PathBuf>> {
    let text = path.to_str().filter(|text| text.contains(['*', '?']) && !path.exists())?;
    let pattern = text.replace('[', "[[]");
    let options = glob::MatchOptions { require_literal_leading_dot: true, ..Default::default() };
    let found: Vec<PathBuf> = glob::glob_with(&pattern, options).ok()?.collect::<Result<_, _>>().ok()?;
    (!found.is_empty()).then_some(found)
}
