//! What the servers on one database tell each other.

use uuid::Uuid;

use crate::db::{Result, Store, storable};

/// A server that has not spoken for this long is taken to be gone.
const HEARD_FOR: &str = "interval '2 minutes'";

impl Store {
    /// Makes a server's troubles known, and returns those of the others.
    pub async fn share_troubles(&self, server: Uuid, troubles: &[String]) -> Result<Vec<String>> {
        let forget = format!("DELETE FROM server_troubles WHERE server = $1 AND $2 OR heard_at < now() - {HEARD_FOR}");
        sqlx::query(&forget).bind(server).bind(troubles.is_empty()).execute(self.pool()).await?;
        if !troubles.is_empty() {
            let upsert = sqlx::query(
                "INSERT INTO server_troubles (server, troubles) VALUES ($1, $2)
                 ON CONFLICT (server) DO UPDATE SET troubles = $2, heard_at = now()",
            );
            let troubles: Vec<String> = troubles.iter().map(|text| storable(text)).collect();
            upsert.bind(server).bind(troubles).execute(self.pool()).await?;
        }
        let select = sqlx::query_scalar("SELECT unnest(troubles) FROM server_troubles WHERE server <> $1");
        Ok(select.bind(server).fetch_all(self.pool()).await?)
    }
}
