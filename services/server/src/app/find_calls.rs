//! Finding records under the site file in force, which says what counts as blocked or as a failure of the network.

use std::ops::Range;

use cdr::{Record, Timestamp};
use chrono::NaiveDate;
use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryStreamExt};
use store::records::{self, Filter};
use store::{Cursor, Store};

use super::{Error, Result};

/// The newest come first. The cursor is that of the next page, if there is one.
pub async fn page(
    store: &Store,
    filter: &Filter,
    after: Option<Cursor>,
    limit: usize,
) -> Result<(Vec<Record>, Option<Cursor>)> {
    let site = store::site::in_force(store).await?;
    records::search(store, &site, filter, after, limit).await
}

/// Every record that fits, the oldest first and from one snapshot. A failure is the last item.
pub fn scan(store: &Store, filter: &Filter) -> BoxStream<'static, Result<Record>> {
    let store = store.clone();
    let filter = filter.clone();
    let open = async move { Ok::<_, Error>(records::scan(&store, &*store::site::in_force(&store).await?, &filter)) };
    stream::once(open).try_flatten().boxed()
}

/// The UTC days with calls of `period` whose records are in the archive alone.
pub async fn archived_days(store: &Store, period: &Range<Timestamp>) -> Result<Vec<NaiveDate>> {
    store::archive::days_within(&mut *store.connection().await?, period, None).await
}

/// The UTC days of `period` whose records are past their retention.
pub async fn expired_days(store: &Store, period: &Range<Timestamp>) -> Result<Vec<NaiveDate>> {
    store::retention::expired_days(&mut *store.connection().await?, period).await
}

/// Fails unless the database has every record of `period`. It is for work whose result would otherwise be wrong.
pub async fn require_records(store: &Store, period: &Range<Timestamp>) -> Result<()> {
    store::archive::refuse(&archived_days(store, period).await?)?;
    let expired = expired_days(store, period).await?;
    match expired.first().zip(expired.last()) {
        None => Ok(()),
        Some((first, last)) => Err(Error::Refused(format!(
            "this needs the records from {first} to {last} (UTC), which are past their retention"
        ))),
    }
}
