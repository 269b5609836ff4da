//! The links' keep-alives.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::ops::Range;

use cdr::{Ping, Span, Timestamp};
use futures_util::TryStreamExt;
use serde_json::{Value, json};
use sqlx::Row;
use sqlx::types::Json;

use crate::db::{Result, Store, time};

const MINUTE: Span = Span::secs(60);

impl Store {
    /// Rows change in the order of their keys, so two batches cannot deadlock.
    pub async fn add_pings(&self, pings: &[Ping]) -> Result<()> {
        let mut minutes: BTreeMap<_, (i64, i64, Option<u32>)> = BTreeMap::new();
        for ping in pings {
            let minute = ping.at.floor(MINUTE);
            let (answered, unanswered, slowest) =
                minutes.entry((minute, ping.ours, ping.theirs, ping.by_us)).or_default();
            *if ping.response_us.is_some() { answered } else { unanswered } |=
                1 << ((ping.at - minute).whole_millis() / 1000);
            *slowest = ping.response_us.max(*slowest);
        }
        let rows = minutes.into_iter().map(|((minute, ours, theirs, by_us), (answered, unanswered, slowest_us))| {
            json!({
                "minute": minute, "ours": ours, "theirs": theirs, "by_us": by_us,
                "answered": answered, "unanswered": unanswered, "slowest_us": slowest_us,
            })
        });
        for rows in rows.collect::<Vec<Value>>().chunks(5000) {
            let upsert = sqlx::query(
                "INSERT INTO keepalives AS old SELECT * FROM jsonb_populate_recordset(NULL::keepalives, $1)
                 ON CONFLICT (minute, ours, theirs, by_us) DO UPDATE SET answered = old.answered | excluded.answered,
                     unanswered = old.unanswered | excluded.unanswered, slowest_us = greatest(old.slowest_us, excluded.slowest_us)",
            );
            upsert.bind(Json(rows)).execute(self.pool()).await?;
        }
        Ok(())
    }

    /// Each link's in each direction come in the order of time, to the second, with the slowest response of their minute.
    pub async fn each_ping(&self, period: Range<Timestamp>, mut take: impl FnMut(Ping)) -> Result<()> {
        let select = sqlx::query("SELECT * FROM keepalives WHERE minute >= $1 AND minute < $2 ORDER BY minute");
        let mut rows = select.bind(period.start.floor(MINUTE).utc()).bind(period.end.utc()).fetch(self.pool());
        while let Some(row) = rows.try_next().await? {
            let address = |column: &str| row.try_get::<&str, _>(column).ok()?.parse::<IpAddr>().ok();
            let Some((ours, theirs)) = address("ours").zip(address("theirs")) else { continue };
            let (minute, by_us, slowest) =
                (time(&row, "minute")?, row.try_get("by_us")?, row.try_get::<Option<i64>, _>("slowest_us")?);
            let (answered, unanswered): (i64, i64) = (row.try_get("answered")?, row.try_get("unanswered")?);
            for second in (0..60).filter(|second| (answered | unanswered) >> second & 1 == 1) {
                // A response that one probe saw outweighs another's having missed it.
                let response_us =
                    slowest.filter(|_| answered >> second & 1 == 1).and_then(|micros| micros.try_into().ok());
                let at = minute + Span::secs(second);
                period.contains(&at).then(|| take(Ping { at, ours, theirs, by_us, response_us }));
            }
        }
        Ok(())
    }
}
