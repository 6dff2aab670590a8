//! Gathers one sheet's cells.

use std::collections::BTreeMap;
use std::ops::Range;

use calamine::Data;

use crate::{Cell, Grid, Origin, Row};

/// One text may be shown in any number of cells, so each keeps no more of it than this.
const MAX_CHARACTERS: usize = 256;

/// A number that a spreadsheet has turned into a date must not pass for its day count.
pub const DATE: &str = "a date";

#[derive(Default)]
pub struct Sheet {
    rows: BTreeMap<u32, Vec<Cell>>,
    cells: usize,
    pub hidden_rows: Vec<Range<u32>>,
    pub hidden_columns: Vec<Range<usize>>,
}

impl Sheet {
    pub fn is_full(&self) -> bool {
        self.cells > Grid::MAX_CELLS
    }

    pub fn shortened(mut cell: Cell) -> Cell {
        if let Some((end, _)) = cell.text.char_indices().nth(MAX_CHARACTERS) {
            cell.text = cell.text[..end].into();
        }
        cell
    }

    /// Rows count from 0.
    pub fn add(&mut self, row: u32, cell: Cell) {
        self.rows.entry(row).or_default().push(Self::shortened(cell));
        self.cells += 1;
    }

    pub fn add_value(&mut self, row: u32, column: u32, value: &Data) {
        let text = if matches!(value, Data::DateTime(_)) { DATE.into() } else { value.to_string() };
        if let Some(cell) = Cell::new(column as usize, &text) {
            self.add(row, cell);
        }
    }

    pub fn finish(mut self, name: String) -> Grid {
        let is_cut = self.is_full();
        self.hidden_rows.sort_by_key(|rows| rows.start);
        let is_hidden = |row: u32| {
            let before = self.hidden_rows.partition_point(|rows| rows.start <= row);
            self.hidden_rows[..before].last().is_some_and(|rows| rows.contains(&row))
        };
        let row = |(index, mut cells): (u32, Vec<Cell>)| {
            cells.sort_by_key(|cell| cell.column);
            Row { number: u64::from(index) + 1, cells, is_hidden: is_hidden(index), ..Row::default() }
        };
        let kept = if is_cut { Grid::ROWS_KEPT_IF_CUT } else { usize::MAX };
        let rows = self.rows.into_iter().take(kept).map(row).collect();
        Grid { origin: Origin::Sheet(name), rows, hidden_columns: self.hidden_columns, is_cut }
    }
}
