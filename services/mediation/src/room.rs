//! Growing the tables of calls.

use slotmap::{Key, SlotMap};

/// A table that gets this large is that of a busy link.
const BUSY: usize = 1024;
const ROOM: usize = 128 * BUSY;

/// Each doubling would copy the table, and hold it twice meanwhile. Room that stays empty costs no memory.
pub(crate) fn insert<K: Key, V>(table: &mut SlotMap<K, V>, value: V) -> K {
    if table.len() == BUSY && table.capacity() < ROOM {
        table.reserve(ROOM);
    }
    table.insert(value)
}
