//! A picture as PDF or PNG. DejaVu Sans is built in, so they need no font on the machine.

use std::path::Path;
use std::str::FromStr;

use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg;

use super::Svg;

/// That gives 288 dots an inch.
const PNG_SCALE: f32 = 3.0;
const MAX_PNG_PIXELS: f32 = 16e6;
const BOLD: u16 = 700;

/// How a picture is stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    /// Vectors, with text in the viewer's own font.
    Svg,
    /// Vectors, with the font embedded.
    Pdf,
    /// Pixels.
    Png,
}

impl Format {
    /// The ending of a file's name.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Svg => "svg",
            Self::Pdf => "pdf",
            Self::Png => "png",
        }
    }

    /// The format that a file's ending names. Without an ending, it is SVG.
    pub fn of(path: &Path) -> Option<Self> {
        path.extension().map_or(Some(Self::Svg), |extension| extension.to_str()?.parse().ok())
    }
}

impl FromStr for Format {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_meant = |format: &Self| format.extension().eq_ignore_ascii_case(text);
        [Self::Svg, Self::Pdf, Self::Png].into_iter().find(is_meant).ok_or("it must be svg, pdf or png")
    }
}

impl Svg {
    /// The bytes of a file.
    pub fn encode(&self, format: Format) -> Result<Vec<u8>, String> {
        match format {
            Format::Svg => Ok(self.as_str().into()),
            Format::Pdf => pdf(&self.tree()?),
            Format::Png => png(&self.tree()?),
        }
    }

    fn tree(&self) -> Result<usvg::Tree, String> {
        let mut options = usvg::Options::default();
        let fonts = options.fontdb_mut();
        // The condensed cut is about as wide as browsers' fonts, which the pictures leave room for.
        fonts.load_font_data(dejavu::sans_condensed::regular().into());
        fonts.load_font_data(dejavu::sans_condensed::bold().into());
        let built_in: Vec<_> = fonts.faces().map(|face| face.id).collect();
        if self.as_str().chars().any(needs_another_font) {
            fonts.load_system_fonts();
        }
        options.font_resolver.select_font =
            Box::new(move |font, _| built_in.get(usize::from(font.weight() >= BOLD)).copied());
        usvg::Tree::from_str(self.as_str(), &options).map_err(|error| error.to_string())
    }
}

/// The built-in font has Latin, Greek and Cyrillic letters, and the usual signs.
fn needs_another_font(character: char) -> bool {
    !matches!(character, ..'\u{500}' | '\u{2000}'..'\u{2300}')
}

fn pdf(tree: &usvg::Tree) -> Result<Vec<u8>, String> {
    let page = svg2pdf::PageOptions { dpi: 96.0 };
    svg2pdf::to_pdf(tree, svg2pdf::ConversionOptions::default(), page).map_err(|error| error.to_string())
}

fn png(tree: &usvg::Tree) -> Result<Vec<u8>, String> {
    let (width, height) = (tree.size().width(), tree.size().height());
    let scale = PNG_SCALE.min((MAX_PNG_PIXELS / (width * height)).sqrt());
    let mut pixels = Pixmap::new((scale * width) as u32, (scale * height) as u32).ok_or("the picture is too large")?;
    resvg::render(tree, Transform::from_scale(scale, scale), &mut pixels.as_mut());
    pixels.encode_png().map_err(|error| error.to_string())
}
