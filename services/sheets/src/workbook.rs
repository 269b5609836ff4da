//! XLSX workbooks.

use std::io::{self, Cursor, Read};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};
use rust_decimal::Decimal;

use crate::{Book, Cell, Error, Format, MAX_COLUMNS, MAX_UNPACKED_BYTES, Rows, Sheet, check_unpacked};

fn unreadable(error: impl std::fmt::Display) -> Error {
    Error(format!(
        "it is not a readable XLSX workbook ({error}); open it in Excel and save it again, or unpack it if it is a zip"
    ))
}

pub(crate) fn read(bytes: &[u8]) -> Result<Book, Error> {
    // The sizes that a zip states need not be true.
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut unpacked = 0;
    for number in 0..archive.len() {
        let part = archive.by_index(number).map_err(unreadable)?;
        unpacked += io::copy(&mut part.take(MAX_UNPACKED_BYTES + 1 - unpacked), &mut io::sink()).map_err(unreadable)?;
        check_unpacked(unpacked)?;
    }
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    let shown = workbook
        .sheets_metadata()
        .iter()
        .filter(|sheet| sheet.visible == SheetVisible::Visible && sheet.typ == SheetType::WorkSheet);
    let mut sheets = Vec::new();
    let mut rows = Rows::default();
    for name in shown.map(|sheet| sheet.name.clone()).collect::<Vec<_>>() {
        // Cell by cell: a whole range would take memory for every empty cell too.
        let mut reader = workbook.worksheet_cells_reader(&name).map_err(unreadable)?;
        let mut number = 0;
        let mut cells = Vec::new();
        while let Some(found) = reader.next_cell().map_err(unreadable)? {
            let ((row, column), Some(cell)) = (found.get_position(), cell(found.get_value())) else { continue };
            if u64::from(row) + 1 != number {
                rows.push(std::mem::replace(&mut number, u64::from(row) + 1), std::mem::take(&mut cells))?;
            }
            let column = (column as usize).min(MAX_COLUMNS);
            cells.resize(cells.len().max(column + 1), Cell::of_text(""));
            cells[column] = cell;
        }
        rows.push(number, cells)?;
        sheets.push(Sheet { name: Some(name.clone()), rows: std::mem::take(&mut rows.rows) });
    }
    Ok(Book { format: Format::Workbook, sheets })
}

fn cell(value: &DataRef<'_>) -> Option<Cell> {
    Some(match value {
        DataRef::Empty => return None,
        DataRef::Int(number) => Cell::Number((*number).into()),
        DataRef::Float(number) => typed_number(*number),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => Cell::of_text(text),
        DataRef::SharedString(text) => Cell::of_text(text),
        DataRef::Bool(value) => Cell::of_text(if *value { "TRUE" } else { "FALSE" }),
        DataRef::DateTime(date) => date.as_datetime().map_or_else(|| typed_number(date.as_f64()), Cell::Date),
        DataRef::Error(error) => Cell::of_text(&error.to_string()),
    })
}

/// Excel stores binary fractions and shows 15 digits. Those digits are what was typed.
fn typed_number(number: f64) -> Cell {
    let shown = format!("{number:.14e}").parse::<f64>().unwrap_or(number).to_string();
    shown
        .parse::<Decimal>()
        .map_or_else(|_| Cell::of_text(&format!("{number:e}")), |number| Cell::Number(number.normalize()))
}
