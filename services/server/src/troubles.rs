//! What is wrong with this server.

use std::sync::LazyLock;

use cdr::health::Troubles;
use cdr::{Span, Timestamp};
use uuid::Uuid;

pub static TROUBLES: Troubles = Troubles::new();
/// A probe that cannot deliver tries again well within this time.
const WRITE_FAILURE: Span = Span::secs(30);

/// A trouble is logged only when it is new.
pub fn raise(kind: &'static str, text: &str, until: Timestamp) {
    if TROUBLES.raise(kind, text, until) {
        tracing::error!("{text}");
    }
}

/// Raises a trouble if records could not be stored. Nothing else would show it, because a database with a full disk
/// still answers reads.
pub fn note_write(failure: Option<&store::Error>) {
    if let Some(error @ (store::Error::Away(_) | store::Error::Failed(_))) = failure {
        let text = format!("Records cannot be stored, and the probes keep them: {error}.");
        raise("write", &text, crate::now() + WRITE_FAILURE);
    }
}

/// The troubles of every server on this database, each once.
pub async fn of_all_servers(store: &store::Store, now: Timestamp) -> store::Result<Vec<String>> {
    static SERVER: LazyLock<Uuid> = LazyLock::new(Uuid::new_v4);
    let mut troubles = TROUBLES.at(now);
    troubles.extend(store::servers::share_troubles(&mut *store.connection().await?, *SERVER, &troubles).await?);
    troubles.sort();
    troubles.dedup();
    Ok(troubles)
}
