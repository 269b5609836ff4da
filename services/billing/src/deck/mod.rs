//! Reading a rate deck as the partner sent it. One bad row refuses the whole.

mod columns;
mod row;
mod values;

use std::collections::BTreeMap;

use cdr::text::quoted;
use serde::{Deserialize, Serialize};
use sheets::amount::{Amounts, Mark, currencies_in};
use sheets::date::{Dates, Order};
use sheets::{Book, Cell, Sheet};
use utoipa::ToSchema;

use crate::{SheetLine, Tariff, Terms};
use columns::Columns;
pub use columns::Field;
use row::RowReader;

/// After lists and ranges are expanded.
const MAX_ROWS: usize = 3_000_000;
/// How far down a sheet its header may stand.
const MAX_TITLE_ROWS: usize = 100;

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

struct Table<'a> {
    sheet: Option<std::sync::Arc<str>>,
    titles: &'a [sheets::Row],
    header: &'a sheets::Row,
    body: &'a [sheets::Row],
    columns: Columns,
}

impl<'a> Table<'a> {
    fn find(sheet: &'a Sheet, corrections: &Corrections) -> Result<Option<Self>, DeckError> {
        let Some(index) = sheet.rows.iter().take(MAX_TITLE_ROWS).position(|row| columns::is_header(row, corrections))
        else {
            return Ok(None);
        };
        let name = sheet.name.as_deref().map(Into::into);
        let header = &sheet.rows[index];
        let columns = Columns::of(header, corrections)
            .map_err(|error| error.at(SheetLine { sheet: name.clone(), number: header.number }))?;
        Ok(Some(Self { sheet: name, titles: &sheet.rows[..index], header, body: &sheet.rows[index + 1..], columns }))
    }

    fn line(&self, row: &sheets::Row) -> SheetLine {
        SheetLine { sheet: self.sheet.clone(), number: row.number }
    }

    fn cells(&self, fields: &'a [Field]) -> impl Iterator<Item = &'a Cell> {
        self.body.iter().flat_map(move |row| fields.iter().filter_map(move |&field| self.columns.cell(row, field)))
    }

    /// From the headings of the prices, else from the title rows if they name just one.
    fn currencies(&self) -> (Vec<&'static str>, Option<&'static str>) {
        let named = |cells: &mut dyn Iterator<Item = &Cell>| {
            currencies_in(&cells.map(Cell::text).collect::<Vec<_>>().join(" "))
        };
        let in_titles = named(&mut self.titles.iter().flat_map(|row| &row.cells));
        let in_headings = named(&mut Field::MONEY.iter().filter_map(|&field| self.columns.cell(self.header, field)));
        (in_headings, in_titles.first().copied().filter(|_| in_titles.len() == 1))
    }
}

pub fn read(bytes: &[u8], corrections: &Corrections, terms: &Terms) -> Result<(Tariff, Reading), DeckError> {
    let mut reading = Reading::default();
    read_into(&mut reading, bytes, corrections, terms).map(|tariff| (tariff, reading))
}

/// If a row refuses the deck, `reading` still says what its columns were taken for.
pub fn read_into(
    reading: &mut Reading,
    bytes: &[u8],
    corrections: &Corrections,
    terms: &Terms,
) -> Result<Tariff, DeckError> {
    let book = Book::read(bytes, corrections.encoding.as_deref(), &|row| columns::is_header(row, corrections))
        .map_err(|error| error.0)?;
    let (tables, skipped_sheets) = tables(&book, corrections)?;
    let amounts = Amounts::learn(
        corrections.decimal_mark,
        book.format,
        tables.iter().flat_map(|table| table.cells(&Field::MONEY)),
    );
    let dates = Dates::learn(
        corrections.date_order,
        tables.iter().flat_map(|table| table.cells(&[Field::ValidFrom, Field::ValidTo])),
    );
    let describe = |table: &Table<'_>| TableReading {
        sheet: table.sheet.as_deref().map(str::to_owned),
        header: table.line(table.header).to_string(),
        columns: table.columns.describe(table.header),
        notes: 0,
        first_note: None,
    };
    *reading = Reading {
        format: book.format.to_string(),
        decimal_mark: amounts.mark(),
        date_order: dates.order(),
        tables: tables.iter().map(describe).collect(),
        skipped_sheets,
    };
    let mut reader = RowReader { terms, amounts, dates, currency: None };
    let mut rows = Vec::new();
    let mut in_titles = None;
    for (table, described) in tables.iter().zip(&mut reading.tables) {
        let (in_headings, in_title) = table.currencies();
        in_titles = in_titles.or(in_title);
        for currency in in_headings {
            reader.note_currency(currency).map_err(|error| error.at(table.line(table.header)))?;
        }

        // A printed deck repeats its header on each page.
        for row in table.body.iter().filter(|row| row.cells != table.header.cells) {
            match reader.read(row, table, &mut rows).map_err(|error| error.at(table.line(row)))? {
                false => {
                    described.notes += 1;
                    described.first_note.get_or_insert_with(|| table.line(row).to_string());
                }
                true if rows.len() > MAX_ROWS => {
                    return Err(DeckError::from(format!("the deck has more than {MAX_ROWS} prices; split it"))
                        .at(table.line(row)));
                }
                true => {}
            }
        }
    }
    if rows.is_empty() {
        return Err("it has a header, but no prices".to_owned().into());
    }
    let tariff = Tariff::new(rows, reader.currency.or(in_titles.map(str::to_owned)), terms);
    tariff.map_err(|(line, problem)| DeckError::from(problem).at(line))
}

impl crate::TimeBand {
    /// From any word that a partner uses for it.
    pub fn parse(text: &str) -> Result<Self, String> {
        values::band(text)
    }
}

/// The tables of rates, and the names of the other sheets.
fn tables<'a>(book: &'a Book, corrections: &Corrections) -> Result<(Vec<Table<'a>>, Vec<String>), DeckError> {
    let is_named = |sheet: &Sheet, name: &String| {
        sheet.name.as_ref().is_some_and(|own| own.trim().eq_ignore_ascii_case(name.trim()))
    };
    if let Some(missing) = corrections.sheets.iter().find(|name| !book.sheets.iter().any(|sheet| is_named(sheet, name)))
    {
        let names: Vec<String> = book.sheets.iter().filter_map(|sheet| sheet.name.as_deref().map(quoted)).collect();
        return Err(format!(
            "it has no sheet {}; it has: {}",
            quoted(missing),
            if names.is_empty() { "none".to_owned() } else { names.join(", ") }
        )
        .into());
    }
    let mut tables = Vec::new();
    let mut skipped = Vec::new();
    for sheet in &book.sheets {
        let is_wanted = corrections.sheets.is_empty() || corrections.sheets.iter().any(|name| is_named(sheet, name));
        match if is_wanted { Table::find(sheet, corrections)? } else { None } {
            Some(table) => tables.push(table),
            None => skipped.extend(sheet.name.clone()),
        }
    }
    if tables.is_empty() {
        let rows = book.sheets.iter().flat_map(|sheet| sheet.rows.iter().take(MAX_TITLE_ROWS));
        return Err(columns::no_header(rows, corrections));
    }
    let is_absent = |heading: &&String| tables.iter().all(|table| !columns::has_heading(table.header, heading));
    match corrections.columns.values().find(is_absent) {
        Some(heading) => Err(format!("there is no column {}", quoted(heading)).into()),
        None => Ok((tables, skipped)),
    }
}
