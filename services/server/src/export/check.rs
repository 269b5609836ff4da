//! Reading an export back, to compare it with a seal.

use std::fs::File;
use std::io::{BufRead, BufReader};

use anyhow::{Context, Result, bail};
use model::seals::{DayDigests, SEALED_FIELDS, SealedDay};
use serde_json::{Map, Value};

use super::ExportFormat;

type Rows = Box<dyn Iterator<Item = Result<Vec<(String, String)>>>>;

fn csv_rows(file: File, is_excels: bool) -> Result<Rows> {
    let mut reader = csv::ReaderBuilder::new().delimiter(if is_excels { b';' } else { b',' }).from_reader(file);
    let names = reader.headers()?.clone();
    let cell = move |(name, text): (&str, &str)| {
        let text = match name {
            "billed_seconds" | "amount" if is_excels => text.replace(',', "."),
            _ => text
                .strip_prefix("=\"")
                .and_then(|it| it.strip_suffix('"'))
                .filter(|_| is_excels)
                .unwrap_or(text)
                .to_owned(),
        };
        (name.to_owned(), text)
    };
    Ok(Box::new(reader.into_records().map(move |row| Ok(names.iter().zip(&row?).map(cell).collect()))))
}

fn json_row(line: std::io::Result<String>) -> Result<Vec<(String, String)>> {
    let mut fields: Map<String, Value> = serde_json::from_str(&line?)?;
    if fields.get("answered_at").is_none_or(Value::is_null) {
        fields.insert("duration_ms".to_owned(), 0.into());
    }
    let cell = |name: &str| match fields.remove(name).unwrap_or_default() {
        Value::Null => String::new(),
        Value::String(text) => text,
        value => value.to_string(),
    };
    Ok(SEALED_FIELDS.map(str::to_owned).into_iter().zip(SEALED_FIELDS.map(cell)).collect())
}

/// The digests of its days.
pub fn days(file: File, format: ExportFormat) -> Result<Vec<SealedDay>> {
    let rows: Rows = match format {
        ExportFormat::Csv | ExportFormat::CsvExcel => csv_rows(file, format == ExportFormat::CsvExcel)?,
        ExportFormat::Jsonl => Box::new(BufReader::new(file).lines().map(json_row)),
        ExportFormat::Parquet => Box::new(super::parquet::read(file)?),
        ExportFormat::Xlsx => bail!("a workbook holds no exact decimals; export the month in any other format"),
    };
    let mut days = DayDigests::default();
    for (number, row) in (1u64..).zip(rows) {
        let add = || {
            let mut cells = SEALED_FIELDS.map(|_| String::new());
            for (name, text) in row? {
                if let Some(index) = SEALED_FIELDS.iter().position(|field| *field == name) {
                    cells[index] = text;
                }
            }
            days.add(&cells).map_err(anyhow::Error::msg)
        };
        add().with_context(|| format!("record {number}"))?;
    }
    Ok(days.finish())
}
