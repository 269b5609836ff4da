//! A map from each key to a short list.

use std::collections::hash_map::Entry;
use std::hash::Hash;

use foldhash::HashMap;
use smallvec::{Array, SmallVec};

/// A list that fits into `A` takes no allocation. A key whose list would be empty is removed.
pub(crate) struct Lists<K, A: Array>(HashMap<K, SmallVec<A>>);

impl<K, A: Array> Default for Lists<K, A> {
    fn default() -> Self {
        Self(HashMap::default())
    }
}

impl<K: Copy + Eq + Hash, V, A: Array<Item = V>> Lists<K, A> {
    #[inline]
    pub fn get(&self, key: &K) -> &[V] {
        self.0.get(key).map_or(&[], |list| list)
    }

    pub fn get_mut(&mut self, key: &K) -> &mut [V] {
        self.0.get_mut(key).map_or(&mut [], |list| list)
    }

    /// The key's list, to add to. The caller must not leave it empty.
    pub fn list(&mut self, key: K) -> &mut SmallVec<A> {
        self.0.entry(key).or_default()
    }

    pub fn remove(&mut self, key: &K, is_unwanted: impl Fn(&V) -> bool) {
        let Entry::Occupied(mut entry) = self.0.entry(*key) else { return };
        entry.get_mut().retain(|item| !is_unwanted(item));
        if entry.get().is_empty() {
            entry.remove();
        }
    }
}
