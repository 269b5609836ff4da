//! Times in which some alerts send no message.

use super::{NewSilence, Silence, check_capacity, found};
use crate::db::{Connection, Result, storable};

const MAX_SILENCES: i64 = 500;

/// The silences that have not ended, in the order in which they will.
pub async fn silences(connection: &mut Connection) -> Result<Vec<Silence>> {
    Ok(sqlx::query_as("SELECT * FROM silences WHERE until > now() ORDER BY until, id").fetch_all(connection).await?)
}

pub async fn add_silence(transaction: &mut Connection, new: &NewSilence, by: &str) -> Result<Silence> {
    sqlx::query("DELETE FROM silences WHERE until <= now()").execute(&mut *transaction).await?;
    check_capacity(transaction, "silences", "silences", MAX_SILENCES).await?;
    if let Some(rule) = new.rule {
        let select = sqlx::query("SELECT FROM alert_rules WHERE id = $1 FOR SHARE").bind(rule);
        found(select.execute(&mut *transaction).await?.rows_affected(), "rule", rule)?;
    }
    let insert = sqlx::query_as(
        "INSERT INTO silences (rule, subject, operator, until, reason, created_by) VALUES ($1, $2, $3, $4, $5, $6) RETURNING *",
    )
    .bind(new.rule)
    .bind(new.subject.as_deref().map(storable))
    .bind(new.operator.as_deref().map(storable))
    .bind(new.until.utc())
    .bind(storable(&new.reason))
    .bind(by);
    Ok(insert.fetch_one(transaction).await?)
}

pub async fn end_silence(connection: &mut Connection, id: i32) -> Result<()> {
    let delete = sqlx::query("DELETE FROM silences WHERE id = $1").bind(id);
    found(delete.execute(connection).await?.rows_affected(), "silence", id)
}
