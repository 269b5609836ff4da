//! The statements of closed months, frozen as the API gives them.

use std::collections::BTreeSet;

use billing::Month;
use billing::statement::Statement;
use cdr::Timestamp;
use sqlx::types::Json;

use crate::db::columns::Time;
use crate::db::{Connection, Result, storable, storable_json};

/// `None` while the month is open.
pub async fn closed(connection: &mut Connection, operator: &str, month: Month) -> Result<Option<Statement>> {
    let select = sqlx::query_scalar("SELECT document FROM statements WHERE operator = $1 AND month = $2");
    let document = select.bind(storable(operator)).bind(month.first_day()).fetch_optional(connection).await?;
    Ok(document.map(|Json(statement)| statement))
}

pub async fn closed_months(connection: &mut Connection, operator: &str) -> Result<BTreeSet<Month>> {
    let select = sqlx::query_scalar("SELECT month FROM statements WHERE operator = $1");
    Ok(select.bind(storable(operator)).fetch_all(connection).await?.into_iter().map(Month::of).collect())
}

/// The time, on the database's clock, at which a closed month's records were those of its statement.
pub async fn closed_at(connection: &mut Connection, operator: &str, month: Month) -> Result<Option<Timestamp>> {
    let select = sqlx::query_scalar("SELECT closed_at FROM statements WHERE operator = $1 AND month = $2");
    let time: Option<Time> = select.bind(storable(operator)).bind(month.first_day()).fetch_optional(connection).await?;
    Ok(time.map(Into::into))
}

pub async fn add(connection: &mut Connection, statement: &Statement) -> Result<()> {
    // The closing comes after every revision of a record, even if the clock has stepped back.
    let revised = sqlx::query_scalar("SELECT max(replaced_at) FROM cdr_revisions");
    let revised: Option<Time> = revised.fetch_one(&mut *connection).await?;
    sqlx::query("INSERT INTO statements (operator, month, closed_at, document) VALUES ($1, $2, greatest(clock_timestamp(), $3), $4)")
        .bind(&statement.operator)
        .bind(statement.month.first_day())
        .bind(revised)
        .bind(storable_json(statement)?)
        .execute(connection)
        .await?;
    Ok(())
}
