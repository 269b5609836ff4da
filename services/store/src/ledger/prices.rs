//! Each answered call's price.

use std::collections::BTreeMap;

use billing::ledger::{AgreementId, PriceEntry, StoredAgreement};
use billing::{Charge, Month, Payer, RowKey};
use cdr::Record;
use chrono::NaiveDate;
use sqlx::FromRow;
use uuid::Uuid;

use super::price_keys::{AT_KEYS, AgreementIds, PriceKeys, key};
use super::rows::{self, CallColumns, CostColumns, ItemColumns};
use crate::db::binary::copy_binary;
use crate::db::{Connection, Result};

#[derive(FromRow)]
struct PriceRow {
    #[sqlx(flatten)]
    call: CallColumns,
    agreement: AgreementId,
    #[sqlx(try_from = "NaiveDate")]
    month: Month,
    day: NaiveDate,
    version: i32,
    #[sqlx(rename = "place", try_from = "i32")]
    index: u32,
    lacks_bye: bool,
    #[sqlx(try_from = "String")]
    payer: Payer,
    point: String,
    transit: String,
    #[sqlx(flatten)]
    item: ItemColumns,
    #[sqlx(flatten)]
    cost: CostColumns,
}

impl PriceRow {
    fn entry(self, agreements: &[StoredAgreement]) -> Result<PriceEntry> {
        let Self { call, agreement, month, day, version, index, lacks_bye, payer, point, transit, item, cost } = self;
        let cost = cost.cost(rows::currency_of(agreements, agreement)?);
        let charge = Charge { payer, item: item.into(), row: RowKey { version, index }, cost };
        Ok(PriceEntry { call: call.into(), agreement, month, day, lacks_bye, point, transit, charge })
    }
}

/// Those of the calls with these ids, the oldest first. `records` are the calls as they are stored, unless they are gone.
pub async fn of_calls(
    connection: &mut Connection,
    agreements: &[StoredAgreement],
    ids: &[Uuid],
    records: &[Record],
) -> Result<Vec<PriceEntry>> {
    let keys = PriceKeys::of(connection, &AgreementIds::of(agreements), ids, records.iter().filter_map(key)).await?;
    let select = format!("SELECT * FROM prices WHERE {AT_KEYS}");
    let mut prices = Vec::new();
    for query in keys.queries(&select) {
        for row in query.fetch_all(&mut *connection).await? {
            prices.push(PriceRow::from_row(&row)?.entry(agreements)?);
        }
    }
    prices.sort_by_key(|price| price.month);
    Ok(prices)
}

pub(super) async fn remove(connection: &mut Connection, prices: &[PriceEntry]) -> Result<()> {
    let mut by_agreement: BTreeMap<AgreementId, (Vec<_>, Vec<_>, Vec<_>)> = BTreeMap::new();
    for price in prices {
        let key = (price.call.start.utc(), price.call.id, price.month.first_day());
        by_agreement.entry(price.agreement).or_default().extend([key]);
    }
    // `IS TRUE` keeps the planner from a join, for which it might read all of the agreement's prices.
    let delete = format!(
        "DELETE FROM prices WHERE {AT_KEYS} AND ((start_at, id, month) IN (SELECT * FROM unnest($2, $3, $4::date[]))) IS TRUE"
    );
    for (agreement, (starts, ids, months)) in by_agreement {
        sqlx::query(&delete).bind(agreement).bind(starts).bind(ids).bind(months).execute(&mut *connection).await?;
    }
    Ok(())
}

pub(super) async fn add(connection: &mut Connection, prices: &[PriceEntry]) -> Result<()> {
    // Their index takes them far quicker in its own order.
    let mut prices: Vec<&PriceEntry> = prices.iter().collect();
    prices.sort_by_key(|price| (price.agreement, price.call.start, price.call.id));
    let target = "prices (id, call_key, start_at, agreement, month, day, version, place, lacks_bye,
        payer, point, transit, destination, band, origin, rate, setup_fee, seconds, amount)";
    copy_binary(connection, target, 19, &prices, |out, price| {
        let Charge { payer, item, row, cost } = &price.charge;
        let (band, origin) = rows::band_and_origin(item);
        out.field(Some(price.call.id.as_bytes()));
        out.field(Some(price.call.shard.to_be_bytes()));
        out.time(Some(price.call.start));
        out.field(Some(price.agreement.to_be_bytes()));
        out.date(price.month.first_day());
        out.date(price.day);
        out.field(Some(row.version.to_be_bytes()));
        out.field(Some(row.index.to_be_bytes()));
        out.field(Some([u8::from(price.lacks_bye)]));
        for text in [payer.as_str(), &price.point, &price.transit, &item.destination, band, origin] {
            out.text(text);
        }
        for number in [item.rate, item.setup_fee, cost.seconds, cost.amount.amount] {
            out.decimal(number);
        }
        Ok(())
    })
    .await
}
