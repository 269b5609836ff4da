//! The quality that is agreed with each operator.

use serde::Serialize;
use serde::de::DeserializeOwned;
use sqlx::types::Json;

use crate::db::{Result, Store, json, storable};

impl Store {
    /// `None` until some have been set.
    pub async fn quality_targets<T: DeserializeOwned>(&self, operator: &str) -> Result<Option<T>> {
        let select = sqlx::query("SELECT targets FROM quality_targets WHERE operator = $1").bind(storable(operator));
        select.fetch_optional(self.pool()).await?.map(|row| json(&row, "targets")).transpose()
    }

    pub async fn set_quality_targets(&self, operator: &str, targets: &(impl Serialize + Sync)) -> Result<()> {
        let upsert = sqlx::query(
            "INSERT INTO quality_targets VALUES ($1, $2) ON CONFLICT (operator) DO UPDATE SET targets = excluded.targets",
        );
        upsert.bind(operator).bind(Json(targets)).execute(self.pool()).await?;
        Ok(())
    }
}
