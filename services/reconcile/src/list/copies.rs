//! The same calls in two files. They are counted once, or they would all be claimed as listed twice.

use std::cmp::Reverse;
use std::hash::Hash;
use std::ops::ControlFlow;

use cdr::text::grouped;
use sheets::stream::Table;
use xxhash_rust::xxh3::Xxh3;

use super::{List, Row};

/// Fewer rows than this in two files are taken for rows that their switch has listed twice.
const FEWEST_TO_WARN_OF: u64 = 10;

pub(super) fn left_out(copy: &str, original: &str) -> String {
    format!("{copy} holds nothing that is not in {original} too, so it is left out and those calls count once.")
}

/// They have the same cells, however each was named or packed.
pub(super) fn is_same(one: &Table, other: &Table) -> bool {
    let digest = |table: &Table, rows: u64| {
        let mut digest = Xxh3::new();
        _ = table.rows(|line, cells| {
            cells.hash(&mut digest);
            if line < rows { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        digest.digest128()
    };
    one.bytes() == other.bytes() && [20, u64::MAX].into_iter().all(|rows| digest(one, rows) == digest(other, rows))
}

/// The calls of one of a list's tables that a longer or an earlier table has too.
pub(super) struct Overlap {
    pub table: usize,
    pub other: usize,
    rows: u64,
    /// They are all that it has.
    pub is_whole: bool,
}

impl Overlap {
    pub fn warning(&self, tables: &[&Table]) -> Option<String> {
        (self.rows >= FEWEST_TO_WARN_OF).then(|| {
            format!(
                "{} calls of {} are in {} too, and count as listed twice. If the files only overlap, ask for ones that do not.",
                grouped(self.rows),
                tables[self.table].name,
                tables[self.other].name
            )
        })
    }
}

/// This finds a list that was saved again in another form, and a week's file beside its month's. The list is sorted.
pub(super) fn overlaps(list: &List) -> Vec<Overlap> {
    let count = list.tables.len();
    if count < 2 {
        return Vec::new();
    }
    let mut rows = vec![0; count];
    list.rows.iter().for_each(|row| rows[usize::from(row.table)] += 1);
    let mut shared = vec![(0, 0); count];
    let mut tables = Vec::new();
    let key = |row: &Row| (row.time, row.b, row.a, row.ms);
    for same in list.rows.chunk_by(|one, other| key(one) == key(other)).filter(|same| same.len() > 1) {
        tables.clear();
        tables.extend(same.iter().map(|row| usize::from(row.table)));
        tables.sort_unstable_by_key(|&table| (Reverse(rows[table]), table));
        let mut by_table = tables.chunk_by(|one, other| one == other);
        let Some(original) = by_table.next() else { continue };
        for copies in by_table {
            let (rows, other) = &mut shared[copies[0]];
            *rows += copies.len().min(original.len()) as u64;
            *other = original[0];
        }
    }
    let overlap = |(table, (own, other))| Overlap { table, other, rows: own, is_whole: own == rows[table] };
    shared.into_iter().enumerate().map(overlap).filter(|overlap| overlap.rows > 0).collect()
}
