//! Reading the tariff, and saying how it was read.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use billing::deck::{self, ColumnReading, Corrections, DeckError, Field, Question, Reading};
use billing::{Tariff, Terms};
use cdr::text::grouped;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use sheets::amount::Mark;
use sheets::date::Order;

use super::note;

#[derive(clap::Args)]
#[group(id = "tariff_options")]
#[command(next_help_heading = "Tariff")]
pub struct Args {
    /// The rate deck: CSV or XLSX, as the partner sent it
    #[arg(long, value_name = "FILE")]
    tariff: PathBuf,
    /// How to read a date like 03/04/2026
    #[arg(long, value_parser = either(["day-first", "month-first"], [Order::DayFirst, Order::MonthFirst]))]
    date_order: Option<Order>,
    /// Which mark stands before the decimals
    #[arg(long, value_parser = either(["point", "comma"], [Mark::Point, Mark::Comma]))]
    decimal_mark: Option<Mark>,
    /// The heading of a column that is not recognised, like "rate=Gold". It can be repeated
    #[arg(long, value_name = "FIELD=HEADING", value_parser = column)]
    column: Vec<(Field, String)>,
    /// Read only this sheet of a workbook. It can be repeated
    #[arg(long, value_name = "NAME")]
    sheet: Vec<String>,
    /// The encoding of a text file, like windows-1250
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

fn either<T: Copy + Send + Sync + 'static>(
    names: [&'static str; 2],
    values: [T; 2],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(names).map(move |name| values[usize::from(name == names[1])])
}

fn column(text: &str) -> Result<(Field, String), String> {
    let found =
        text.split_once('=').and_then(|(field, heading)| Some((Field::from_word(field.trim())?, heading.to_owned())));
    found.ok_or_else(|| {
        format!(
            "write FIELD=HEADING, with one of these fields: {}",
            Field::ALL.iter().map(|field| field.as_str()).collect::<Vec<_>>().join(", ")
        )
    })
}

pub fn read(args: &Args, terms: &Terms) -> Result<Tariff> {
    let Args { tariff: path, date_order, decimal_mark, column, sheet, encoding } = args;
    let corrections = Corrections {
        encoding: encoding.clone(),
        decimal_mark: *decimal_mark,
        date_order: *date_order,
        columns: column.iter().cloned().collect(),
        ignored: Vec::new(),
        sheets: sheet.clone(),
    };
    let read =
        || deck::read(&crate::files::bytes(path, sheets::MAX_FILE_BYTES)?, &corrections, terms).map_err(with_remedy);
    let (tariff, reading) = read().with_context(|| format!("the tariff {}", path.display()))?;
    note(format_args!(
        "The tariff has {} prices, and was read as {}.",
        grouped(tariff.prices().count() as u64),
        reading.format
    ));
    explain(&reading);
    Ok(tariff)
}

fn with_remedy(error: DeckError) -> anyhow::Error {
    match &error.question {
        None => error.into(),
        Some(Question::DateOrder) => anyhow!("{error}, or give --date-order day-first or month-first"),
        Some(Question::DecimalMark) => anyhow!("{error}, or give --decimal-mark point or comma"),
        Some(Question::Column { field, .. }) => anyhow!("{error}, or give --column \"{}=HEADING\"", field.as_str()),
    }
}

fn explain(reading: &Reading) {
    for table in &reading.tables {
        let column = |ColumnReading { heading, field }: &ColumnReading| match field.map(Field::as_str) {
            Some(name) if name == heading => name.to_owned(),
            Some(name) => format!("{heading:?} as {name}"),
            None => format!("{heading:?} ignored"),
        };
        note(format_args!(
            "  Headings in {}: {}.",
            table.header,
            table.columns.iter().map(column).collect::<Vec<_>>().join(", ")
        ));
        if let Some(first) = &table.first_note {
            note(format_args!(
                "  Rows with neither a prefix nor a price were taken for notes: {}, the first in {first}.",
                table.notes
            ));
        }
    }
    if !reading.skipped_sheets.is_empty() {
        note(format_args!("  Sheets that were not read: {}.", reading.skipped_sheets.join(", ")));
    }
    if reading.decimal_mark == Some(Mark::Comma) {
        note("  Prices have a decimal comma.");
    }
    if let Some(order) = reading.date_order {
        note(format_args!("  Dates have the {} first.", if order == Order::DayFirst { "day" } else { "month" }));
    }
}
