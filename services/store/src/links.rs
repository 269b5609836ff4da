//! The links' keep-alives. A row holds one minute of one link in one direction.

use std::collections::BTreeMap;
use std::ops::Range;

use cdr::{Ping, Span, Timestamp};
use futures_util::TryStreamExt;
use serde::Serialize;
use sqlx::types::Json;

use crate::db::columns::Time;
use crate::db::{Connection, Result};

const MINUTE: Span = Span::secs(60);
const ROWS_PER_INSERT: usize = 5000;

#[derive(Serialize, sqlx::FromRow)]
struct Minute {
    #[sqlx(try_from = "Time")]
    minute: Timestamp,
    ours: String,
    theirs: String,
    by_us: bool,
    /// Bit `n` is set if a keep-alive of second `n` was answered.
    answered: i64,
    unanswered: i64,
    slowest_us: Option<i64>,
}

impl Minute {
    fn empty(minute: Timestamp, ping: &Ping) -> Self {
        Self {
            minute,
            ours: ping.ours.to_string(),
            theirs: ping.theirs.to_string(),
            by_us: ping.by_us,
            answered: 0,
            unanswered: 0,
            slowest_us: None,
        }
    }

    fn add(&mut self, ping: &Ping) {
        let second = 1 << ((ping.at - self.minute).whole_millis() / 1000);
        match ping.response_us {
            Some(_) => self.answered |= second,
            None => self.unanswered |= second,
        }
        self.slowest_us = self.slowest_us.max(ping.response_us.map(i64::from));
    }

    fn pings(&self) -> Option<impl Iterator<Item = Ping>> {
        let ours = self.ours.parse().ok()?;
        let theirs = self.theirs.parse().ok()?;
        let slowest_us = self.slowest_us.and_then(|micros| micros.try_into().ok());
        let seconds = (0..60).filter(|second| (self.answered | self.unanswered) >> second & 1 == 1);
        Some(seconds.map(move |second| {
            // A response that one probe saw counts, even if another probe missed it.
            let response_us = slowest_us.filter(|_| self.answered >> second & 1 == 1);
            Ping { at: self.minute + Span::secs(second), ours, theirs, by_us: self.by_us, response_us }
        }))
    }
}

pub async fn add_pings(connection: &mut Connection, pings: &[Ping]) -> Result<()> {
    // Rows change in the order of their keys, so two batches cannot deadlock.
    let mut minutes = BTreeMap::new();
    for ping in pings {
        let minute = ping.at.floor(MINUTE);
        let key = (minute, ping.ours, ping.theirs, ping.by_us);
        minutes.entry(key).or_insert_with(|| Minute::empty(minute, ping)).add(ping);
    }
    let minutes: Vec<Minute> = minutes.into_values().collect();
    for rows in minutes.chunks(ROWS_PER_INSERT) {
        let upsert = sqlx::query(
            "INSERT INTO keepalives AS old (minute, ours, theirs, by_us, answered, unanswered, slowest_us)
             SELECT minute, ours, theirs, by_us, answered, unanswered, slowest_us
             FROM jsonb_populate_recordset(NULL::keepalives, $1)
             ON CONFLICT (minute, ours, theirs, by_us) DO UPDATE SET answered = old.answered | excluded.answered,
                 unanswered = old.unanswered | excluded.unanswered, slowest_us = greatest(old.slowest_us, excluded.slowest_us)",
        );
        upsert.bind(Json(rows)).execute(&mut *connection).await?;
    }
    Ok(())
}

/// For each link and direction, the keep-alives come in the order of time. Each has its time to the second, and the
/// slowest response of its minute.
pub async fn each_ping(
    connection: &mut Connection,
    period: Range<Timestamp>,
    mut take: impl FnMut(Ping),
) -> Result<()> {
    let select =
        sqlx::query_as::<_, Minute>("SELECT * FROM keepalives WHERE minute >= $1 AND minute < $2 ORDER BY minute");
    let mut rows = select.bind(period.start.floor(MINUTE).utc()).bind(period.end.utc()).fetch(connection);
    while let Some(minute) = rows.try_next().await? {
        minute.pings().into_iter().flatten().filter(|ping| period.contains(&ping.at)).for_each(&mut take);
    }
    Ok(())
}
