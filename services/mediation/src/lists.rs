//! A short list under each key, in a table whose memory can be asked for before it is needed.

use std::hash::{BuildHasher, Hash};

use cdr::cache::{prefetch, prefetch_at};
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use smallvec::{Array, SmallVec};

/// A list that fits into `A` takes no allocation.
pub(crate) struct Lists<K, A: Array> {
    table: HashTable<(K, SmallVec<A>)>,
    seed: RandomState,
}

impl<K, A: Array> Default for Lists<K, A> {
    fn default() -> Self {
        Self { table: HashTable::new(), seed: RandomState::default() }
    }
}

impl<K: Copy + Eq + Hash, V, A: Array<Item = V>> Lists<K, A> {
    #[inline]
    pub fn get(&self, key: &K) -> &[V] {
        self.table.find(self.seed.hash_one(key), |(own, _)| own == key).map_or(&[], |(_, list)| list)
    }

    pub fn get_mut(&mut self, key: &K) -> &mut [V] {
        self.table.find_mut(self.seed.hash_one(key), |(own, _)| own == key).map_or(&mut [], |(_, list)| list)
    }

    /// To add to: it must not be left empty.
    pub fn list(&mut self, key: K) -> &mut SmallVec<A> {
        let entry =
            self.table.entry(self.seed.hash_one(key), |(own, _)| *own == key, |(own, _)| self.seed.hash_one(own));
        &mut entry.or_insert_with(|| (key, SmallVec::new())).into_mut().1
    }

    pub fn remove(&mut self, key: &K, is_it: impl Fn(&V) -> bool) {
        let Ok(mut entry) = self.table.find_entry(self.seed.hash_one(key), |(own, _)| own == key) else { return };
        if entry.get().1.iter().all(&is_it) {
            entry.remove();
        } else {
            entry.get_mut().1.retain(|item| !is_it(item));
        }
    }

    /// Asks for the list that is most likely the key's, without waiting to see whether it is, and returns its place.
    #[inline]
    pub fn fetch(&self, key: &K) -> Option<usize> {
        let place = self.table.find_bucket_index(self.seed.hash_one(key), |_| true)?;
        self.table.get_bucket(place).map(prefetch).map(|()| place)
    }

    /// Asks for the key's list or, if it has none, for the place that a new one would most likely get. The table does not tell
    /// that, so it is reckoned from a place in use: they lie side by side, the last one first.
    #[inline]
    pub fn fetch_or_room(&self, key: &K) {
        self.fetch(key).or_else(|| {
            let (table, start) = (&self.table, self.seed.hash_one(key) as usize);
            let mut places = (0..8).map(|step| start.wrapping_add(step) & (table.num_buckets() - 1));
            let (free, used) = (places.find(|&place| table.get_bucket(place).is_none())?, table.iter_buckets().next()?);
            prefetch_at(std::ptr::from_ref(table.get_bucket(used)?).wrapping_add(used).wrapping_sub(free));
            None
        });
    }

    /// Whichever list is at that place now.
    #[inline]
    pub fn at(&self, place: usize) -> &[V] {
        self.table.get_bucket(place).map_or(&[], |(_, list)| list)
    }
}
