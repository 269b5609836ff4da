//! The alert rules. The server gives their settings a meaning.

use serde::Serialize;
use serde::de::DeserializeOwned;
use sqlx::Row;

use super::{found, make_room};
use crate::db::{Lock, Result, Store, json, storable_json};

const MAX_RULES: i64 = 200;

impl Store {
    pub async fn alert_rules<T: DeserializeOwned>(&self) -> Result<Vec<(i32, T)>> {
        let rows = sqlx::query("SELECT * FROM alert_rules ORDER BY id").fetch_all(self.pool()).await?;
        rows.iter().map(|row| Ok((row.try_get("id")?, json(row, "settings")?))).collect()
    }

    pub async fn add_alert_rule(&self, settings: &(impl Serialize + Sync)) -> Result<i32> {
        let mut transaction = self.locked(Lock::Alerts).await?;
        make_room(&mut transaction, "alert_rules", "rules", MAX_RULES).await?;
        let insert = sqlx::query_scalar("INSERT INTO alert_rules (settings) VALUES ($1) RETURNING id");
        let id = insert.bind(storable_json(settings)?).fetch_one(&mut *transaction).await?;
        transaction.commit().await?;
        Ok(id)
    }

    pub async fn change_alert_rule(&self, id: i32, settings: &(impl Serialize + Sync)) -> Result<()> {
        let update = sqlx::query("UPDATE alert_rules SET settings = $2 WHERE id = $1").bind(id);
        found(update.bind(storable_json(settings)?).execute(self.pool()).await?.rows_affected(), "rule", id)
    }

    pub async fn delete_alert_rule(&self, id: i32) -> Result<()> {
        let delete = sqlx::query("DELETE FROM alert_rules WHERE id = $1").bind(id);
        found(delete.execute(self.pool()).await?.rows_affected(), "rule", id)
    }
}
