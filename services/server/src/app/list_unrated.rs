//! The answered calls that have no price.

use std::cmp::Reverse;

use billing::Month;
use billing::statement::UnratedGroup;
use cdr::{Direction, Record, Timestamp};
use store::Cursor;
use store::ledger::{agreements, calls, gaps};

use super::{App, Result};

/// Those of one month or of all, by what they lack. The largest groups come first.
pub async fn groups(app: &App, operator: Option<&str>, month: Option<Month>) -> Result<Vec<UnratedGroup>> {
    let snapshot = &mut *app.store.snapshot().await?;
    let zone = app.site_in(snapshot).await?.timezone();
    let period = month.map_or(Timestamp::MIN..Timestamp::MAX, |month| month.period(zone));
    let mut groups = gaps::without_agreement(snapshot, operator, &period).await?;
    groups.extend(gaps::without_price(snapshot, operator, month).await?);
    groups.sort_by_key(|group| Reverse(group.calls));
    Ok(groups)
}

pub struct Group<'a> {
    pub operator: &'a str,
    pub direction: Direction,
    pub month: Option<Month>,
    pub lacks: Option<&'a str>,
}

/// The oldest come first, with the cursor of the next page if there is one.
pub async fn records(
    app: &App,
    group: Group<'_>,
    after: Option<Cursor>,
    limit: usize,
) -> Result<(Vec<Record>, Option<Cursor>)> {
    let snapshot = &mut *app.store.snapshot().await?;
    let agreement = agreements::find(snapshot, group.operator, group.direction).await?;
    let (ids, next) = calls::unrated(snapshot, agreement.id, group.month, group.lacks, after, limit).await?;
    let mut records = store::records::load(snapshot, &ids).await?;
    records.sort_by_key(|record| (record.start(), record.id));
    Ok((records, next))
}
