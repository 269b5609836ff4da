//! What a new version of the site file would do to the stored calls, and which addresses it ought to name.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;

use cdr::site::{Assignment, Version};
use cdr::{Direction, Site, Timestamp};
use serde::Serialize;
use sqlx::Row;
use sqlx::postgres::PgRow;
use utoipa::ToSchema;

use super::Closed;
use crate::db::{Error, Result, Store, time, word};

/// Pairs of addresses, counted once for each quarter-hour in which they have calls.
const MAX_GROUPS: usize = 2_000_000;
const MAX_PEERS: i64 = 100;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, ToSchema)]
pub struct CallOwner {
    pub operator: Option<String>,
    pub trunk: Option<String>,
    pub point: Option<String>,
    pub direction: Direction,
}

impl From<Assignment<'_>> for CallOwner {
    fn from(whose: Assignment<'_>) -> Self {
        let [operator, trunk, point] = [whose.operator, whose.trunk, whose.point].map(|name| name.map(str::to_owned));
        Self { operator, trunk, point, direction: whose.direction }
    }
}

/// Calls that a version gives to another operator, trunk or point.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = SiteMove)]
pub struct Move {
    pub before: CallOwner,
    pub after: CallOwner,
    /// A closed month has them, or would get them, so they stay as they are.
    pub is_closed: bool,
    pub calls: i64,
    /// Of the answered ones.
    pub duration_ms: i64,
    /// The starts of the first and the last.
    pub first: Timestamp,
    pub last: Timestamp,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct UnknownPeer {
    pub src_ip: Option<String>,
    pub dst_ip: Option<String>,
    pub calls: i64,
    pub answered: i64,
    /// The set-up of the first.
    pub first: Timestamp,
}

impl Store {
    /// The largest first.
    pub async fn preview_site(&self, site: Site, toml: &str, effective_at: Timestamp) -> Result<Vec<Move>> {
        let connection = &mut *self.snapshot().await?;
        let (mut history, closed) = ((*self.site_history(connection).await?).clone(), Closed::read(connection).await?);
        super::check_core(&history, &site, effective_at)?;
        let repeats = sqlx::query_scalar("SELECT toml = $1 FROM site_versions ORDER BY version DESC LIMIT 1");
        let is_repeat: Option<bool> = repeats.bind(toml).fetch_optional(&mut *connection).await?;
        let (site, effective_at) = (Arc::new(site), if is_repeat.is_some() { effective_at } else { Timestamp::MIN });
        history.0.push(Version { effective_at, site: site.clone(), is_repeat: is_repeat.unwrap_or(false) });
        // A month begins on a quarter-hour in every time zone.
        let select = sqlx::query(
            "SELECT detail ->> 'src_ip' AS src, detail ->> 'dst_ip' AS dst, operator, trunk, point, direction, count(*) AS calls,
                 sum(duration_ms)::bigint AS duration_ms, min(start_at) AS first, max(start_at) AS last
             FROM cdrs WHERE start_at >= $1 AND setup_at >= $1 AND detail ? 'signalled'
             GROUP BY 1, 2, 3, 4, 5, 6, date_bin('15 minutes', start_at, '1900-01-01Z') LIMIT $2",
        );
        let select = select.bind(effective_at.utc()).bind(MAX_GROUPS as i64 + 1);
        let (mut rows, mut groups, mut moves) = (select.fetch(connection), 0, BTreeMap::<_, Move>::new());
        while let Some(row) = futures_util::TryStreamExt::try_next(&mut rows).await? {
            groups += 1;
            let address = |column: &str| row.try_get::<&str, _>(column).ok()?.parse::<IpAddr>().ok();
            let Some(pair) = address("src").zip(address("dst")).filter(|&pair| history.latest_changes(pair)) else {
                continue;
            };
            let (operator, trunk, point) = (row.try_get("operator")?, row.try_get("trunk")?, row.try_get("point")?);
            let before =
                Assignment { operator, trunk, point, direction: word(&row, "direction", Direction::from_word)? };
            let after = Assignment::from(&site.hop(pair.0, pair.1).unwrap_or_default());
            let (first, last) = (time(&row, "first")?, time(&row, "last")?);
            if before == after || history.yields_to(before, pair, first) {
                continue;
            }
            let is_closed = closed.has(before, first) || closed.has(after, first);
            let (before, after) = (CallOwner::from(before), CallOwner::from(after));
            let empty =
                Move { before: before.clone(), after: after.clone(), is_closed, calls: 0, duration_ms: 0, first, last };
            let sum = moves.entry((before, after, is_closed)).or_insert(empty);
            sum.calls += row.try_get::<i64, _>("calls")?;
            sum.duration_ms += row.try_get::<i64, _>("duration_ms")?;
            (sum.first, sum.last) = (sum.first.min(first), sum.last.max(last));
        }
        if groups > MAX_GROUPS {
            return Err(Error::Limit(
                "too many calls lie after this time for a preview; choose a later one".to_owned(),
            ));
        }
        let mut moves: Vec<Move> = moves.into_values().collect();
        moves.sort_by_key(|it| (it.is_closed, -it.calls));
        Ok(moves)
    }

    /// The pairs of addresses with the most calls flagged `unknown_peer` since then.
    pub async fn unknown_peers(&self, since: Timestamp) -> Result<Vec<UnknownPeer>> {
        let peer = |row: &PgRow| {
            let (src_ip, dst_ip, calls, answered) =
                (row.try_get(0)?, row.try_get(1)?, row.try_get(2)?, row.try_get(3)?);
            Ok(UnknownPeer { src_ip, dst_ip, calls, answered, first: time(row, "first")? })
        };
        // The roll-ups say in which quarter-hours to look.
        let select = sqlx::query(
            "SELECT detail ->> 'src_ip', detail ->> 'dst_ip', count(*), count(answered_at), min(setup_at) AS first
             FROM (SELECT DISTINCT quarter FROM rollups WHERE quarter >= $1 AND unknown_peers > 0) AS quarters
             JOIN cdrs ON start_at >= quarter AND start_at < quarter + interval '15 minutes'
             WHERE start_at >= $1 AND is_unknown_peer GROUP BY 1, 2 ORDER BY 4 DESC, 3 DESC, 1, 2 LIMIT $2",
        );
        select.bind(since.utc()).bind(MAX_PEERS).fetch_all(self.pool()).await?.iter().map(peer).collect()
    }
}
