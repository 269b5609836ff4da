//! The alert rules. The server gives their settings a meaning.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{check_capacity, found};
use crate::db::{Connection, Result, storable_json};

const MAX_RULES: i64 = 200;

#[derive(sqlx::FromRow)]
pub struct Rule<T> {
    pub id: i32,
    #[sqlx(json)]
    pub settings: T,
}

/// All rules, the oldest first.
pub async fn rules<T>(connection: &mut Connection) -> Result<Vec<Rule<T>>>
where
    T: DeserializeOwned + Send + Unpin + 'static,
{
    Ok(sqlx::query_as("SELECT * FROM alert_rules ORDER BY id").fetch_all(connection).await?)
}

pub async fn add_rule(transaction: &mut Connection, settings: &(impl Serialize + Sync)) -> Result<i32> {
    check_capacity(transaction, "alert_rules", "rules", MAX_RULES).await?;
    let insert = sqlx::query_scalar("INSERT INTO alert_rules (settings) VALUES ($1) RETURNING id");
    Ok(insert.bind(storable_json(settings)?).fetch_one(transaction).await?)
}

pub async fn update_rule(connection: &mut Connection, id: i32, settings: &(impl Serialize + Sync)) -> Result<()> {
    let update = sqlx::query("UPDATE alert_rules SET settings = $2 WHERE id = $1").bind(id);
    found(update.bind(storable_json(settings)?).execute(connection).await?.rows_affected(), "rule", id)
}

pub async fn delete_rule(connection: &mut Connection, id: i32) -> Result<()> {
    let delete = sqlx::query("DELETE FROM alert_rules WHERE id = $1").bind(id);
    found(delete.execute(connection).await?.rows_affected(), "rule", id)
}
