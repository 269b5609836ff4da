//! Prices on their way to the archive and back. Each travels as its whole row in JSON.

use std::collections::HashMap;
use std::ops::Range;

use billing::Month;
use cdr::{Record, Timestamp};
use futures_util::TryStreamExt;
use sqlx::FromRow;
use uuid::Uuid;

use super::agreements;
use super::price_keys::{self, AT_KEYS, AgreementIds, PriceKeys};
use crate::db::{Connection, Result};

/// The prices that these calls have on one operator's statement, by the call's id.
pub async fn on_statement(
    connection: &mut Connection,
    operator: &str,
    month: Month,
    records: &[&Record],
) -> Result<HashMap<Uuid, String>> {
    let agreement_ids = AgreementIds::of(&agreements::list(connection, Some(operator)).await?);
    let ids: Vec<Uuid> = records.iter().map(|record| record.id).collect();
    let present: Vec<_> = records.iter().copied().filter_map(price_keys::key).collect();
    let select = format!("SELECT id, to_jsonb(prices)::text FROM prices WHERE {AT_KEYS} AND month = $4");
    let mut prices = HashMap::new();
    for query in PriceKeys::of(connection, &agreement_ids, &ids, present).await?.queries(&select) {
        for row in query.bind(month.first_day()).fetch_all(&mut *connection).await? {
            let (id, price) = FromRow::from_row(&row)?;
            prices.insert(id, price);
        }
    }
    Ok(prices)
}

/// Lends `take` every price whose call starts in the period.
pub async fn each_during(
    connection: &mut Connection,
    period: &Range<Timestamp>,
    mut take: impl FnMut(&str),
) -> Result<()> {
    let select = sqlx::query_scalar::<_, String>(
        "SELECT to_jsonb(prices)::text FROM prices WHERE agreement = ANY($1) AND start_at >= $2 AND start_at < $3",
    );
    let select = select.bind(agreements::ids(connection).await?).bind(period.start.utc()).bind(period.end.utc());
    let mut prices = select.fetch(connection);
    while let Some(price) = prices.try_next().await? {
        take(&price);
    }
    Ok(())
}

/// The totals of these prices have never left. `as_sealed` are the former versions of the calls that have changed since
/// their closing, and `current` are the records that come back with them.
pub async fn put_back(
    connection: &mut Connection,
    prices: &[String],
    as_sealed: &[Record],
    current: &[Record],
) -> Result<()> {
    const COLUMNS: &str = "id, call_key, start_at, agreement, month, day, version, place, lacks_bye, payer, point, transit, \
        destination, band, origin, rate, setup_fee, seconds, amount";
    let insert = format!(
        "INSERT INTO prices ({COLUMNS})
         SELECT {COLUMNS} FROM unnest($1::text[]) AS json, jsonb_populate_record(NULL::prices, json::jsonb) AS price"
    );
    sqlx::query(&insert).bind(prices).execute(&mut *connection).await?;
    // A call that has changed may have moved away from its price.
    price_keys::note_lost(connection, as_sealed, current).await
}
