//! Records as rows.

use std::io::Write;

use anyhow::Result;
use billing::{Decimal, Payer};
use cdr::Record;
use cdr::numbers::Mask;
use chrono_tz::Tz;
use model::records::Billed;
use serde::Serialize;
use sheets::write::Value;

use super::Kind::{Date, Decimal as Exact, Instant, Text, Time, Whole};
use super::{Column, ExportFormat, Table};

/// Every table of calls starts with these.
pub const BILLING_COLUMNS: [Column; 11] = [
    ("point", Text, 10),
    ("a_number", Text, 16),
    ("b_number", Text, 16),
    ("outgoing_route", Text, 15),
    ("incoming_route", Text, 15),
    ("operator", Text, 10),
    ("start_date", Date, 11),
    ("start_time", Time, 10),
    ("duration_s", Whole, 11),
    ("id", Text, 38),
    ("direction", Text, 10),
];
/// With those before, the record's CSV form.
const FURTHER_COLUMNS: [Column; 15] = [
    ("call_id", Text, 40),
    ("setup_at", Instant, 24),
    ("answered_at", Instant, 24),
    ("ended_at", Instant, 24),
    ("duration_ms", Whole, 12),
    ("sip_status", Whole, 10),
    ("q850_cause", Whole, 11),
    ("released_by", Text, 11),
    ("pdd_ms", Whole, 8),
    ("b_class", Text, 12),
    ("service", Text, 9),
    ("codec", Text, 9),
    ("mos", Exact, 6),
    ("mos_band", Text, 12),
    ("flags", Text, 20),
];
const PRICE_COLUMNS: [Column; 4] =
    [("payer", Text, 7), ("billed_seconds", Exact, 15), ("amount", Exact, 12), ("currency", Text, 9)];

pub fn columns(with_prices: bool) -> Vec<Column> {
    [&BILLING_COLUMNS[..], &FURTHER_COLUMNS, if with_prices { &PRICE_COLUMNS } else { &[] }].concat()
}

pub fn billing_cells<'a>(record: &'a Record, id: &'a str, zone: Tz) -> [Value<'a>; BILLING_COLUMNS.len()] {
    let start = record.start().local(zone);
    let text = |text: &'a Option<cdr::Text>| text.as_deref().into();
    [
        text(&record.point),
        text(&record.a_number),
        text(&record.b_number),
        text(&record.outgoing_route),
        text(&record.incoming_route),
        text(&record.operator),
        Value::Date(start.date()),
        Value::Time(start.time()),
        Value::Number(record.talk_ms().div_ceil(1000).into()),
        id.into(),
        record.direction.as_str().into(),
    ]
}

/// A line of JSON.
#[derive(Serialize)]
struct Line<'a> {
    #[serde(flatten)]
    record: &'a Record,
    #[serde(flatten)]
    price: Option<Price<'a>>,
}

#[derive(Serialize)]
struct Price<'a> {
    payer: Payer,
    billed_seconds: Decimal,
    amount: Decimal,
    currency: &'a str,
}

#[derive(Clone, Copy)]
pub struct ExportOptions {
    pub zone: Tz,
    pub mask: Option<Mask>,
    pub with_prices: bool,
}

pub fn write_row(
    table: &mut Table<impl Write + Send>,
    record: &Record,
    price: Option<&Billed>,
    options: ExportOptions,
) -> Result<()> {
    if table.format == ExportFormat::Jsonl {
        let price = price.map(|it| Price {
            payer: it.payer,
            billed_seconds: it.seconds,
            amount: it.amount,
            currency: &it.currency,
        });
        return table.object(&Line { record, price });
    }
    with_cells(record, price, options.zone, |cells| {
        table.row(if options.with_prices { cells } else { &cells[..cells.len() - PRICE_COLUMNS.len()] })
    })
}

/// Gives `take` the cells of all [`columns`].
pub fn with_cells<T>(record: &Record, price: Option<&Billed>, zone: Tz, take: impl FnOnce(&[Value<'_>]) -> T) -> T {
    let detail = &record.detail;
    let mut id = uuid::Uuid::encode_buffer();
    let mut times = [[0; 27]; 3];
    let [setup, answer, end] = &mut times;
    let flags = detail.flags.iter().map(|flag| flag.as_str()).collect::<Vec<_>>().join(" ");
    let further: [Value<'_>; FURTHER_COLUMNS.len()] = [
        Value::Text(&record.call_id),
        record.setup_at.format(setup).into(),
        record.answered_at.map(|at| at.format(answer)).into(),
        record.ended_at.format(end).into(),
        Value::Number(record.talk_ms().into()),
        record.sip_status.map(i64::from).into(),
        record.q850_cause.map(i64::from).into(),
        detail.released_by.map(|side| side.as_str()).into(),
        detail.pdd_ms.map(i64::from).into(),
        detail.b_class.map(|class| class.as_str()).into(),
        detail.service.map(|service| service.as_str()).into(),
        detail.codec.as_deref().into(),
        detail.mos.and_then(|mos| Decimal::try_from(mos).ok()).map(|mos| mos.round_dp(6).normalize()).into(),
        record.score().map(|(_, band)| band.as_str()).into(),
        Value::Text(&flags),
    ];
    let prices: [Value<'_>; PRICE_COLUMNS.len()] = match price {
        Some(it) => [it.payer.as_str().into(), it.seconds.into(), it.amount.into(), Value::Text(&it.currency)],
        None => [Value::Empty; PRICE_COLUMNS.len()],
    };
    let mut cells = [Value::Empty; BILLING_COLUMNS.len() + FURTHER_COLUMNS.len() + PRICE_COLUMNS.len()];
    let (first, rest) = cells.split_at_mut(BILLING_COLUMNS.len());
    first.copy_from_slice(&billing_cells(record, record.id.hyphenated().encode_lower(&mut id), zone));
    rest[..further.len()].copy_from_slice(&further);
    rest[further.len()..].copy_from_slice(&prices);
    take(&cells)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_columns_are_those_of_the_records_csv_form() {
        let names: Vec<&str> = super::columns(false).iter().map(|column| column.0).collect();
        assert_eq!(names.join(",") + "\r\n", cdr::csv::header());
    }
}
