//! What the servers on one database tell each other.

use uuid::Uuid;

use crate::db::{Connection, Result, storable};

/// A server that has not reported for this long is taken to be gone.
const TIMEOUT: &str = "interval '2 minutes'";

/// Makes a server's troubles known, and returns those of the others.
pub async fn share_troubles(connection: &mut Connection, server: Uuid, troubles: &[String]) -> Result<Vec<String>> {
    let delete = format!("DELETE FROM server_troubles WHERE server = $1 AND $2 OR heard_at < now() - {TIMEOUT}");
    sqlx::query(&delete).bind(server).bind(troubles.is_empty()).execute(&mut *connection).await?;
    if !troubles.is_empty() {
        let upsert = sqlx::query(
            "INSERT INTO server_troubles (server, troubles) VALUES ($1, $2)
             ON CONFLICT (server) DO UPDATE SET troubles = $2, heard_at = now()",
        );
        let troubles: Vec<String> = troubles.iter().map(|text| storable(text)).collect();
        upsert.bind(server).bind(troubles).execute(&mut *connection).await?;
    }
    let select = sqlx::query_scalar("SELECT unnest(troubles) FROM server_troubles WHERE server <> $1");
    Ok(select.bind(server).fetch_all(connection).await?)
}
