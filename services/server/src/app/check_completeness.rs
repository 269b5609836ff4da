//! Accounting for every record of a period.

use std::collections::BTreeMap;
use std::ops::Range;

use cdr::{Direction, Timestamp};
use chrono::NaiveDate;
use model::completeness::Fates;
use model::health::BlindTime;
use serde::Serialize;
use store::db::QUARTER;
use store::{Store, retention};
use utoipa::ToSchema;

use super::Result;

#[derive(Debug, Serialize, ToSchema)]
pub struct CompletenessRow {
    pub operator: Option<String>,
    pub direction: Direction,
    #[serde(flatten)]
    pub fates: Fates,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Completeness {
    /// The range that was asked for, widened to whole quarter-hours.
    pub from: Timestamp,
    pub to: Timestamp,
    pub total: Fates,
    pub rows: Vec<CompletenessRow>,
    /// Calls of these times may have no record at all. The latest first.
    pub blind: Vec<BlindTime>,
    /// In UTC.
    pub expired_days: Vec<NaiveDate>,
}

pub async fn run(store: &Store, period: Range<Timestamp>, now: Timestamp) -> Result<Completeness> {
    let period = period.start.floor(QUARTER)..period.end.ceil(QUARTER);
    let snapshot = &mut *store.long_snapshot().await?;
    let gone_days = retention::gone_days(snapshot, &period).await?;
    let mut total = Fates::default();
    let mut groups = BTreeMap::<(String, Direction), Fates>::new();
    for count in store::completeness::count(snapshot, &period, &gone_days).await? {
        total.add(count.fate, count.calls);
        groups.entry((count.operator, count.direction)).or_default().add(count.fate, count.calls);
    }
    let row = |((operator, direction), fates): ((String, _), _)| CompletenessRow {
        operator: Some(operator).filter(|code| !code.is_empty()),
        direction,
        fates,
    };
    Ok(Completeness {
        from: period.start,
        to: period.end,
        total,
        rows: groups.into_iter().map(row).collect(),
        blind: store::health::blind_times(snapshot, &period, now).await?,
        expired_days: retention::expired_days(snapshot, &period).await?,
    })
}
