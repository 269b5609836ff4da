//! Answered calls that no row of their tariff prices.

use std::ops::RangeInclusive;

use billing::ledger::{AgreementId, Unrated};
use cdr::Timestamp;
use uuid::Uuid;

use crate::db::binary::copy_binary;
use crate::db::columns::Time;
use crate::db::{Connection, Result};

pub(super) async fn add(connection: &mut Connection, calls: &[Unrated]) -> Result<()> {
    let target = "unrated (id, call_key, start_at, talk_ms, agreement, month, lacks)";
    copy_binary(connection, target, 7, calls, |out, unrated| {
        out.field(Some(unrated.call.id.as_bytes()));
        out.field(Some(unrated.call.shard.to_be_bytes()));
        out.time(Some(unrated.call.start));
        out.field(Some(unrated.talk_ms.to_be_bytes()));
        out.field(Some(unrated.agreement.to_be_bytes()));
        out.date(unrated.month.first_day());
        out.text(&unrated.lacks);
        Ok(())
    })
    .await
}

pub(super) async fn remove(connection: &mut Connection, ids: &[Uuid]) -> Result<()> {
    sqlx::query("DELETE FROM unrated WHERE id = ANY((SELECT $1)::uuid[])").bind(ids).execute(connection).await?;
    Ok(())
}

pub(super) async fn remove_within(
    connection: &mut Connection,
    ids: &[Uuid],
    agreement: AgreementId,
    starts: &RangeInclusive<Timestamp>,
) -> Result<()> {
    let delete = sqlx::query(
        "DELETE FROM unrated WHERE agreement = $2 AND start_at BETWEEN $3 AND $4 AND (id = ANY($1)) IS TRUE",
    );
    delete.bind(ids).bind(agreement).bind(starts.start().utc()).bind(starts.end().utc()).execute(connection).await?;
    Ok(())
}

/// The calls of closed months, from this time on, that may follow the present tariff: those without a price, and
/// those that have got one as a correction.
pub async fn in_closed_months(
    connection: &mut Connection,
    agreement: AgreementId,
    from: Timestamp,
) -> Result<Vec<Uuid>> {
    let select = sqlx::query_scalar(
        "SELECT id FROM unrated WHERE agreement = $1 AND start_at >= $2 AND month IN (SELECT month FROM closed_periods WHERE agreement = $1)
         UNION SELECT id FROM corrections WHERE agreement = $1 AND start_at >= $2",
    );
    Ok(select.bind(agreement).bind(from.utc()).fetch_all(connection).await?)
}

pub async fn first_start(connection: &mut Connection, agreement: AgreementId) -> Result<Option<Timestamp>> {
    let select = sqlx::query_scalar("SELECT min(start_at) FROM unrated WHERE agreement = $1");
    let start: Option<Time> = select.bind(agreement).fetch_one(connection).await?;
    Ok(start.map(Into::into))
}

/// What one call lacks, if it is unrated.
pub async fn lacks(connection: &mut Connection, id: Uuid) -> Result<Option<String>> {
    Ok(sqlx::query_scalar("SELECT lacks FROM unrated WHERE id = $1").bind(id).fetch_optional(connection).await?)
}
