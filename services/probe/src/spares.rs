//! Batches on their way back from the meter to the intake, to be filled again.

use std::sync::{Arc, Mutex};

use mediation::Batch;

/// Beyond this many, the memory of a backlog is given back.
const MAX_SPARES: usize = 32;

#[derive(Clone, Default)]
pub struct Spares(Arc<Mutex<Vec<Batch>>>);

impl Spares {
    /// The one that was used last, or a new one.
    pub fn take(&self) -> Batch {
        self.0.lock().ok().and_then(|mut spares| spares.pop()).unwrap_or_default()
    }

    pub fn give(&self, batch: Batch) {
        if let Some(mut spares) = self.0.lock().ok().filter(|spares| spares.len() < MAX_SPARES) {
            spares.push(batch);
        }
    }
}
