//! A record as a row of `cdrs`, in both directions.

use cdr::{Detail, Direction, Flag, Record, Text, Timestamp};
use chrono::{DateTime, Utc};
use model::records::PriceLookup;
use sqlx::postgres::PgRow;
use sqlx::{PgConnection, Row};
use uuid::Uuid;

use super::measures::{Groups, Measures};
use crate::db::binary::{Columns, Rows, copy_binary, time};
use crate::db::{Error, Result, call_key};

/// What [`record`] reads.
pub(crate) const COLUMNS: &str = "id, call_id, point, operator, direction, incoming_route, outgoing_route, a_number, b_number, \
    setup_at, answered_at, ended_at, duration_ms, sip_status, q850_cause, detail";

/// The detail of a record that has only its core fields, as binary `jsonb`: its version, and the text.
const NO_DETAIL: &[u8] = b"\x01{}";

/// The values of [`COLUMNS`].
pub(crate) type Stored<'a> = Columns<'a, 16>;

/// Returns `None` unless the call was answered.
pub(super) fn price_lookup<'a>(row: &Stored<'a>) -> Result<Option<PriceLookup<'a>>> {
    let Some(answered_at) = row.fixed(10)?.map(time) else { return Ok(None) };
    Ok(Some(PriceLookup {
        id: Uuid::from_bytes(row.required(0)?),
        operator: row.bytes(3).unwrap_or_default(),
        direction: row.bytes(4).unwrap_or_default(),
        answered_at,
    }))
}

/// Its start and id, which order the records.
pub(super) fn order(row: &PgRow) -> Result<(Timestamp, Uuid)> {
    let answer: Option<DateTime<Utc>> = row.try_get(10)?;
    Ok((answer.map_or_else(|| row.try_get(9), Ok)?.into(), row.try_get(0)?))
}

/// The row has [`COLUMNS`].
pub(crate) fn record(row: &PgRow) -> Result<Record> {
    let mut record = Record::default();
    read(&Columns::of(row)?, &mut record).map(|()| record)
}

/// Overwrites all of `record`. That is quicker than making and moving a new one.
pub(crate) fn read(row: &Stored<'_>, record: &mut Record) -> Result<()> {
    let texts = [
        (2, &mut record.point),
        (3, &mut record.operator),
        (5, &mut record.incoming_route),
        (6, &mut record.outgoing_route),
        (7, &mut record.a_number),
        (8, &mut record.b_number),
    ];
    for (index, text) in texts {
        if text.as_ref().map(Text::as_bytes) != row.bytes(index) {
            *text = row.text(index)?.map(Text::new);
        }
    }
    record.id = Uuid::from_bytes(row.required(0)?);
    record.call_id.clear();
    record.call_id.push_str(row.text(1)?.unwrap_or_default());
    record.direction = row.text(4)?.and_then(Direction::from_word).unwrap_or_default();
    record.setup_at = time(row.required(9)?);
    record.answered_at = row.fixed(10)?.map(time);
    record.ended_at = time(row.required(11)?);
    record.duration_ms = i64::from_be_bytes(row.required(12)?).unsigned_abs();
    record.sip_status = row.fixed(13)?.map(|status| i16::from_be_bytes(status).unsigned_abs());
    record.q850_cause = row.fixed(14)?.and_then(|cause| i16::from_be_bytes(cause).try_into().ok());
    record.detail = match row.bytes(15) {
        Some(NO_DETAIL) => Detail::default(),
        json => serde_json::from_slice(json.and_then(|json| json.get(1..)).unwrap_or_default())
            .map_err(|error| Error::Failed(format!("the record {} cannot be read: {error}", record.id)))?,
    };
    Ok(())
}

/// Their partitions must exist.
pub(super) async fn copy(connection: &mut PgConnection, records: &[Record]) -> Result<()> {
    let target = format!(
        "cdrs ({COLUMNS}, call_key, start_at, mos_narrow, mos_wide, jitter_us, round_trip_us, packets, lost, pdd_ms, \
         is_one_way, is_marked, is_unknown_peer, trunk, destination, codec)"
    );
    copy_binary(connection, &target, 31, records, |rows, record| {
        rows.record(record);
        Ok(())
    })
    .await
}

impl Rows {
    fn record(&mut self, record: &Record) {
        self.field(Some(record.id.as_bytes()));
        self.field(Some(&record.call_id));
        self.field(record.point.as_ref());
        self.field(record.operator.as_ref());
        self.field(Some(record.direction.as_str()));
        [&record.incoming_route, &record.outgoing_route, &record.a_number, &record.b_number]
            .into_iter()
            .for_each(|text| self.field(text.as_ref()));
        [Some(record.setup_at), record.answered_at, Some(record.ended_at)].into_iter().for_each(|time| self.time(time));
        self.field(Some(record.duration_ms.to_be_bytes()));
        self.field(record.sip_status.map(u16::to_be_bytes));
        self.field(record.q850_cause.map(|cause| u16::from(cause).to_be_bytes()));
        if record.detail == Detail::default() {
            self.field(Some(NO_DETAIL));
        } else {
            let mut detail = NO_DETAIL[..1].to_vec();
            // Neither a vector nor a detail can fail to be written.
            let _ = serde_json::to_writer(&mut detail, &record.detail);
            self.field(Some(detail));
        }
        self.field(Some(call_key(&record.call_id).to_be_bytes()));
        self.time(Some(record.start()));
        let measures = Measures::of(record);
        let groups = Groups::of(record);
        for value in [measures.mos_narrow, measures.mos_wide, measures.jitter_us, measures.round_trip_us] {
            self.field(value.map(i32::to_be_bytes));
        }
        let (packets, lost) = measures.packets.unzip();
        for value in [packets, lost, record.detail.pdd_ms.map(i64::from)] {
            self.field(value.map(i64::to_be_bytes));
        }
        for value in [measures.is_one_way, measures.is_marked, Some(record.has(Flag::UnknownPeer))] {
            self.field(value.map(|is_so| [u8::from(is_so)]));
        }
        for text in [groups.trunk, groups.destination, &groups.codec] {
            self.field(Some(text).filter(|text| !text.is_empty()));
        }
    }
}
