//! How the tables of calls grow.

/// A table that gets this large belongs to a busy link.
const BUSY: usize = 1024;
const BUSY_CAPACITY: usize = 128 * BUSY;

/// How many entries to reserve before an insertion. A busy link's table grows in one step, because each doubling
/// would copy it and hold it twice meanwhile. Capacity that stays unused costs no memory.
pub(crate) fn to_reserve(length: usize, capacity: usize) -> usize {
    if length == BUSY && capacity < BUSY_CAPACITY { BUSY_CAPACITY } else { 0 }
}
