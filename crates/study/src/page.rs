//! A page of HTML that needs no other file and no network.

use crate::table::{Table, escape_html};

const STYLE: &str = "\
body { font: 16px/1.5 system-ui, sans-serif; color: #111; background: #fff; max-width: 72rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse; margin: 1rem 0; display: block; overflow-x: auto }
th, td { padding: .2rem .7rem; border-bottom: 1px solid #ccc; text-align: left }
.number { text-align: right; font-variant-numeric: tabular-nums }
svg { max-width: 100%; height: auto }
h2 { margin-top: 2.5rem } summary { cursor: pointer } p { max-width: 50rem }";

/// A page that is built from the top down. All text is escaped.
pub struct Page(String);

impl Page {
    /// A page with its title.
    pub fn new(title: &str) -> Self {
        let title = escape_html(title);
        Self(format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <meta name=\"viewport\" content=\"width=device-width\">\n<title>{title}</title>\n<style>\n{STYLE}\n</style>\n<h1>{title}</h1>\n"
        ))
    }

    /// Begins a section.
    pub fn heading(&mut self, text: &str) {
        self.0 += &format!("<h2>{}</h2>\n", escape_html(text));
    }

    /// Adds a paragraph.
    pub fn paragraph(&mut self, text: &str) {
        self.0 += &format!("<p>{}</p>\n", escape_html(text));
    }

    /// Adds a table.
    pub fn table(&mut self, table: &Table) {
        self.0 += &table.html();
    }

    /// Adds a table that opens on a click.
    pub fn folded_table(&mut self, label: &str, table: &Table) {
        self.0 += &format!("<details><summary>{}</summary>\n{}</details>\n", escape_html(label), table.html());
    }

    /// Adds a picture from [`crate::chart`].
    pub fn chart(&mut self, svg: &crate::chart::Svg) {
        self.0 += svg.as_str();
    }

    /// The finished page.
    pub fn finish(self) -> String {
        self.0 + "</html>\n"
    }
}
