//! The stored calls by their pair of addresses, which is what a site file assigns them by.

use cdr::site::Assignment;
use cdr::{Direction, Timestamp};
use futures_util::TryStreamExt;
use futures_util::stream::{BoxStream, StreamExt};
use model::site::UnknownPeer;
use sqlx::FromRow;

use crate::db::columns::Time;
use crate::db::{Connection, Error, Result};

const MAX_PEERS: i64 = 100;

/// The calls of one quarter-hour between two addresses that have the same assignment.
#[derive(FromRow)]
pub struct AddressGroup {
    pub src_ip: Option<String>,
    pub dst_ip: Option<String>,
    operator: Option<String>,
    trunk: Option<String>,
    point: Option<String>,
    #[sqlx(try_from = "String")]
    direction: Direction,
    pub calls: i64,
    pub duration_ms: i64,
    #[sqlx(try_from = "Time")]
    pub first: Timestamp,
    #[sqlx(try_from = "Time")]
    pub last: Timestamp,
}

impl AddressGroup {
    pub fn assignment(&self) -> Assignment<'_> {
        Assignment {
            operator: self.operator.as_deref(),
            trunk: self.trunk.as_deref(),
            point: self.point.as_deref(),
            direction: self.direction,
        }
    }
}

/// Groups the calls that probes have seen since then. A month begins on a quarter-hour in every time zone, so no group
/// lies in two months. The test for the key `signalled` is the SQL form of [`cdr::Record::provenance`].
pub fn address_groups(
    connection: &mut Connection,
    since: Timestamp,
    limit: usize,
) -> BoxStream<'_, Result<AddressGroup>> {
    let select = sqlx::query_as(
        "SELECT detail ->> 'src_ip' AS src_ip, detail ->> 'dst_ip' AS dst_ip, operator, trunk, point, direction, count(*) AS calls,
             sum(duration_ms)::bigint AS duration_ms, min(start_at) AS first, max(start_at) AS last
         FROM cdrs WHERE start_at >= $1 AND setup_at >= $1 AND detail ? 'signalled'
         GROUP BY 1, 2, 3, 4, 5, 6, date_bin('15 minutes', start_at, '1900-01-01Z') LIMIT $2",
    );
    select.bind(since.utc()).bind(limit as i64).fetch(connection).map_err(Error::from).boxed()
}

/// The pairs of addresses with the most calls flagged `unknown_peer` since then.
pub async fn unknown_peers(connection: &mut Connection, since: Timestamp) -> Result<Vec<UnknownPeer>> {
    #[derive(FromRow)]
    struct Row {
        src_ip: Option<String>,
        dst_ip: Option<String>,
        calls: i64,
        answered: i64,
        #[sqlx(try_from = "Time")]
        first: Timestamp,
    }
    // The roll-ups say in which quarter-hours to look.
    let select = sqlx::query_as(
        "SELECT detail ->> 'src_ip' AS src_ip, detail ->> 'dst_ip' AS dst_ip, count(*) AS calls, count(answered_at) AS answered, min(setup_at) AS first
         FROM (SELECT DISTINCT quarter FROM rollups WHERE quarter >= $1 AND unknown_peers > 0) AS quarters
         JOIN cdrs ON start_at >= quarter AND start_at < quarter + interval '15 minutes'
         WHERE start_at >= $1 AND is_unknown_peer GROUP BY 1, 2 ORDER BY 4 DESC, 3 DESC, 1, 2 LIMIT $2",
    );
    let peer = |Row { src_ip, dst_ip, calls, answered, first }| UnknownPeer { src_ip, dst_ip, calls, answered, first };
    Ok(select.bind(since.utc()).bind(MAX_PEERS).fetch_all(connection).await?.into_iter().map(peer).collect())
}
