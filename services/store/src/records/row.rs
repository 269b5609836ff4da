//! A record as a row of `cdrs`, in both directions.

use cdr::{Detail, Direction, Flag, Record, Text, Timestamp};
use sqlx::postgres::PgRow;
use sqlx::types::Json;
use sqlx::{PgConnection, Row};
use uuid::Uuid;
use xxhash_rust::xxh3::xxh3_64;

use super::measures::{Groups, Measures};
use crate::Result;
use crate::binary::{Columns, Rows, copy_binary, time};

/// What [`record`] reads.
pub(crate) const COLUMNS: &str = "id, call_id, point, operator, direction, incoming_route, outgoing_route, a_number, b_number, \
    setup_at, answered_at, ended_at, duration_ms, sip_status, q850_cause, detail";

/// The detail of a record that has only its core fields, as binary `jsonb`: its version, and the text.
const NO_DETAIL: &[u8] = b"\x01{}";

/// Stored keys depend on this hash, so it may never change.
pub(crate) fn call_key(call_id: &str) -> i64 {
    xxh3_64(call_id.as_bytes()) as i64
}

/// Its operator, which is empty if it has none, and its direction.
pub(super) fn account_if_answered(row: &PgRow) -> Result<Option<(&str, &str)>> {
    let row = Columns(row);
    if row.bytes(10)?.is_none() {
        return Ok(None);
    }
    Ok(Some((row.text(3)?.unwrap_or_default(), row.text(4)?.unwrap_or_default())))
}

/// Its start and id, which order the records.
pub(super) fn order(row: &PgRow) -> Result<(Timestamp, Uuid)> {
    let row = Columns(row);
    Ok((time(row.fixed(10)?.map_or_else(|| row.required(9), Ok)?), Uuid::from_bytes(row.required(0)?)))
}

/// The row has [`COLUMNS`].
pub(crate) fn record(row: &PgRow) -> Result<Record> {
    let row = Columns(row);
    Ok(Record {
        id: Uuid::from_bytes(row.required(0)?),
        call_id: row.text(1)?.unwrap_or_default().into(),
        point: row.text(2)?.map(Text::new),
        operator: row.text(3)?.map(Text::new),
        direction: row.text(4)?.and_then(Direction::from_word).unwrap_or_default(),
        incoming_route: row.text(5)?.map(Text::new),
        outgoing_route: row.text(6)?.map(Text::new),
        a_number: row.text(7)?.map(Text::new),
        b_number: row.text(8)?.map(Text::new),
        setup_at: time(row.required(9)?),
        answered_at: row.fixed(10)?.map(time),
        ended_at: time(row.required(11)?),
        duration_ms: i64::from_be_bytes(row.required(12)?).unsigned_abs(),
        sip_status: row.fixed(13)?.map(|status| i16::from_be_bytes(status).unsigned_abs()),
        q850_cause: row.fixed(14)?.and_then(|cause| i16::from_be_bytes(cause).try_into().ok()),
        detail: match row.bytes(15)? {
            Some(NO_DETAIL) => Default::default(),
            _ => row.0.try_get_unchecked::<Json<_>, _>(15)?.0,
        },
    })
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
    fn record(&mut self, r: &Record) {
        self.field(Some(r.id.as_bytes()));
        self.field(Some(&r.call_id));
        self.field(r.point.as_ref());
        self.field(r.operator.as_ref());
        self.field(Some(r.direction.as_str()));
        [&r.incoming_route, &r.outgoing_route, &r.a_number, &r.b_number]
            .into_iter()
            .for_each(|text| self.field(text.as_ref()));
        [Some(r.setup_at), r.answered_at, Some(r.ended_at)].into_iter().for_each(|time| self.time(time));
        self.field(Some(r.duration_ms.to_be_bytes()));
        self.field(r.sip_status.map(u16::to_be_bytes));
        self.field(r.q850_cause.map(|cause| u16::from(cause).to_be_bytes()));
        if r.detail == Detail::default() {
            self.field(Some(NO_DETAIL));
        } else {
            let mut detail = NO_DETAIL[..1].to_vec();
            r.detail.write_json(&mut detail);
            self.field(Some(detail));
        }
        self.field(Some(call_key(&r.call_id).to_be_bytes()));
        self.time(Some(r.start()));
        let (m, groups) = (Measures::of(r), Groups::of(r));
        for value in [m.mos_narrow, m.mos_wide, m.jitter_us, m.round_trip_us] {
            self.field(value.map(i32::to_be_bytes));
        }
        let (packets, lost) = m.packets.unzip();
        for value in [packets, lost, r.detail.pdd_ms.map(i64::from)] {
            self.field(value.map(i64::to_be_bytes));
        }
        for value in [m.is_one_way, m.is_marked, Some(r.has(Flag::UnknownPeer))] {
            self.field(value.map(|is_so| [u8::from(is_so)]));
        }
        for text in [groups.trunk, groups.destination, &groups.codec] {
            self.field(Some(text).filter(|text| !text.is_empty()));
        }
    }
}
