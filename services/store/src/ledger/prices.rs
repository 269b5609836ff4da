//! Rows of `prices`, and their totals.

use std::collections::BTreeMap;

use billing::statement::Sum;
use billing::{Charge, Decimal, Item, Month, Payer, TimeBand};
use cdr::{Record, Timestamp};
use chrono::NaiveDate;
use serde_json::{Value, json};
use sqlx::postgres::PgRow;
use sqlx::types::Json;
use sqlx::{PgConnection, Row};
use uuid::Uuid;

use super::StoredAgreement;
use super::places::{AT_PLACES, Accounts, Places, place};
use crate::db::binary::{copy_binary, decimal};
use crate::db::{Result, time, word};

#[derive(Debug, PartialEq)]
pub(super) struct Price {
    pub id: Uuid,
    pub call_key: i64,
    pub start: Timestamp,
    pub agreement: i32,
    pub month: Month,
    pub day: NaiveDate,
    pub lacks_bye: bool,
    pub point: String,
    pub transit: String,
    pub charge: Charge,
}

pub(super) fn item(row: &PgRow) -> Result<Item> {
    Ok(Item {
        destination: row.try_get("destination")?,
        band: TimeBand::from_word(row.try_get("band")?),
        origin: Some(row.try_get::<String, _>("origin")?).filter(|origin| !origin.is_empty()),
        rate: decimal(row, "rate")?.normalize(),
        setup_fee: decimal(row, "setup_fee")?.normalize(),
    })
}

/// A price's or a correction's.
pub(crate) fn seconds_and_amount(row: &PgRow) -> Result<(Decimal, Decimal)> {
    Ok(with_their_places(decimal(row, "seconds")?, decimal(row, "amount")?))
}

pub(crate) fn with_their_places(seconds: Decimal, amount: Decimal) -> (Decimal, Decimal) {
    (seconds.normalize(), billing::money::rounded(amount, billing::money::CALL_PLACES))
}

pub(super) fn price(row: &PgRow) -> Result<Price> {
    let (payer, (seconds, amount)) = (word(row, "payer", Payer::from_word)?, seconds_and_amount(row)?);
    let (version, place) = (row.try_get("version")?, row.try_get::<i32, _>("place")?.unsigned_abs());
    Ok(Price {
        id: row.try_get("id")?,
        call_key: row.try_get("call_key")?,
        start: time(row, "start_at")?,
        agreement: row.try_get("agreement")?,
        month: super::month(row)?,
        day: row.try_get("day")?,
        lacks_bye: row.try_get("lacks_bye")?,
        point: row.try_get("point")?,
        transit: row.try_get("transit")?,
        charge: Charge { payer, item: item(row)?, version, row: place, seconds, amount },
    })
}

/// Those of the calls with these ids, the oldest first. `records` are the calls as they are stored, unless they are gone.
pub(super) async fn of_calls(
    connection: &mut PgConnection,
    agreements: &[StoredAgreement],
    ids: &[Uuid],
    records: &[Record],
) -> Result<Vec<Price>> {
    let places = Places::of(connection, &Accounts::of(agreements), ids, records.iter().filter_map(place)).await?;
    let (select, mut prices) = (format!("SELECT * FROM prices WHERE {AT_PLACES}"), Vec::new());
    for query in places.queries(&select) {
        for row in query.fetch_all(&mut *connection).await? {
            prices.push(price(&row)?);
        }
    }
    prices.sort_by_key(|price| price.month);
    Ok(prices)
}

fn band_and_origin(item: &Item) -> (&'static str, &str) {
    (item.band.map_or("", TimeBand::as_str), item.origin.as_deref().unwrap_or_default())
}

pub(super) async fn replace(connection: &mut PgConnection, removed: &[Price], added: &[Price]) -> Result<()> {
    let mut by_agreement: BTreeMap<i32, (Vec<_>, Vec<_>, Vec<_>)> = BTreeMap::new();
    for price in removed {
        let key = (price.start.utc(), price.id, price.month.first_day());
        by_agreement.entry(price.agreement).or_default().extend([key]);
    }
    // `IS TRUE` keeps the planner from a join, for which it might read all of the agreement's prices.
    let delete = format!(
        "DELETE FROM prices WHERE {AT_PLACES} AND ((start_at, id, month) IN (SELECT * FROM unnest($2, $3, $4::date[]))) IS TRUE"
    );
    for (agreement, (starts, ids, months)) in by_agreement {
        sqlx::query(&delete).bind(agreement).bind(starts).bind(ids).bind(months).execute(&mut *connection).await?;
    }
    copy(connection, added).await?;
    add_to_totals(connection, removed, added).await
}

async fn copy(connection: &mut PgConnection, prices: &[Price]) -> Result<()> {
    copy_binary(connection, "prices", 19, prices, |out, price| {
        let (Price { charge, .. }, item) = (price, &price.charge.item);
        let (band, origin) = band_and_origin(item);
        out.field(Some(price.id.as_bytes()));
        out.field(Some(price.call_key.to_be_bytes()));
        out.time(Some(price.start));
        out.field(Some(price.agreement.to_be_bytes()));
        [price.month.first_day(), price.day].into_iter().for_each(|day| out.date(day));
        out.field(Some(charge.version.to_be_bytes()));
        out.field(Some(charge.row.to_be_bytes()));
        out.field(Some([u8::from(price.lacks_bye)]));
        for text in [charge.payer.as_str(), &price.point, &price.transit, &item.destination, band, origin] {
            out.text(text);
        }
        [item.rate, item.setup_fee, charge.seconds, charge.amount].into_iter().for_each(|number| out.decimal(number));
        Ok(())
    })
    .await
}

async fn add_to_totals(connection: &mut PgConnection, removed: &[Price], added: &[Price]) -> Result<()> {
    let mut totals: foldhash::HashMap<_, (Sum, i64)> = Default::default();
    for (price, sign) in removed.iter().map(|price| (price, -1)).chain(added.iter().map(|price| (price, 1))) {
        let Price { month, agreement, day, point, transit, charge, .. } = price;
        let (sum, without_bye) =
            totals.entry((month, agreement, day, charge.payer, point, transit, &charge.item)).or_default();
        *sum += Sum {
            calls: sign,
            seconds: charge.seconds * Decimal::from(sign),
            amount: charge.amount * Decimal::from(sign),
        };
        *without_bye += sign * i64::from(price.lacks_bye);
    }
    let mut rows: Vec<Value> = Vec::new();
    for ((month, agreement, day, payer, point, transit, item), (sum, without_bye)) in totals {
        let (band, origin) = band_and_origin(item);
        rows.push(json!({
            "month": month.first_day(), "agreement": agreement, "day": day, "payer": payer, "point": point, "transit": transit,
            "destination": item.destination, "band": band, "origin": origin, "rate": item.rate, "setup_fee": item.setup_fee,
            "calls": sum.calls, "without_bye": without_bye, "seconds": sum.seconds, "amount": sum.amount,
        }));
    }
    let upsert = sqlx::query(
        "INSERT INTO price_totals AS old SELECT * FROM jsonb_populate_recordset(NULL::price_totals, $1)
         ON CONFLICT (month, agreement, day, payer, point, transit, destination, band, origin, rate, setup_fee) DO UPDATE SET
             calls = old.calls + excluded.calls, without_bye = old.without_bye + excluded.without_bye,
             seconds = old.seconds + excluded.seconds, amount = old.amount + excluded.amount",
    );
    upsert.bind(Json(rows)).execute(connection).await?;
    Ok(())
}
