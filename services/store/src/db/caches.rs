//! Memory for what never changes once it is stored, unless a backup is restored.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

/// There is one cache of each type, so a module can keep its own without `db` knowing it.
#[derive(Default)]
pub(super) struct Caches {
    /// This is the id of the table `schema_versions`, which a restore makes anew.
    schema_id: AtomicI64,
    by_type: Mutex<HashMap<TypeId, Arc<dyn Any + Send + Sync>>>,
}

impl Caches {
    pub fn get<T: Any + Default + Send + Sync>(&self) -> Arc<T> {
        let mut by_type = self.by_type.lock().unwrap_or_else(PoisonError::into_inner);
        let cache = by_type.entry(TypeId::of::<T>()).or_insert_with(|| Arc::<T>::default());
        cache.clone().downcast().unwrap_or_default()
    }

    pub fn clear(&self) {
        self.by_type.lock().unwrap_or_else(PoisonError::into_inner).clear();
    }

    /// A restore ends every connection, so each new one checks whether the caches are still of this database.
    pub fn clear_if_restored(&self, schema_id: i64) {
        if self.schema_id.load(Ordering::SeqCst) != schema_id {
            self.clear();
            self.schema_id.store(schema_id, Ordering::SeqCst);
        }
    }
}
