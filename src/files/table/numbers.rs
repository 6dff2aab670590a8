//! Numbers, as people write them in cells.

use fasopt_tables::{Origin, Row};

use super::header::Column;

pub fn number(cell: &str) -> Option<f64> {
    cell.replace(['\u{2212}', '\u{2013}'], "-")
        .replace('∞', "inf")
        .replace(',', ".")
        .parse()
        .ok()
        .filter(|value: &f64| !value.is_nan())
}

/// Whether several cells count up from 0 or 1, in digits alone.
pub fn is_counting<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let counts: Option<Vec<usize>> = cells.map(|cell| cell.parse().ok()).collect();
    counts.is_some_and(|counts| {
        counts.len() > 1 && counts[0] <= 1 && counts.is_sorted_by(|&a, &b| b.checked_sub(a) == Some(1))
    })
}

/// A comma is a decimal mark, unless the file gives reason to think that it groups thousands.
pub fn check_decimal_marks(origin: &Origin, body: &[Row], columns: &[Column]) -> Result<(), String> {
    let numeric = || columns.iter().filter(|column| column.is_numeric());
    let cells = || body.iter().flat_map(|row| numeric().map(move |column| (row, column, row.text(column.index))));
    let Some((row, column, cell)) = cells().find(|(.., cell)| cell.contains(',')) else { return Ok(()) };
    let place = format!("row {}, column {:?}: {cell:?}", row.number, column.header);
    // Only a Rician factor that is a ratio can run into thousands.
    let may_group = |(_, column, cell): (_, &Column, &str)| {
        cell.split_once(',').is_none_or(|(_, rest)| column.unit.field == "rician_factor" && rest.len() == 3)
    };
    match cells().find(|(.., cell)| cell.contains('.')) {
        Some((other, _, dotted)) if !matches!(origin, Origin::Sheet(_)) => Err(format!(
            "{place} has a comma, but {dotted:?} in row {} has a point; use one decimal mark, and no grouping",
            other.number
        )),
        _ if *origin != Origin::Text(b';') && cells().all(may_group) => {
            Err(format!("{place} may have a decimal comma or grouped thousands; write it without the comma"))
        }
        _ => Ok(()),
    }
}
