//! Users, paths and layouts from tables, as people and spreadsheets save them.

mod columns;
mod grid;

use columns::{Quantity, recognize};
pub use grid::is_workbook;
use grid::{Grid, Row};

use super::tree::Node;
use crate::request::MAX_PATHS;

/// Of each group, a table has exactly one field.
const USER_FIELDS: &[&[&str]] =
    &[&["zenith_deg", "elevation_deg"], &["azimuth_deg"], &["path_loss_db"], &["rician_factor", "rician_factor_db"]];
const PATH_FIELDS: &[&[&str]] = &[&["id"], &["zenith_deg", "elevation_deg"], &["azimuth_deg"], &["path_loss_db"]];
const POSITION_FIELDS: &[&[&str]] = &[&["x_m"], &["y_m"]];
/// A header is looked for in this many rows, which keeps a long table quick to read.
const MOST_TITLE_ROWS: usize = 1_000;
const SUMMARIES: [&str; 5] = ["total", "totals", "sum", "mean", "average"];

pub struct Table {
    /// Each row's number, and its fields.
    pub rows: Vec<(u64, Node)>,
    /// What was left out or assumed.
    pub notes: Vec<String>,
}

struct Column {
    index: usize,
    header: String,
    field: &'static str,
    factor: f64,
}

pub fn users(bytes: &[u8]) -> Result<Table, String> {
    let grids = grid::candidates(bytes)?;
    let expected = "zenith_deg or elevation_deg, azimuth_deg, path_loss_db, and rician_factor or rician_factor_db";
    let (grid, header) =
        find_header(&grids, columns::USERS)?.ok_or_else(|| format!("has no header row; the columns are {expected}"))?;
    read(grid, &grid.rows[header], header, columns::USERS, USER_FIELDS).map_err(|problem| {
        let has_paths = read_header(&grid.rows[header], columns::PATHS, PATH_FIELDS).is_ok();
        let lacks_users = read_header(&grid.rows[header], columns::USERS, USER_FIELDS).is_err();
        if has_paths && lacks_users { format!("{problem}; if each row is a path, give it to --paths") } else { problem }
    })
}

pub fn paths(bytes: &[u8]) -> Result<Table, String> {
    let grids = grid::candidates(bytes)?;
    let expected = "id, zenith_deg or elevation_deg, azimuth_deg and path_loss_db";
    let (grid, header) =
        find_header(&grids, columns::PATHS)?.ok_or_else(|| format!("has no header row; the columns are {expected}"))?;
    let count = grid.rows.len() - header - 1;
    if count > MAX_PATHS {
        return Err(format!("has {count} paths; the most is {MAX_PATHS}, so leave out the weakest"));
    }
    let header_row = &grid.rows[header];
    // Without this, a table of users would pass for one whose users have a single path and no scattering.
    let is_rician = |name: &&String| recognize(name, &[columns::RICIAN_FACTOR]).is_some();
    if let Some(name) = header_row.cells.iter().find(is_rician) {
        return Err(format!(
            "row {}, column {name:?}: a path has no Rician factor; remove the column, or give the table to --users",
            header_row.number
        ));
    }
    read(grid, header_row, header, columns::PATHS, PATH_FIELDS)
}

pub fn positions(bytes: &[u8]) -> Result<Table, String> {
    let grids = grid::candidates(bytes)?;
    if let Some((grid, header)) = find_header(&grids, columns::POSITIONS)? {
        return read(grid, &grid.rows[header], header, columns::POSITIONS, POSITION_FIELDS);
    }
    let is_bare = |grid: &&Grid| {
        grid.rows.first().is_some_and(|row| row.cells.len() == 2 && row.cells.iter().all(|cell| number(cell).is_some()))
    };
    let grid = grids
        .iter()
        .find(is_bare)
        .ok_or("is no layout: a table has the columns x_m and y_m, or two columns of numbers")?;
    let header = Row { number: 0, cells: vec!["x_m".into(), "y_m".into()] };
    let mut table = read(grid, &header, 0, columns::POSITIONS, POSITION_FIELDS)?;
    table.notes.push("it has no header, so its columns are taken as x_m and y_m".into());
    Ok(table)
}

/// The reading of the file, and the first row in it, that names the most quantities.
fn find_header<'a>(grids: &'a [Grid], quantities: &[Quantity]) -> Result<Option<(&'a Grid, usize)>, String> {
    let known = |row: &Row| row.cells.iter().filter(|cell| recognize(cell, quantities).is_some()).count();
    let best = |grid: &'a Grid| {
        let (index, count) =
            grid.rows.iter().take(MOST_TITLE_ROWS).map(known).enumerate().rev().max_by_key(|&(_, count)| count)?;
        (count >= 2).then_some((count, grid, index))
    };
    let found: Vec<_> = grids.iter().filter_map(best).collect();
    match found.iter().filter_map(|(_, grid, _)| grid.sheet.as_deref()).collect::<Vec<_>>()[..] {
        [first, second, ..] => {
            Err(format!("has such a table in both the sheets {first:?} and {second:?}; save one of them alone"))
        }
        _ => Ok(found.into_iter().rev().max_by_key(|(count, ..)| *count).map(|(_, grid, index)| (grid, index))),
    }
}

fn read(
    grid: &Grid,
    header: &Row,
    titles: usize,
    quantities: &[Quantity],
    required: &[&[&str]],
) -> Result<Table, String> {
    let (columns, notes) = read_header(header, quantities, required)?;
    let numeric_fields = required.iter().filter(|group| !group.contains(&"id")).count();
    let numbers = |row: &&Row| row.cells.iter().filter(|cell| number(cell).is_some()).count() >= numeric_fields;
    if let Some(row) = grid.rows[..titles].iter().find(numbers) {
        return Err(format!("row {} looks like data, but is above the header in row {}", row.number, header.number));
    }
    let body: Vec<_> = grid.rows.iter().filter(|row| row.number > header.number).collect();
    if body.is_empty() {
        return Err(format!("has no rows under its header in row {}", header.number));
    }
    let rows =
        body.iter().map(|row| Ok((row.number, read_row(row, header, &columns)?))).collect::<Result<_, String>>()?;
    check_decimal_marks(grid, &body, &columns)?;
    Ok(Table { rows, notes })
}

fn read_header(
    header: &Row,
    quantities: &[Quantity],
    required: &[&[&str]],
) -> Result<(Vec<Column>, Vec<String>), String> {
    let (mut columns, mut others) = (Vec::<Column>::new(), Vec::new());
    for (index, name) in header.cells.iter().enumerate().filter(|(_, name)| !name.is_empty()) {
        let refuse = |cause: String| format!("row {}, column {name:?}: {cause}", header.number);
        let Some((field, factor)) = recognize(name, quantities).transpose().map_err(refuse)? else {
            others.push(format!("{name:?}"));
            continue;
        };
        let rivals = |column: &&Column| {
            column.field == field
                || required.iter().any(|group| group.contains(&field) && group.contains(&column.field))
        };
        if let Some(rival) = columns.iter().find(rivals) {
            return Err(refuse(format!(
                "it gives the same thing as the column {:?}; keep only one of them",
                rival.header
            )));
        }
        columns.push(Column { index, header: name.clone(), field, factor });
    }
    let ignored = (!others.is_empty()).then(|| format!("these columns are not used: {}", others.join(", ")));
    match required.iter().find(|group| !columns.iter().any(|column| group.contains(&column.field))) {
        Some(group) => Err(format!(
            "row {} has no column {}{}",
            header.number,
            group.join(" or "),
            ignored.map(|note| format!("; {note}")).unwrap_or_default()
        )),
        None => Ok((columns, ignored.into_iter().collect())),
    }
}

fn read_row(row: &Row, header: &Row, columns: &[Column]) -> Result<Node, String> {
    if row.cells.len() > header.cells.len() {
        let (cells, names) = (row.cells.len(), header.cells.len());
        return Err(format!(
            "row {} has {cells} cells under {names} headers; is a decimal comma taken for a delimiter?",
            row.number
        ));
    }
    let field = |column: &Column| {
        let refuse = |cause: String| format!("row {}, column {:?}: {cause}", row.number, column.header);
        let value = match row.cells.get(column.index).map_or("", String::as_str) {
            // A cell that spans lines has swallowed the rows after it.
            cell if cell.contains('\n') => {
                return Err(refuse("the cell spans several lines; is a quote left open?".into()));
            }
            cell if column.field == "id" && SUMMARIES.iter().any(|word| cell.eq_ignore_ascii_case(word)) => {
                return Err(refuse(format!(
                    "{cell:?} looks like a summary of other rows; remove the row, or rename it"
                )));
            }
            cell if column.field == "id" => Node::Text(cell.into()),
            "" => return Err(refuse("the cell is empty".into())),
            cell => {
                Node::Number(column.factor * number(cell).ok_or_else(|| refuse(format!("{cell:?} is not a number")))?)
            }
        };
        Ok((column.field.into(), value))
    };
    columns.iter().map(field).collect::<Result<_, _>>().map(Node::Table)
}

fn number(cell: &str) -> Option<f64> {
    cell.replace(['\u{2212}', '\u{2013}'], "-")
        .replace('∞', "inf")
        .replace(',', ".")
        .parse()
        .ok()
        .filter(|value: &f64| !value.is_nan())
}

/// A comma is a decimal mark, unless the file gives reason to think that it groups thousands.
fn check_decimal_marks(grid: &Grid, body: &[&Row], columns: &[Column]) -> Result<(), String> {
    let cells = || {
        body.iter().flat_map(|row| {
            columns
                .iter()
                .filter(|column| column.field != "id")
                .map(move |column| (row, column, &row.cells[column.index]))
        })
    };
    let Some((row, column, cell)) = cells().find(|(.., cell)| cell.contains(',')) else { return Ok(()) };
    let place = format!("row {}, column {:?}: {cell:?}", row.number, column.header);
    // Only a Rician factor that is a ratio can run into thousands.
    let may_group = |(_, column, cell): (_, &Column, &String)| {
        cell.split_once(',').is_none_or(|(_, rest)| column.field == "rician_factor" && rest.len() == 3)
    };
    match cells().find(|(.., cell)| cell.contains('.')) {
        Some((other, _, dotted)) if grid.delimiter.is_some() => Err(format!(
            "{place} has a comma, but {dotted:?} in row {} has a point; use one decimal mark, and no grouping",
            other.number
        )),
        _ if grid.delimiter != Some(b';') && cells().all(may_group) => {
            Err(format!("{place} may have a decimal comma or grouped thousands; write it without the comma"))
        }
        _ => Ok(()),
    }
}
