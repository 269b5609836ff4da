//! Judging by its values whether a column that was not understood could change a price.

use cdr::text::quoted;
use sheets::amount::{Amounts, Problem};
use sheets::date::{self, Dates};
use sheets::{Cell, Format, words};

use super::status::Status;
use super::tables::Table;
use super::vocabulary::known;
use super::{Corrections, columns, stated, values};

/// What a value could be, if it could bear on a price.
pub(super) fn meaning(cell: &Cell) -> Option<&'static str> {
    let text = cell.text();
    let words = words(&text);
    if !text.contains(|c: char| c.is_ascii_digit()) {
        let word = words.concat();
        return match word.as_str() {
            "yes" | "y" | "true" | "x" | "da" | "oui" | "ja" => Some("a yes or a no"),
            "eea" | "noneea" | "noneu" | "local" => Some("origins"),
            _ if values::band(&text).is_ok() => Some("bands"),
            _ => (Status::of_comment(&text) != Status::Plain).then_some("a status"),
        };
    }
    let is_date = Dates::learn(None, [].into_iter()).read(cell) != Err(date::Problem::NotADate);
    match Amounts::learn(None, Format::Workbook, [].into_iter()).read(cell) {
        Ok((figure, _)) if figure.is_zero() => None,
        Ok((figure, _)) if figure.is_integer() => Some("seconds, prefixes or prices"),
        _ if is_date => Some("dates"),
        Ok(_) | Err(Problem::DecimalsOrThousands) => Some("prices"),
        _ if !stated::increments(&text).is_empty() => Some("increments"),
        // A name like "Zone 2" has a digit too, but starts with a word.
        _ if text.trim_start_matches(['+', '(']).starts_with(|c: char| c.is_ascii_digit()) => {
            Some("times, seconds or prefixes")
        }
        _ => None,
    }
}

/// A sentence for each column of a table that is neither understood nor known to be harmless.
pub(super) fn columns(table: &Table<'_>, corrections: &Corrections) -> Vec<String> {
    let mut warnings = Vec::new();
    let width = table.body.iter().map(|row| row.cells.len()).max().unwrap_or(0).min(table.header.cells.len());
    for column in (0..width).filter(|&column| !table.columns.is_explained(column)) {
        let heading = table.header.cells[column].text();
        if columns::is_ignored(&heading, corrections) {
            continue;
        }
        let mut cells = table.rows().filter_map(|row| Some((row, row.cell(column)?))).peekable();
        let is_origin = known().origin.has_any(&words(&heading));
        let is_count = cells.clone().count() > 2
            && cells.clone().zip(1u64..).all(|((_, cell), number)| cell.text() == number.to_string());
        let mut previous = None;
        // Most columns repeat their values, and each is judged only where it changes.
        let found = cells
            .by_ref()
            .filter(|&(_, cell)| previous.replace(cell) != Some(cell))
            .find_map(|(row, cell)| Some((row, cell, if is_origin { "origins" } else { meaning(cell)? })));
        if let Some((row, cell, meaning)) = found.filter(|_| !is_count) {
            let name = if heading.is_empty() { format!("{} without a heading", column + 1) } else { quoted(&heading) };
            warnings.push(format!(
                "The column {name} was not understood, and could hold {meaning}, like {} in {}. The prices are read without it.",
                quoted(&cell.text()),
                table.line(row)
            ));
        }
    }
    warnings
}
