//! Text with delimiters between its cells.

use crate::{Grid, Origin, Row, matlab};

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// A row takes the memory of so many cells, however short it is.
const LEAST_CELLS_OF_A_ROW: usize = 6;

/// A grid for each delimiter that the text has, and last one for white space.
pub fn read(text: &str) -> Result<Vec<Grid>, String> {
    if text.lines().take(8).any(|line| line.starts_with("# name: ")) && text.contains("\n# type: ") {
        return Err(format!("is in Octave's own text format, which cannot be read; save it {}", matlab::HOW_TO_SAVE));
    }
    let spaced: String =
        text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ") + "\n").collect();
    let present = DELIMITERS.into_iter().filter(|delimiter| text.as_bytes().contains(delimiter));
    Ok(present.map(|delimiter| split(text, delimiter)).chain([split(&spaced, b' ')]).collect())
}

fn split(text: &str, delimiter: u8) -> Grid {
    let mut reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let mut grid = Grid::new(Origin::Text(delimiter), Vec::new());
    let mut cells = 0;
    // Reading flexible rows from a string cannot fail.
    for row in reader.records().flatten().filter_map(|record| row(&record, text)) {
        cells += row.cells.len().max(LEAST_CELLS_OF_A_ROW);
        if cells > Grid::MAX_CELLS {
            grid.is_cut = true;
            grid.rows.truncate(Grid::ROWS_KEPT_IF_CUT);
            grid.rows.shrink_to_fit();
            break;
        }
        grid.rows.push(row);
    }
    grid
}

fn row(record: &csv::StringRecord, text: &str) -> Option<Row> {
    let position = record.position()?;
    // A record's position is before the empty lines that the reader skipped.
    let rest = text.get(position.byte() as usize..)?;
    let own = rest.trim_start_matches('\n');
    let line = own.lines().next()?;
    let mut row = Row::new(position.line() + (rest.len() - own.len()) as u64, record);
    row.has_quoted_name = line.starts_with('"') && line.matches('"').count() < 2 * row.fields;
    (!row.cells.is_empty()).then_some(row)
}
