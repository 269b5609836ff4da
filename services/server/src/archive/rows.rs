//! A call as a row of Parquet, in both directions: the columns of an export, and then all that a restore needs.

use std::fs::File;

use anyhow::{Context, Result, bail};
use chrono_tz::Tz;
use model::archive::ArchivedCall;
use model::records::Billed;
use model::seals::{Cells, SEALED_FIELDS};
use parquet::record::Field;
use sheets::write::Value;

use crate::export::parquet::{self as format, Parquet};
use crate::export::{Column, Kind, calls};

const FURTHER: [Column; 4] =
    [("is_current", Kind::Whole, 0), ("record", Kind::Text, 0), ("price", Kind::Text, 0), ("evidence", Kind::Bytes, 0)];

pub fn writer(file: File) -> Result<Parquet<File>> {
    Parquet::new(&[&calls::columns(true)[..], &FURTHER].concat(), file)
}

pub fn write(file: &mut Parquet<File>, call: &ArchivedCall, billed: Option<&Billed>, zone: Tz) -> Result<()> {
    let record = serde_json::to_string(&call.record)?;
    let further = [i64::from(call.is_current).into(), Value::Text(&record), call.price.as_deref().into()];
    calls::with_cells(&call.record, billed, zone, |cells| {
        file.row(&[cells, &further].concat(), call.evidence.as_deref())
    })
}

fn call(row: Vec<(String, Field)>) -> Result<(ArchivedCall, Cells)> {
    let mut record = None;
    let mut is_current = None;
    let mut price = None;
    let mut evidence = None;
    let mut cells = Cells::default();
    for (name, field) in row {
        match (&*name, field) {
            (_, Field::Null) => {}
            ("record", Field::Str(json)) => record = Some(serde_json::from_str(&json)?),
            ("is_current", Field::Long(number)) => is_current = Some(number == 1),
            ("price", Field::Str(json)) => price = Some(json),
            ("evidence", Field::Bytes(bytes)) => evidence = Some(bytes.data().to_vec()),
            (name, field) => {
                if let Some(index) = SEALED_FIELDS.iter().position(|sealed| *sealed == name) {
                    cells[index] = format::text(field)?;
                }
            }
        }
    }
    let Some((record, is_current)) = record.zip(is_current) else { bail!("it has no record") };
    Ok((ArchivedCall { record, is_current, price, evidence }, cells))
}

/// Each call, and its cells that a seal covers.
pub fn read(file: File) -> Result<impl Iterator<Item = Result<(ArchivedCall, Cells)>>> {
    Ok((1u64..)
        .zip(format::fields(file)?)
        .map(|(number, row)| row.and_then(call).with_context(|| format!("row {number}"))))
}
