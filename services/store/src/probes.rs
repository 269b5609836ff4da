//! The probes that have shipped to us.

use crate::db::{Connection, Result};

/// Further probes still have their records stored, but are not listed.
const MAX_PROBES: i64 = 10_000;

/// What one batch says about its probe.
#[derive(Default)]
pub struct Contact {
    pub last_seq: u64,
    pub skipped_events: u64,
}

pub async fn save_contact(connection: &mut Connection, probe: &str, contact: &Contact) -> Result<()> {
    sqlx::query(
        "INSERT INTO probes (name, last_seen_at, last_seq, skipped_events)
         SELECT $1, now(), $2, $3 WHERE (SELECT count(*) FROM probes WHERE name <> $1) < $4
         ON CONFLICT (name) DO UPDATE SET
             last_seen_at = excluded.last_seen_at,
             last_seq = greatest(probes.last_seq, excluded.last_seq),
             skipped_events = probes.skipped_events + excluded.skipped_events",
    )
    .bind(probe)
    .bind(i64::try_from(contact.last_seq).unwrap_or(i64::MAX))
    .bind(i64::try_from(contact.skipped_events).unwrap_or(i64::MAX))
    .bind(MAX_PROBES)
    .execute(connection)
    .await?;
    Ok(())
}
