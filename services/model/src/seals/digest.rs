//! What a seal hashes. It needs no database, so that an export can be checked anywhere. All of it is format 1 of a seal.

use std::collections::BTreeMap;

use billing::Decimal;
use cdr::{Record, Timestamp};
use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest, Sha256};
use utoipa::ToSchema;

use crate::records::Billed;

/// The columns of an export that are sealed. The first eight are text.
pub const SEALED_FIELDS: [&str; 18] = [
    "call_id",
    "point",
    "operator",
    "direction",
    "incoming_route",
    "outgoing_route",
    "a_number",
    "b_number",
    "id",
    "setup_at",
    "answered_at",
    "ended_at",
    "duration_ms",
    "sip_status",
    "q850_cause",
    "payer",
    "billed_seconds",
    "amount",
];
const TEXTS: usize = 8;
const SETUP_AT: usize = 9;
const ANSWERED_AT: usize = 10;
const FIRST_DECIMAL: usize = 16;

pub type Cells = [String; SEALED_FIELDS.len()];

pub fn cells(record: &Record, price: Option<&Billed>) -> Cells {
    fn cell(value: Option<impl ToString>) -> String {
        value.map(|value| value.to_string()).unwrap_or_default()
    }
    [
        record.call_id.to_string(),
        cell(record.point.as_ref()),
        cell(record.operator.as_ref()),
        record.direction.as_str().to_owned(),
        cell(record.incoming_route.as_ref()),
        cell(record.outgoing_route.as_ref()),
        cell(record.a_number.as_ref()),
        cell(record.b_number.as_ref()),
        record.id.to_string(),
        record.setup_at.to_string(),
        cell(record.answered_at),
        record.ended_at.to_string(),
        record.talk_ms().to_string(),
        cell(record.sip_status),
        cell(record.q850_cause),
        cell(price.map(|price| price.payer.as_str())),
        cell(price.map(|price| price.seconds)),
        cell(price.map(|price| price.amount)),
    ]
}

/// An invoice's digest covers its document and its three files.
pub fn of_invoice(document: Value, [pdf, ubl, csv]: [&[u8]; 3]) -> String {
    let of_file = |file: &[u8]| hex::encode(Sha256::digest(file));
    of_json(vec![of_json(document), of_file(pdf), of_file(ubl), of_file(csv)].into())
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct SealedDay {
    /// In UTC.
    pub day: NaiveDate,
    pub records: u64,
    pub sha256: String,
}

/// The digests of the days, from records in the order of an export.
#[derive(Default)]
pub struct DayDigests(BTreeMap<NaiveDate, (u64, Sha256)>);

impl DayDigests {
    /// Fails if the cells hold no start.
    pub fn add(&mut self, cells: &Cells) -> Result<(), String> {
        let start: Timestamp = cells[if cells[ANSWERED_AT].is_empty() { SETUP_AT } else { ANSWERED_AT }].parse()?;
        let (records, hash) = self.0.entry(start.utc().date_naive()).or_default();
        *records += 1;
        for (index, cell) in cells.iter().enumerate() {
            match (index >= FIRST_DECIMAL).then(|| cell.parse::<Decimal>().ok()).flatten() {
                Some(number) => hash.update(number.normalize().to_string()),
                // A CSV's guard cannot be told from a text's own apostrophe, so text is hashed as CSV has it.
                None if index < TEXTS && cdr::csv::runs_as_formula(cell) => hash.update(format!("'{cell}")),
                None => hash.update(cell),
            }
            hash.update([0]);
        }
        Ok(())
    }

    pub fn finish(self) -> Vec<SealedDay> {
        let day =
            |(day, (records, hash)): (_, (_, Sha256))| SealedDay { day, records, sha256: hex::encode(hash.finalize()) };
        self.0.into_iter().map(day).collect()
    }
}

/// The SHA-256 of compact JSON with sorted keys.
pub fn of_json(mut value: Value) -> String {
    value.sort_all_objects();
    hex::encode(Sha256::digest(value.to_string()))
}
