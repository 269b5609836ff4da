//! The probes that have shipped to us.

use crate::db::{Result, Store};

/// Further probes still have their records stored, but are not listed.
const MAX_PROBES: i64 = 10_000;

/// What one batch says about its probe.
#[derive(Default)]
pub struct Contact {
    pub last_seq: u64,
    pub skipped_events: u64,
}

impl Store {
    pub async fn note_contact(&self, probe: &str, contact: &Contact) -> Result<()> {
        let [seq, skipped] =
            [contact.last_seq, contact.skipped_events].map(|count| i64::try_from(count).unwrap_or(i64::MAX));
        let upsert = sqlx::query(
            "INSERT INTO probes (name, last_seen_at, last_seq, skipped_events)
             SELECT $1, now(), $2, $3 WHERE (SELECT count(*) FROM probes WHERE name <> $1) < $4
             ON CONFLICT (name) DO UPDATE SET
                 last_seen_at = excluded.last_seen_at,
                 last_seq = greatest(probes.last_seq, excluded.last_seq),
                 skipped_events = probes.skipped_events + excluded.skipped_events",
        );
        upsert.bind(probe).bind(seq).bind(skipped).bind(MAX_PROBES).execute(self.pool()).await?;
        Ok(())
    }
}
