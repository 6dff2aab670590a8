//! A table, and the formats in which people want it. Text stays text in all of them.

/// One value.
#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    /// Anything that a user or a plugin may have named.
    Text(String),
    /// A number or a truth value, already written out.
    Plain(String),
}

impl Cell {
    /// A cell of text.
    pub fn text(text: impl Into<String>) -> Self {
        Self::Text(text.into())
    }

    /// A number in full.
    pub fn plain(value: impl ToString) -> Self {
        Self::Plain(value.to_string())
    }

    /// A number in full, or an empty cell.
    pub fn optional(value: Option<impl ToString>) -> Self {
        Self::Plain(value.map(|value| value.to_string()).unwrap_or_default())
    }

    /// A number with a fixed count of decimals.
    pub fn fixed(value: f64, decimals: usize) -> Self {
        Self::Plain(format!("{value:.decimals$}"))
    }

    /// On one line, with nothing that a terminal would obey.
    fn shown(&self) -> String {
        let (Self::Text(text) | Self::Plain(text)) = self;
        text.replace(char::is_control, " ")
    }

    /// A spreadsheet would run `=A1`, and turn `007` into 7. An apostrophe keeps both as text.
    fn guarded(&self) -> String {
        match self {
            Self::Text(text)
                if text.starts_with(|first: char| {
                    "=+-@.'".contains(first) || first.is_ascii_digit() || first.is_whitespace()
                }) =>
            {
                format!("'{text}")
            }
            Self::Text(text) | Self::Plain(text) => text.clone(),
        }
    }
}

/// Rows under a header.
#[derive(Clone, Debug, Default)]
pub struct Table {
    /// The columns' names.
    pub header: Vec<String>,
    /// Each has a cell for each column.
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    /// A table with no rows yet.
    pub fn new(header: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { header: header.into_iter().map(Into::into).collect(), rows: Vec::new() }
    }

    /// The header and then the rows, with `escape` applied to each cell.
    fn lines(&self, escape: impl Fn(&str) -> String) -> Vec<Vec<String>> {
        let header = self.header.iter().map(Cell::text).collect();
        std::iter::once(&header)
            .chain(&self.rows)
            .map(|row| row.iter().map(|cell| escape(&cell.shown())).collect())
            .collect()
    }

    fn is_numeric(&self, column: usize) -> bool {
        self.rows.iter().all(|row| matches!(row[column], Cell::Plain(_)))
    }

    /// As CSV.
    pub fn csv(&self) -> Vec<u8> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        let header = self.header.iter().map(Cell::text).collect();
        for row in std::iter::once(&header).chain(&self.rows) {
            writer.write_record(row.iter().map(Cell::guarded)).expect("every row has a cell for each column");
        }
        writer.into_inner().expect("writing to memory does not fail")
    }

    /// In aligned columns, for a terminal.
    pub fn text(&self) -> String {
        let lines = self.lines(str::to_owned);
        let columns: Vec<_> = (0..self.header.len())
            .map(|column| {
                (lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0), self.is_numeric(column))
            })
            .collect();
        let pad = |(cell, &(width, numeric)): (&String, &(usize, bool))| {
            if numeric { format!("{cell:>width$}") } else { format!("{cell:<width$}") }
        };
        lines
            .iter()
            .map(|line| line.iter().zip(&columns).map(pad).collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n")
            .collect()
    }

    /// As Markdown.
    pub fn markdown(&self) -> String {
        let mut lines = self.lines(escape_markdown);
        lines.insert(
            1,
            (0..self.header.len()).map(|column| if self.is_numeric(column) { "--:" } else { "---" }.into()).collect(),
        );
        lines.iter().map(|line| format!("| {} |\n", line.join(" | "))).collect()
    }

    /// As a LaTeX `tabular`.
    pub fn latex(&self) -> String {
        let alignment: String =
            (0..self.header.len()).map(|column| if self.is_numeric(column) { 'r' } else { 'l' }).collect();
        // The empty group keeps a leading [ or * from being read as part of the last line's \\.
        let lines: Vec<_> =
            self.lines(escape_latex).iter().map(|line| format!("{{}}{} \\\\\n", line.join(" & "))).collect();
        format!(
            "\\begin{{tabular}}{{{alignment}}}\n\\hline\n{}\\hline\n{}\\hline\n\\end{{tabular}}\n",
            lines[0],
            lines[1..].concat()
        )
    }

    /// As HTML.
    pub fn html(&self) -> String {
        let classes: Vec<_> = (0..self.header.len())
            .map(|column| if self.is_numeric(column) { " class=\"number\"" } else { "" })
            .collect();
        let row = |(index, line): (usize, &Vec<String>)| {
            let tag = if index == 0 { "th" } else { "td" };
            format!(
                "<tr>{}</tr>\n",
                line.iter()
                    .zip(&classes)
                    .map(|(cell, class)| format!("<{tag}{class}>{cell}</{tag}>"))
                    .collect::<String>()
            )
        };
        format!("<table>\n{}</table>\n", self.lines(escape_html).iter().enumerate().map(row).collect::<String>())
    }
}

/// Text that HTML shows as it is.
pub fn escape_html(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Text that Markdown shows as it is.
pub fn escape_markdown(text: &str) -> String {
    text.chars()
        .flat_map(|c| {
            "\\`*_[]<>|&$~".contains(c).then_some('\\').into_iter().chain([if c.is_control() { ' ' } else { c }])
        })
        .collect()
}

/// Text that LaTeX shows as it is.
pub fn escape_latex(text: &str) -> String {
    let escape = |c: char| match c {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{c}"),
        '\\' => "\\textbackslash{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '<' => "\\textless{}".into(),
        '>' => "\\textgreater{}".into(),
        '|' => "\\textbar{}".into(),
        c if c.is_control() => " ".into(),
        c => c.into(),
    };
    text.chars().map(escape).collect()
}
