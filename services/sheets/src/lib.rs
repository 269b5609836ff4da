//! CSV and XLSX as people save them. This is the only place that guesses, and it says what it guessed.
//! Where a wrong guess would change a figure, it asks instead.

pub mod amount;
pub mod date;
pub mod moment;
pub mod stream;
mod text;
mod workbook;
pub mod write;

use std::borrow::Cow;
use std::io::Read;

use chrono::NaiveDateTime;
use rust_decimal::Decimal;

pub const MAX_FILE_BYTES: u64 = 256 << 20;
pub const MAX_UNPACKED_BYTES: u64 = 1 << 30;
const MAX_CELLS: usize = 30_000_000;
const MAX_COLUMNS: usize = 512;

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub String);

/// A workbook knows what its cells are. In a text file they are all text.
#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    /// Without the space around it.
    Text(Box<str>),
    Number(Decimal),
    Date(NaiveDateTime),
}

impl Cell {
    pub fn of_text(text: &str) -> Self {
        Self::Text(bare(text).into())
    }

    pub fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Text(text) => Cow::Borrowed(text),
            Self::Number(number) => number.to_string().into(),
            Self::Date(date) => date.to_string().trim_end_matches(" 00:00:00").to_owned().into(),
        }
    }

    pub fn is_empty(&self) -> bool {
        matches!(self, Self::Text(text) if text.is_empty())
    }
}

/// A cell's text without the space around it, or a guard before it.
fn bare(text: &str) -> &str {
    let is_padding = |c: char| {
        c.is_whitespace() || matches!(c, '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{feff}' | '\u{1a}')
    };
    if let [b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' | b'+', .., b'!'..=b'~'] = text.as_bytes() {
        return text;
    }
    let text = text.trim_matches(is_padding);
    // Two ways of keeping a spreadsheet from taking digits for a number.
    let unguarded = text.strip_prefix("=\"").and_then(|inner| inner.strip_suffix('"'));
    unguarded
        .or_else(|| text.strip_prefix('\'').filter(|rest| rest.starts_with(|c: char| c == '+' || c.is_ascii_digit())))
        .unwrap_or(text)
}

/// A row that is not empty, without the empty cells at its end.
#[derive(Debug)]
pub struct Row {
    /// The line of a text file, or the row of a sheet, from 1.
    pub number: u64,
    pub cells: Vec<Cell>,
}

impl Row {
    /// `None` for an empty cell too.
    pub fn cell(&self, column: usize) -> Option<&Cell> {
        self.cells.get(column).filter(|cell| !cell.is_empty())
    }
}

#[derive(Debug)]
pub struct Sheet {
    /// A text file's one sheet has none.
    pub name: Option<String>,
    pub rows: Vec<Row>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Text { encoding: &'static str, separator: char },
    Workbook,
}

impl std::fmt::Display for Format {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Text { encoding, separator: '\t' } => write!(f, "{encoding} text with tabs"),
            Self::Text { encoding, separator } => write!(f, "{encoding} text with \"{separator}\""),
            Self::Workbook => f.write_str("an XLSX workbook"),
        }
    }
}

#[derive(Debug)]
pub struct Book {
    pub format: Format,
    /// Hidden sheets are left out.
    pub sheets: Vec<Sheet>,
}

impl Book {
    /// The content decides the format, not the name. The separator is the one under which `is_header`
    /// recognises a row. `encoding` overrides the guess for text that is not Unicode.
    pub fn read(bytes: &[u8], encoding: Option<&str>, is_header: &dyn Fn(&Row) -> bool) -> Result<Self, Error> {
        if bytes.len() as u64 > MAX_FILE_BYTES {
            return Err(Error(format!("it is larger than {} MiB; split it", MAX_FILE_BYTES >> 20)));
        }
        let bytes = gunzipped(bytes.into())?;
        if is_zip(&bytes)? { workbook::read(&bytes) } else { text::read(&bytes, encoding, is_header) }
    }
}

fn gunzipped(bytes: Cow<'_, [u8]>) -> Result<Cow<'_, [u8]>, Error> {
    if !bytes.starts_with(&[0x1f, 0x8b]) {
        return Ok(bytes);
    }
    let mut unpacked = Vec::new();
    let length = flate2::read::MultiGzDecoder::new(&*bytes).take(MAX_UNPACKED_BYTES + 1).read_to_end(&mut unpacked);
    check_unpacked(
        length.map_err(|error| Error(format!("its gzip packing is damaged ({error}); get the file again")))? as u64,
    )?;
    Ok(unpacked.into())
}

/// A workbook is a zip too. The kinds of file that cannot be read are refused by name.
fn is_zip(bytes: &[u8]) -> Result<bool, Error> {
    match bytes {
        [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            Err(Error("it is an old Excel file, or has a password; save it as XLSX or CSV".to_owned()))
        }
        [b'%', b'P', b'D', b'F', ..] => Err(Error("it is a PDF; ask for it as XLSX or CSV".to_owned())),
        bytes => Ok(bytes.starts_with(b"PK\x03\x04")),
    }
}

fn check_unpacked(bytes: u64) -> Result<(), Error> {
    (bytes <= MAX_UNPACKED_BYTES)
        .then_some(())
        .ok_or_else(|| Error(format!("it unpacks to more than {} MiB; split it", MAX_UNPACKED_BYTES >> 20)))
}

/// Gathers rows within the limits of a whole file.
#[derive(Default)]
struct Rows {
    rows: Vec<Row>,
    cells: usize,
}

impl Rows {
    fn push(&mut self, number: u64, mut cells: Vec<Cell>) -> Result<(), Error> {
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        cells.shrink_to_fit();
        self.cells += cells.len();
        if cells.len() > MAX_COLUMNS || self.cells > MAX_CELLS {
            return Err(Error(format!(
                "row {number} goes beyond {MAX_COLUMNS} columns or {MAX_CELLS} cells in all; split the file"
            )));
        }
        self.rows.extend((!cells.is_empty()).then_some(Row { number, cells }));
        Ok(())
    }
}

/// The words of a heading or a name: in lower case, without accents, and split where the case changes.
pub fn words(text: &str) -> Vec<String> {
    let mut plain = String::new();
    let mut after_lower = false;
    for c in text.chars() {
        if c.is_uppercase() && after_lower {
            plain.push(' ');
        }
        after_lower = c.is_lowercase();
        plain.extend(c.to_lowercase().map(|c| match c {
            'à' | 'â' | 'ä' => 'a',
            'č' | 'ć' | 'ç' => 'c',
            'đ' => 'd',
            'é' | 'è' | 'ê' | 'ë' => 'e',
            'î' | 'ï' => 'i',
            'ô' | 'ö' => 'o',
            'š' => 's',
            'ù' | 'û' | 'ü' => 'u',
            'ž' => 'z',
            c if c.is_alphanumeric() => c,
            _ => ' ',
        }));
    }
    plain.split_whitespace().map(str::to_owned).collect()
}
