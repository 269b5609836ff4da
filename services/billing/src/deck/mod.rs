//! Reading a rate deck as the partner sent it. One bad row refuses the whole.
//!
//! Every column, sheet, title and status word is understood, known to be harmless, or named in a warning.

mod columns;
mod origins;
mod reader;
mod row;
mod stated;
mod status;
mod tables;
mod unexplained;
mod values;
mod vocabulary;

use std::collections::BTreeMap;

pub use columns::Field;
pub use reader::read_into;
use serde::{Deserialize, Serialize};
use sheets::amount::Mark;
use sheets::date::Order;
use utoipa::ToSchema;

use crate::{SheetLine, Tariff, Terms};

/// A message names this many bad rows, or unknown words.
const MAX_LISTED: usize = 50;

/// The user's word on what would otherwise be guessed or asked.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = DeckCorrections)]
pub struct Corrections {
    /// Like windows-1250.
    pub encoding: Option<String>,
    pub decimal_mark: Option<Mark>,
    pub date_order: Option<Order>,
    /// The heading of a field's column, by the field's name.
    pub columns: BTreeMap<Field, String>,
    /// The headings of columns that are not to be read.
    pub ignored: Vec<String>,
    /// Only these sheets. None means all that have a header.
    pub sheets: Vec<String>,
    /// It goes before every prefix, like 1 for a deck that lists North American codes alone.
    pub calling_code: Option<String>,
}

/// A correction that would settle an error.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(tag = "about", rename_all = "snake_case")]
#[schema(as = DeckQuestion)]
pub enum Question {
    DecimalMark,
    DateOrder,
    /// Which of these headings is this field's?
    Column {
        field: Field,
        headings: Vec<String>,
    },
}

#[derive(Debug, thiserror::Error)]
#[error("{}{problem}", line.as_ref().map(|line| format!("{line}: ")).unwrap_or_default())]
pub struct DeckError {
    pub line: Option<SheetLine>,
    pub problem: String,
    pub question: Option<Question>,
}

impl From<String> for DeckError {
    fn from(problem: String) -> Self {
        Self { line: None, problem, question: None }
    }
}

impl DeckError {
    fn asking(problem: String, question: Question) -> Self {
        Self { question: Some(question), ..problem.into() }
    }

    fn at(self, line: SheetLine) -> Self {
        Self { line: Some(line), ..self }
    }
}

/// How a deck was read.
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[schema(as = DeckReading)]
pub struct Reading {
    /// Like `windows-1250 text with ";"`.
    pub format: String,
    pub decimal_mark: Option<Mark>,
    pub date_order: Option<Order>,
    pub tables: Vec<TableReading>,
    /// Sheets without a header of rates.
    pub skipped_sheets: Vec<String>,
    /// What was not understood and could change a price, in sentences.
    #[serde(default)]
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct TableReading {
    pub sheet: Option<String>,
    /// Where the headings stand, like "line 3".
    pub header: String,
    pub columns: Vec<ColumnReading>,
    /// How many rows below the header have neither a prefix nor a price, and where the first stands.
    pub notes: usize,
    pub first_note: Option<String>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct ColumnReading {
    pub heading: String,
    /// Null if the column is ignored.
    pub field: Option<Field>,
}

pub fn read(bytes: &[u8], corrections: &Corrections, terms: &Terms) -> Result<(Tariff, Reading), DeckError> {
    let mut reading = Reading::default();
    read_into(&mut reading, bytes, corrections, terms).map(|tariff| (tariff, reading))
}

impl crate::TimeBand {
    /// From any word that a partner uses for it.
    pub fn parse(text: &str) -> Result<Self, String> {
        values::band(text)
    }
}
