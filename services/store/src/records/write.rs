//! Writing records. The roll-ups are changed apart, because their rows should be locked as late as possible.

use cdr::{Provenance, Record};

use super::evidence::{self, Location, Traces};
use super::{index, revisions, row};
use crate::db::{Connection, Result};

/// Deletes `replaced` and writes `added`, whose ids are in the index already.
/// The caller holds `Lock::Merges`, or shares it if none are replaced.
pub async fn replace(connection: &mut Connection, replaced: &[Record], added: &[Record]) -> Result<()> {
    if !replaced.is_empty() {
        let (_, ids, starts) = index::entries(replaced);
        let delete = sqlx::query("DELETE FROM cdrs WHERE start_at = ANY($1) AND id = ANY($2)");
        delete.bind(starts).bind(ids).execute(&mut *connection).await?;
    }
    // A new record has moved only if it was merged with another of its batch, and only a probe's can be.
    if !replaced.is_empty() || added.iter().any(|record| record.provenance() == Provenance::Probe) {
        index::update_starts(connection, added).await?;
    }
    row::copy(connection, added).await?;
    revisions::keep(connection, replaced, added).await
}

/// Stores records that come back from the archive. The roll-ups count them already.
pub async fn put_back(connection: &mut Connection, records: &[Record], traces: Traces) -> Result<()> {
    index::insert(connection, records).await?;
    row::copy(connection, records).await?;
    evidence::store(connection, records.iter().map(|record| Location::of(record, None)).collect(), traces).await
}
