//! What a statement may be missing or have wrong, and the calls that wait for a price.

use std::ops::Range;

use billing::Month;
use cdr::{Direction, Site, Timestamp};
use serde::{Deserialize, Serialize};
use sqlx::postgres::PgRow;
use sqlx::{PgConnection, Row};
use utoipa::ToSchema;

use super::StoredAgreement;
use crate::db::{Result, Store, storable, time, word};
use crate::health;

const MAX_GROUPS: i64 = 1000;

cdr::words! {
    DoubtKind {
        Unrated = "unrated",
        NoAgreement = "no_agreement",
        UnknownPeer = "unknown_peer",
        NoBye = "no_bye",
        NoOutcome = "no_outcome",
        StillUp = "still_up",
        Blind = "blind",
        Backlog = "backlog",
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Doubt {
    pub kind: DoubtKind,
    pub direction: Option<Direction>,
    /// Answered ones, but for `no_outcome`. 0 for `blind` and `backlog`, whose calls are not known.
    pub calls: i64,
    /// What it means for the statement, in words.
    pub meaning: String,
    /// The month's edges, by which its calls can be searched.
    pub from: Timestamp,
    pub to: Timestamp,
}

/// Answered calls that lack the same thing.
#[derive(Debug, Serialize, ToSchema)]
pub struct UnratedGroup {
    /// `unrated`, `no_agreement` or `unknown_peer`.
    pub kind: DoubtKind,
    pub operator: Option<String>,
    pub direction: Direction,
    /// Like "a price for +441…".
    pub lacks: String,
    pub calls: i64,
    pub duration_ms: i64,
    /// A range that holds their starts.
    pub from: Timestamp,
    pub to: Timestamp,
}

/// The calls that belong to no agreement are counted in the roll-ups. Every time zone's months begin on a quarter-hour.
async fn without_agreement(
    connection: &mut PgConnection,
    operator: Option<&str>,
    period: &Range<Timestamp>,
) -> Result<Vec<UnratedGroup>> {
    let select = sqlx::query(
        "SELECT operator, direction, sum(attempts)::bigint AS calls, sum(duration_ms)::bigint AS duration_ms,
             min(quarter) AS first, max(quarter) + interval '15 minutes' AS last
         FROM rollups WHERE quarter >= $1 AND quarter < $2 AND answered AND attempts > 0 AND ($3::text IS NULL OR operator IN ($3, ''))
         AND (operator, direction) NOT IN (SELECT operator, direction FROM agreements) GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2 LIMIT $4",
    );
    let select = select.bind(period.start.utc()).bind(period.end.utc()).bind(operator.map(storable)).bind(MAX_GROUPS);
    let with_kind = |row: &PgRow| match row.try_get("operator")? {
        "" => group(row, DoubtKind::UnknownPeer, "an operator: the site file does not name the peer's address"),
        _ => group(row, DoubtKind::NoAgreement, "an agreement"),
    };
    select.fetch_all(connection).await?.iter().map(with_kind).collect()
}

fn group(row: &PgRow, kind: DoubtKind, lacks: &str) -> Result<UnratedGroup> {
    Ok(UnratedGroup {
        kind,
        operator: Some(row.try_get::<String, _>("operator")?).filter(|code| !code.is_empty()),
        direction: word(row, "direction", Direction::from_word)?,
        lacks: lacks.to_owned(),
        calls: row.try_get("calls")?,
        duration_ms: row.try_get("duration_ms")?,
        from: time(row, "first")?,
        to: time(row, "last")?,
    })
}

/// What the probes have not seen, or not yet sent.
async fn of_probes(connection: &mut PgConnection, operator: &str, period: Range<Timestamp>) -> Result<Vec<Doubt>> {
    let now = Timestamp::from(std::time::SystemTime::now());
    let doubt = |kind: DoubtKind, calls: i64, meaning: String| Doubt {
        kind,
        direction: None,
        calls,
        meaning,
        from: period.start,
        to: period.end,
    };
    let (blind, mut doubts) = (health::blind_times(connection, &period, now).await?, Vec::new());
    if !blind.is_empty() {
        let micros: i64 =
            blind.iter().map(|blind| (blind.to.min(period.end) - blind.from.max(period.start)).0.max(0)).sum();
        let minutes = cdr::text::grouped(micros.unsigned_abs().div_ceil(60_000_000));
        doubts.push(doubt(
            DoubtKind::Blind,
            0,
            format!("It adds up to {minutes} min. Calls of that time may be missing or cut short."),
        ));
    }
    let mut probes = health::heard(connection).await?;
    probes.retain(|probe| period.end <= now && !probe.is_silent(now));
    if probes.iter().any(|probe| probe.health.backlog > 0) {
        doubts.push(doubt(
            DoubtKind::Backlog,
            0,
            "Some may be of this month. What comes after closing goes on the next statement.".to_owned(),
        ));
    }
    let is_of_month = |calls: &&cdr::health::LiveCalls| {
        calls.operator.as_deref() == Some(operator) && calls.oldest_answer.is_some_and(|at| period.contains(&at))
    };
    if let Some(calls) = probes
        .iter()
        .map(|probe| probe.health.calls.iter().filter(is_of_month).count())
        .max()
        .filter(|&calls| calls > 0)
    {
        let meaning = "At least this many were answered in this month, and have no record yet. If they end after closing, they go on the next statement.";
        doubts.push(doubt(DoubtKind::StillUp, calls as i64, meaning.to_owned()));
    }
    Ok(doubts)
}

pub(super) async fn of_month(
    connection: &mut PgConnection,
    operator: &str,
    month: Month,
    agreements: &[StoredAgreement],
    site: &Site,
) -> Result<Vec<Doubt>> {
    let mut doubts = Vec::new();
    let mut note = |kind: DoubtKind, direction: Option<Direction>, calls: i64, period: &Range<Timestamp>| {
        let meaning = match kind {
            DoubtKind::Unrated => {
                "The tariff has no price for them, so they are left out. If they get one after closing, they go on the next statement."
            }
            DoubtKind::NoAgreement => {
                "There is no agreement for this direction, so they are left out. If one is made after closing, they go on the next statement."
            }
            DoubtKind::UnknownPeer => {
                "The site file does not name their peer. They are on no statement, and some may be this operator's."
            }
            DoubtKind::NoBye => {
                "No BYE was seen, so they are billed up to their last packet. They may have lasted longer."
            }
            DoubtKind::NoOutcome => {
                "Neither an answer nor a failure was seen, so they are not billed. Some may have been answered."
            }
            DoubtKind::StillUp | DoubtKind::Blind | DoubtKind::Backlog => return,
        };
        doubts.extend((calls > 0).then(|| Doubt {
            kind,
            direction,
            calls,
            meaning: meaning.to_owned(),
            from: period.start,
            to: period.end,
        }));
    };
    for agreement in agreements {
        let period = month.period(agreement.settings.terms(site).zone);
        let count = sqlx::query_as(
            "SELECT (SELECT count(*) FROM unrated WHERE agreement = $1 AND start_at >= $3 AND start_at < $4 AND month = $2),
                 (SELECT coalesce(sum(without_bye), 0)::bigint FROM price_totals WHERE agreement = $1 AND month = $2)",
        );
        let count = count.bind(agreement.id).bind(month.first_day()).bind(period.start.utc()).bind(period.end.utc());
        let (unrated, without_bye) = count.fetch_one(&mut *connection).await?;
        note(DoubtKind::Unrated, Some(agreement.direction), unrated, &period);
        note(DoubtKind::NoBye, Some(agreement.direction), without_bye, &period);
    }
    let period = month.period(site.timezone());
    let (strangers, own): (Vec<_>, Vec<_>) = without_agreement(connection, Some(operator), &period)
        .await?
        .into_iter()
        .partition(|group| group.operator.is_none());
    own.iter().for_each(|group| note(group.kind, Some(group.direction), group.calls, &period));
    note(DoubtKind::UnknownPeer, None, strangers.iter().map(|group| group.calls).sum(), &period);
    let count = sqlx::query_scalar(
        "SELECT coalesce(sum(attempts), 0)::bigint FROM rollups
         WHERE quarter >= $1 AND quarter < $2 AND operator = $3 AND NOT answered AND sip_status = -1",
    );
    let count = count.bind(period.start.utc()).bind(period.end.utc()).bind(crate::db::storable(operator));
    note(DoubtKind::NoOutcome, None, count.fetch_one(&mut *connection).await?, &period);
    doubts.extend(of_probes(connection, operator, period).await?);
    Ok(doubts)
}

impl Store {
    /// Of one month or of all, the largest groups first.
    pub async fn unrated(&self, operator: Option<&str>, month: Option<Month>) -> Result<Vec<UnratedGroup>> {
        let mut snapshot = self.snapshot().await?;
        let zone = crate::site::current(self, &mut snapshot).await?.timezone();
        let period = month.map_or(Timestamp::MIN..Timestamp::MAX, |month| month.period(zone));
        let mut groups = without_agreement(&mut snapshot, operator, &period).await?;
        let select = sqlx::query(
            "SELECT operator, direction, groups.* FROM agreements JOIN (
                 SELECT agreement, lacks, count(*) AS calls, sum(talk_ms)::bigint AS duration_ms,
                     min(start_at) AS first, max(start_at) + interval '1 second' AS last
                 FROM unrated WHERE $2::date IS NULL OR month = $2 GROUP BY 1, 2
             ) AS groups ON agreement = id WHERE $1::text IS NULL OR operator = $1 ORDER BY calls DESC, 1, 2, lacks LIMIT $3",
        );
        for row in select
            .bind(operator.map(storable))
            .bind(month.map(Month::first_day))
            .bind(MAX_GROUPS)
            .fetch_all(&mut *snapshot)
            .await?
        {
            groups.push(group(&row, DoubtKind::Unrated, row.try_get("lacks")?)?);
        }
        groups.sort_by_key(|group| std::cmp::Reverse(group.calls));
        Ok(groups)
    }
}
