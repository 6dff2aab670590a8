//! OpenDocument spreadsheets. The library would spell out every empty cell up to the furthest one.

use std::collections::HashSet;
use std::ops::Range;

use super::sheet::{DATE, Sheet};
use super::xml::{Step, Tag, walk};
use super::{Fallible, Sheets};
use crate::archive::Archive;
use crate::{Cell, Grid};

pub const CONTENT: &str = "content.xml";
/// No spreadsheet has more, so repeats beyond are not spelt out.
const MAX_COLUMNS: u32 = 16_384;

pub fn read(archive: &mut Archive, sheets: Sheets) -> Fallible<Vec<Grid>> {
    let mut document =
        Document { sheets, style: String::new(), hiding_styles: HashSet::new(), table: None, grids: Vec::new() };
    walk(archive.entry(CONTENT).ok_or("it is damaged")?, |step| document.take(step))?;
    Ok(document.grids)
}

struct Document {
    sheets: Sheets,
    /// The name of the style that was opened last.
    style: String,
    hiding_styles: HashSet<String>,
    /// The sheet that is open, if it is wanted.
    table: Option<Table>,
    grids: Vec<Grid>,
}

impl Document {
    fn take(&mut self, step: Step) {
        match step {
            Step::Open(tag) if tag.name() == "style" => self.style = tag.get("name").unwrap_or_default(),
            Step::Open(tag) if tag.name() == "table-properties" && tag.flag("display") == Some(false) => {
                self.hiding_styles.insert(self.style.clone());
            }
            Step::Open(tag) if tag.name() == "table" => {
                let is_hidden = tag.get("style-name").is_some_and(|style| self.hiding_styles.contains(&style));
                let table = Table { name: tag.get("name").unwrap_or_default(), ..Table::default() };
                self.table = self.sheets.include(!is_hidden).then_some(table);
            }
            Step::Close("table") => self.grids.extend(self.table.take().map(|table| table.sheet.finish(table.name))),
            step => {
                if let Some(table) = &mut self.table {
                    table.take(step);
                }
            }
        }
    }
}

/// One element may stand for a run of equal rows, columns or cells.
#[derive(Default)]
struct Table {
    name: String,
    sheet: Sheet,
    declared_columns: Range<u32>,
    rows: Range<u32>,
    columns: Range<u32>,
    cells_of_row: Vec<Cell>,
    cell: OpenCell,
}

#[derive(Default)]
struct OpenCell {
    /// A number, which counts in place of the text that shows it.
    value: Option<String>,
    shown: String,
    is_formula: bool,
    is_in_paragraph: bool,
    is_in_comment: bool,
}

/// The run that follows another.
fn next_run(last: &Range<u32>, tag: &Tag, repeats: &str) -> Range<u32> {
    last.end..last.end.saturating_add(tag.count(repeats).unwrap_or(1))
}

fn is_hidden(tag: &Tag) -> bool {
    tag.get("visibility").is_some_and(|visibility| visibility != "visible")
}

impl Table {
    fn take(&mut self, step: Step) {
        match step {
            Step::Open(tag) => self.open(&tag),
            Step::Text(text) if self.cell.is_in_paragraph => self.cell.shown += text,
            Step::Close("p") => self.cell.is_in_paragraph = false,
            Step::Close("annotation") => self.cell.is_in_comment = false,
            Step::Close("table-cell" | "covered-table-cell") => self.close_cell(),
            Step::Close("table-row") => self.close_row(),
            _ => {}
        }
    }

    fn open(&mut self, tag: &Tag) {
        match tag.name() {
            "table-column" => {
                let columns = next_run(&self.declared_columns, tag, "number-columns-repeated");
                self.sheet
                    .hidden_columns
                    .extend(is_hidden(tag).then_some(columns.start as usize..columns.end as usize));
                self.declared_columns = columns;
            }
            "table-row" => {
                self.rows = next_run(&self.rows, tag, "number-rows-repeated");
                self.columns = 0..0;
                self.sheet.hidden_rows.extend(is_hidden(tag).then(|| self.rows.clone()));
            }
            "table-cell" | "covered-table-cell" => {
                self.columns = next_run(&self.columns, tag, "number-columns-repeated");
                let date = tag.get("date-value").or(tag.get("time-value")).map(|_| DATE.into());
                let value = date.or(tag.get("value")).or(tag.get("string-value").filter(|text| !text.is_empty()));
                self.cell = OpenCell { value, is_formula: tag.get("formula").is_some(), ..OpenCell::default() };
            }
            "annotation" => self.cell.is_in_comment = true,
            "p" if !self.cell.is_in_comment => {
                self.cell.is_in_paragraph = true;
                self.cell.shown.push('\n');
            }
            "s" | "tab" if self.cell.is_in_paragraph => self.cell.shown.push(' '),
            _ => {}
        }
    }

    fn close_cell(&mut self) {
        let OpenCell { value, shown, is_formula, .. } = std::mem::take(&mut self.cell);
        // A spreadsheet always stores the text that it shows. A library stores none, and perhaps a 0.
        let lacks_result =
            is_formula && shown.is_empty() && value.as_ref().is_none_or(|value| value.parse() == Ok(0.0));
        let cell =
            if lacks_result { Some(Cell::formula_without_result(0)) } else { Cell::new(0, &value.unwrap_or(shown)) };
        let Some(cell) = cell.map(Sheet::shortened) else { return };
        let columns = self.columns.start..self.columns.end.min(MAX_COLUMNS);
        self.cells_of_row.extend(columns.map(|column| Cell { column: column as usize, ..cell.clone() }));
    }

    fn close_row(&mut self) {
        let cells = std::mem::take(&mut self.cells_of_row);
        for row in self.rows.clone() {
            if cells.is_empty() || self.sheet.is_full() {
                break;
            }
            cells.iter().for_each(|cell| self.sheet.add(row, cell.clone()));
        }
    }
}
