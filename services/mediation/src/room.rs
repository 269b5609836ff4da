//! Growing the tables of calls.

/// A table that gets this large is that of a busy link.
const BUSY: usize = 1024;
const ROOM: usize = 128 * BUSY;

/// What to reserve before an insertion. Each doubling would copy the table, and hold it twice meanwhile.
/// Room that stays empty costs no memory.
pub(crate) fn wanted(length: usize, capacity: usize) -> usize {
    if length == BUSY && capacity < ROOM { ROOM } else { 0 }
}
