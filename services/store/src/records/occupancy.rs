//! What a batch changes in the loads: how its calls fill each minute, from their set-up to their end.

use cdr::{Record, Span, Timestamp};
use foldhash::HashMap;
use serde::Serialize;
use sqlx::PgConnection;

use super::measures::Groups;
use super::rollup::{add_rows, signed};
use crate::db::{QUARTER, Result};

const MINUTE: Span = Span::secs(60);
const MINUTES: usize = 15;
/// What a call lasts beyond this is no load, so that one wrong record cannot make years of rows.
const LONGEST: Span = Span::secs(86_400);

#[derive(PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
struct Key<'a> {
    quarter: Timestamp,
    #[serde(flatten)]
    groups: Groups<'a>,
}

#[derive(Default, Serialize)]
struct Minutes {
    calls: [i64; MINUTES],
    busy_ms: [i64; MINUTES],
}

pub(super) async fn apply(connection: &mut PgConnection, removed: &[Record], added: &[Record]) -> Result<()> {
    let mut loads: HashMap<Key<'_>, Minutes> = HashMap::default();
    for (record, sign) in signed(removed, added) {
        let groups = Groups::of(record);
        let from = record.setup_at;
        let to = record.ended_at.min(from + LONGEST);
        let mut minute = from.floor(MINUTE);
        while minute < to {
            let quarter = minute.floor(QUARTER);
            let load = loads.entry(Key { quarter, groups: groups.clone() }).or_default();
            for index in ((minute - quarter).0 / MINUTE.0) as usize..MINUTES {
                load.calls[index] += sign * i64::from((from..to).contains(&minute));
                load.busy_ms[index] += sign * (to.min(minute + MINUTE) - from.max(minute)).whole_millis() as i64;
                minute = minute + MINUTE;
            }
        }
    }
    let upsert = "INSERT INTO loads AS old (quarter, operator, point, trunk, direction, destination, codec, calls, busy_ms)
        SELECT quarter, operator, point, trunk, direction, destination, codec, calls, busy_ms FROM jsonb_populate_recordset(NULL::loads, $1)
        ON CONFLICT (quarter, operator, point, trunk, direction, destination, codec)
        DO UPDATE SET calls = add_counts(old.calls, excluded.calls), busy_ms = add_counts(old.busy_ms, excluded.busy_ms)";
    add_rows(connection, upsert, loads).await
}
