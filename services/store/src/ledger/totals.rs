//! The sums of the prices. They change in the same transaction, so a statement never reads single calls.

use billing::ledger::open_month::UsageTotals;
use billing::ledger::{AgreementId, PriceEntry};
use billing::statement::{Sum, TransitSum, UsageLine};
use billing::{Currency, Decimal, Month, Payer};
use cdr::Direction;
use chrono::NaiveDate;
use serde::Serialize;
use sqlx::FromRow;
use sqlx::types::Json;

use super::rows::{self, ItemColumns, SumColumns};
use crate::db::{Connection, Result, storable};

const KEY: &str = "month, agreement, day, payer, point, transit, destination, band, origin, rate, setup_fee";
const SUMS: &str = "sum(calls)::bigint AS calls, sum(seconds) AS seconds, sum(amount) AS amount";

#[derive(PartialEq, Eq, Hash, Serialize)]
struct Key<'a> {
    month: NaiveDate,
    agreement: AgreementId,
    day: NaiveDate,
    payer: Payer,
    point: &'a str,
    transit: &'a str,
    destination: &'a str,
    band: &'a str,
    origin: &'a str,
    rate: Decimal,
    setup_fee: Decimal,
}

#[derive(Default, Serialize)]
struct Change {
    #[serde(flatten)]
    sum: Sum,
    without_bye: i64,
}

#[derive(Serialize)]
struct TotalRow<'a> {
    #[serde(flatten)]
    key: Key<'a>,
    #[serde(flatten)]
    change: Change,
}

pub(super) async fn change(connection: &mut Connection, removed: &[PriceEntry], added: &[PriceEntry]) -> Result<()> {
    let mut changes: foldhash::HashMap<Key<'_>, Change> = Default::default();
    for (price, sign) in removed.iter().map(|price| (price, -1)).chain(added.iter().map(|price| (price, 1))) {
        let billing::Charge { payer, item, cost, .. } = &price.charge;
        let (band, origin) = rows::band_and_origin(item);
        let key = Key {
            month: price.month.first_day(),
            agreement: price.agreement,
            day: price.day,
            payer: *payer,
            point: &price.point,
            transit: &price.transit,
            destination: &item.destination,
            band,
            origin,
            rate: item.rate,
            setup_fee: item.setup_fee,
        };
        let change = changes.entry(key).or_default();
        let factor = Decimal::from(sign);
        change.sum += Sum { calls: sign, seconds: cost.seconds * factor, amount: cost.amount.amount * factor };
        change.without_bye += sign * i64::from(price.lacks_bye);
    }
    let rows: Vec<TotalRow<'_>> = changes.into_iter().map(|(key, change)| TotalRow { key, change }).collect();
    let upsert = format!(
        "INSERT INTO price_totals AS old ({KEY}, calls, without_bye, seconds, amount)
         SELECT {KEY}, calls, without_bye, seconds, amount FROM jsonb_populate_recordset(NULL::price_totals, $1)
         ON CONFLICT ({KEY}) DO UPDATE SET
             calls = old.calls + excluded.calls, without_bye = old.without_bye + excluded.without_bye,
             seconds = old.seconds + excluded.seconds, amount = old.amount + excluded.amount"
    );
    sqlx::query(&upsert).bind(Json(rows)).execute(connection).await?;
    Ok(())
}

#[derive(FromRow)]
struct LineRow {
    #[sqlx(flatten)]
    item: ItemColumns,
    #[sqlx(flatten)]
    sum: SumColumns,
}

#[derive(FromRow)]
struct DayRow {
    day: NaiveDate,
    point: String,
    #[sqlx(flatten)]
    sum: SumColumns,
}

pub async fn usage(
    connection: &mut Connection,
    agreement: AgreementId,
    month: Month,
    payer: Payer,
) -> Result<UsageTotals> {
    let by = |key: &str| {
        format!(
            "SELECT {key}, {SUMS} FROM price_totals WHERE (month, agreement) = ($1, $2) AND payer = $3 AND calls > 0 GROUP BY {key}"
        )
    };
    let by_item = by("destination, band, origin, rate, setup_fee");
    let by_day = by("day, point");
    let lines = sqlx::query_as(&by_item).bind(month.first_day()).bind(agreement).bind(payer.as_str());
    let lines: Vec<LineRow> = lines.fetch_all(&mut *connection).await?;
    let days = sqlx::query_as(&by_day).bind(month.first_day()).bind(agreement).bind(payer.as_str());
    let days: Vec<DayRow> = days.fetch_all(connection).await?;
    Ok(UsageTotals {
        agreement,
        payer,
        lines: lines.into_iter().map(|row| UsageLine { item: row.item.into(), sum: row.sum.into() }).collect(),
        days: days.into_iter().map(|row| (row.day, row.point, row.sum.into())).collect(),
    })
}

#[derive(FromRow)]
struct TransitRow {
    onward: String,
    #[sqlx(try_from = "String")]
    direction: Direction,
    #[sqlx(try_from = "String")]
    payer: Payer,
    currency: String,
    #[sqlx(flatten)]
    sum: SumColumns,
}

/// Both legs of the calls that this operator has sent through us.
pub async fn transit(connection: &mut Connection, operator: &str, month: Month) -> Result<Vec<TransitSum>> {
    let select = format!(
        "SELECT CASE direction WHEN 'incoming' THEN transit ELSE operator END AS onward, direction, payer,
             settings ->> 'currency' AS currency, {SUMS}
         FROM price_totals JOIN agreements ON id = agreement WHERE month = $1 AND transit <> '' AND calls > 0
         AND CASE direction WHEN 'incoming' THEN operator ELSE transit END = $2 GROUP BY 1, 2, 3, 4"
    );
    let rows = sqlx::query_as(&select).bind(month.first_day()).bind(storable(operator)).fetch_all(connection).await?;
    let legs = |TransitRow { onward, direction, payer, currency, sum }| TransitSum {
        onward,
        direction,
        payer,
        currency: Currency::of(&currency),
        sum: sum.into(),
    };
    Ok(rows.into_iter().map(legs).collect())
}
