//! Pairing their rows with our calls, one to one.
//!
//! The pairs that could be one call are taken in rounds, the most convincing kind first. Within a round the closest
//! pairs go first, and are then exchanged wherever that pairs one more row.

use rayon::prelude::*;

/// How many pairs may be looked at to free a call for one row.
const MAX_EXCHANGES: usize = 2000;
/// This many pairs show how close a pair usually is.
const USUAL_FROM: usize = 50;
/// The distance of a pair that differs only in the fraction of a second that their time lacks.
const EXACT: u32 = 1200;

/// The round of the pairs whose ringing time is billed.
pub(crate) const RINGING: u8 = 1;
const ROUNDS: usize = 4;

/// A row and a call that could be one. The lower, the better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Edge {
    pub round: u8,
    pub is_copy: bool,
    pub distance: u32,
    pub row: u32,
    pub call: u32,
}

/// How each row fared.
pub(crate) struct Pairs {
    pub call_of: Vec<Option<u32>>,
    pub row_of: Vec<Option<u32>>,
    /// For a second or later copy of a row, the first.
    pub original: Vec<Option<u32>>,
}

impl Pairs {
    fn is_free(&self, edge: &Edge) -> bool {
        self.call_of[edge.row as usize].is_none() && self.row_of[edge.call as usize].is_none()
    }

    /// Pairs them if both are free, and notes their distance.
    fn take(&mut self, edge: &Edge, distances: &mut Vec<u32>) {
        if self.is_free(edge) {
            distances.push(edge.distance);
            (self.call_of[edge.row as usize], self.row_of[edge.call as usize]) = (Some(edge.call), Some(edge.row));
        }
    }

    /// Most pairs have no rival for their row or their call, so their order plays no part.
    /// Takes those out of `edges`, and returns their distances in each round.
    fn take_unrivalled(&mut self, edges: &mut Vec<Edge>) -> [Vec<u32>; ROUNDS] {
        let (mut of_row, mut of_call) = (vec![0u8; self.call_of.len()], vec![0u8; self.row_of.len()]);
        for edge in &*edges {
            for count in [&mut of_row[edge.row as usize], &mut of_call[edge.call as usize]] {
                *count = count.saturating_add(1);
            }
        }
        let mut distances: [Vec<u32>; ROUNDS] = Default::default();
        edges.retain(|edge| {
            let has_rival = of_row[edge.row as usize] > 1 || of_call[edge.call as usize] > 1;
            if !has_rival {
                self.take(edge, &mut distances[usize::from(edge.round)]);
            }
            has_rival
        });
        distances
    }
}

/// The pairs of one round.
struct Round<'a> {
    /// By row.
    edges: &'a [Edge],
    pairs: &'a mut Pairs,
    /// For each call, the row for which it was last looked at, and the row that would take it then.
    reached: Vec<(u32, u32)>,
}

impl Round<'_> {
    /// Finds `wanting` a call, by moving as few other rows as possible on to other calls.
    fn reassign_for(&mut self, wanting: u32) {
        let mut rows = vec![wanting];
        for index in 0..MAX_EXCHANGES {
            let Some(&row) = rows.get(index) else { return };
            let own = &self.edges[self.edges.partition_point(|edge| edge.row < row)..];
            for edge in own.iter().take_while(|edge| edge.row == row) {
                let call = edge.call as usize;
                if self.reached[call].0 != wanting {
                    self.reached[call] = (wanting, row);
                    let Some(holder) = self.pairs.row_of[call] else { return self.shift(edge.call) };
                    rows.push(holder);
                }
            }
        }
    }

    /// Each row on the way to a free call takes the next call, and gives up its own.
    fn shift(&mut self, free: u32) {
        let mut next = Some(free);
        while let Some(call) = next {
            let row = self.reached[call as usize].1;
            self.pairs.row_of[call as usize] = Some(row);
            next = self.pairs.call_of[row as usize].replace(call);
        }
    }
}

/// Whether the closest call of one row in three is one whose ringing time it bills. Then that is as likely as a match.
fn is_ringing_usual(edges: &[Edge], rows: usize) -> bool {
    let mut closest: Vec<Option<(u32, bool)>> = vec![None; rows];
    for edge in edges.iter().filter(|edge| edge.round <= RINGING) {
        let (own, known) = ((edge.distance, edge.round == RINGING), &mut closest[edge.row as usize]);
        *known = Some(known.map_or(own, |known| known.min(own)));
    }
    3 * closest.iter().flatten().filter(|closest| closest.1).count() > closest.iter().flatten().count()
}

pub(crate) fn assign(mut edges: Vec<Edge>, pairs: &mut Pairs) {
    if edges.is_empty() {
        return;
    }
    if is_ringing_usual(&edges, pairs.call_of.len()) {
        edges.iter_mut().filter(|edge| edge.round == RINGING).for_each(|edge| edge.round = 0);
    }
    let mut distances = pairs.take_unrivalled(&mut edges);
    edges.par_sort_unstable();
    for round in edges.chunk_by(|one, other| one.round == other.round) {
        let taken = &mut distances[usize::from(round[0].round)];
        let mut open: Vec<Edge> = round.iter().filter(|edge| pairs.is_free(edge)).copied().collect();
        open.iter().for_each(|edge| pairs.take(edge, taken));
        let mut left: Vec<u32> =
            open.iter().map(|edge| edge.row).filter(|&row| pairs.call_of[row as usize].is_none()).collect();
        if left.is_empty() {
            continue;
        }
        left.sort_unstable();
        left.dedup();
        if taken.len() >= USUAL_FROM {
            // Where nearly all pairs are exact, a row is not worth breaking them up for loose ones.
            let index = taken.len() * 9 / 10;
            let is_exact = *taken.select_nth_unstable(index).1 <= EXACT;
            open.retain(|edge| !is_exact || edge.distance <= 2 * EXACT);
        }
        open.sort_unstable_by_key(|&edge| (edge.row, edge));
        let mut round = Round { edges: &open, reached: vec![(u32::MAX, 0); pairs.row_of.len()], pairs };
        left.into_iter().for_each(|row| round.reassign_for(row));
    }
}
