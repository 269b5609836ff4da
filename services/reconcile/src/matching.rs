//! Pairing their rows with our calls, one to one.
//!
//! The pairs that could be one call are taken in rounds, the most convincing kind first. Within a round the closest
//! pairs go first, and are then exchanged wherever that pairs one more row.

use foldhash::HashMap;

use crate::bulk::{self, Keyed};
use crate::list::{List, Row};
use crate::ours::{Call, Ours};
use crate::{Cause, Error, REACH, Watch, both, clock, step};

/// Rows and calls are joined on their number and on the span of this many milliseconds that they fall in.
const SPAN_MS: i64 = 32_000;
/// A call that rang for longer is looked for around its set-up and its end only.
const MAX_SPANS: i64 = 16;
/// A join takes this many rows, or fewer where a call centre would make its result too large.
const ROWS_IN_A_JOIN: usize = 25_000;
const MAX_JOINED: usize = 10_000_000;
/// Each row keeps this many of the calls that it could be.
const MAX_CANDIDATES: usize = 32;
/// How many pairs may be looked at to make room for one row.
const MAX_EXCHANGES: usize = 2000;
/// This many pairs show how close a pair usually is.
const USUAL_FROM: usize = 50;
/// The distance of a pair that differs only in the fraction of a second that their time lacks.
const EXACT: u32 = 1200;
/// A Call-ID that more of our records share tells them apart no better than none.
const MAX_NAMESAKES: u32 = 16;

/// The round of the pairs whose ringing time is billed.
const RINGING: u8 = 1;

/// A row and a call that could be one. The lower, the better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Edge {
    round: u8,
    is_copy: bool,
    distance: u32,
    row: u32,
    call: u32,
}

/// Why a row and a call that are one differ, if they do.
pub(crate) fn cause(row: &Row, call: &Call<'_>, ours: &Ours<'_>) -> Cause {
    let (excess, tolerance) = (row.ms - ours.basis.billable_ms(call.talk_ms), ours.basis.tolerances.duration_ms());
    // Ringing may be counted from the INVITE, or from the first 18x.
    let ringing = [0, call.pdd_ms.into()].map(|delay: i64| call.settled - call.setup - delay);
    match call.is_answered {
        false => Cause::BilledUnanswered,
        true if excess.abs() <= tolerance => Cause::Matched,
        true if ringing.iter().any(|ringing| (excess - ringing).abs() <= tolerance) => Cause::RingTimeBilled,
        true => Cause::DurationDiffers,
    }
}

/// How each row fared.
pub(crate) struct Pairs {
    pub call_of: Vec<Option<u32>>,
    pub row_of: Vec<Option<u32>>,
    /// For a second or later copy of a row, the first.
    pub original: Vec<Option<u32>>,
}

struct Search<'a> {
    list: &'a List,
    ours: &'a Ours<'a>,
    original: &'a [Option<u32>],
    tolerance: i64,
}

fn times(row: &Row) -> impl Iterator<Item = i64> {
    [row.time].into_iter().chain((row.or_later_s > 0).then(|| row.time + 1000 * i64::from(row.or_later_s)))
}

fn spanned(key: u64, span: i64) -> u64 {
    key.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ span as u64
}

impl Search<'_> {
    /// A copy of a row can be a call of its own only if it fits one fully.
    fn edge(&self, row: usize, call: usize, is_named: bool) -> Option<Edge> {
        let (theirs, ours) = (&self.list.rows[row], &self.ours.calls[call]);
        let outside = |time: i64| (ours.setup - time).max(time - ours.settled).max(0);
        let time = times(theirs).min_by_key(|&time| outside(time))?;
        let fits = if is_named {
            outside(time) <= REACH.0 / 1000
        } else {
            outside(time) <= self.tolerance && ours.has_numbers(theirs.a, theirs.b)
        };
        let (cause, is_copy) = (fits.then(|| cause(theirs, ours, self.ours))?, self.original[row].is_some());
        let excess = theirs.ms - self.ours.basis.billable_ms(ours.talk_ms);
        let off_time = (time - ours.settled).abs().min((time - ours.setup).abs() + 500);
        let (round, distance) = match cause {
            Cause::Matched => (0, off_time + 2 * excess.abs()),
            _ if is_copy => return None,
            Cause::RingTimeBilled => {
                (RINGING, off_time + 2 * ((excess - (ours.settled - ours.setup)).abs() - 500).max(0))
            }
            Cause::DurationDiffers => (2, off_time + excess.abs().min(600_000) / 600),
            _ => (3, off_time),
        };
        Some(Edge {
            round,
            is_copy,
            distance: distance.try_into().unwrap_or(u32::MAX),
            row: row as u32,
            call: call as u32,
        })
    }

    fn by_call_id(&self) -> Result<Vec<Edge>, Error> {
        let (mut rows, mut calls, mut edges) = (Keyed::default(), Keyed::default(), Vec::new());
        if self.list.rows.iter().all(|row| row.call_id == 0) {
            return Ok(edges);
        }
        let mut namesakes: HashMap<u64, u32> = HashMap::default();
        self.ours.calls.iter().for_each(|call| *namesakes.entry(call.call_id).or_default() += 1);
        self.list
            .rows
            .iter()
            .enumerate()
            .filter(|(_, row)| row.call_id != 0)
            .for_each(|(place, row)| rows.push(row.call_id, place));
        let telling = self.ours.calls.iter().enumerate().filter(|(_, call)| namesakes[&call.call_id] <= MAX_NAMESAKES);
        telling.for_each(|(place, call)| calls.push(call.call_id, place));
        bulk::join(rows, calls, |row, call| edges.extend(self.edge(row, call, true)))?;
        Ok(edges)
    }

    /// For the rows in `places` that are not `named`. `reach[i]` is the latest that any call up to the i-th settles.
    fn by_numbers(
        &self,
        places: std::ops::Range<usize>,
        named: &[bool],
        hidden: u8,
        reach: &[i64],
    ) -> Result<Vec<Edge>, Error> {
        let (mut rows, mut calls, mut wanted) = (Keyed::default(), Keyed::default(), HashMap::<u64, usize>::default());
        wanted.reserve(places.len());
        let (mut from, mut to, mut joined) = (i64::MAX, i64::MIN, 0);
        for place in places.clone().filter(|&place| !named[place]) {
            let row = &self.list.rows[place];
            for time in times(row) {
                let key = spanned(row.b.key(hidden), time.div_euclid(SPAN_MS));
                (from, to) = (from.min(time - self.tolerance), to.max(time + self.tolerance));
                *wanted.entry(key).or_default() += 1;
                rows.push(key, place);
            }
        }
        let first = reach.partition_point(|&settled| settled < from);
        for (place, call) in self.ours.calls.iter().enumerate().skip(first).take_while(|(_, call)| call.setup <= to) {
            let [begins, ends] =
                [call.setup - self.tolerance, call.settled + self.tolerance].map(|time| time.div_euclid(SPAN_MS));
            let each_end = MAX_SPANS + 2 * self.tolerance / SPAN_MS;
            let spans =
                (begins..ends.min(begins + each_end)).chain((ends - each_end).max(ends.min(begins + each_end))..=ends);
            for key in spans.flat_map(|span| call.keys(hidden).map(move |key| spanned(key, span))) {
                if let Some(rows) = wanted.get(&key) {
                    joined += rows;
                    calls.push(key, place);
                }
            }
        }
        if joined > MAX_JOINED && places.len() > 1 {
            let middle = places.start + places.len() / 2;
            return Ok([
                self.by_numbers(places.start..middle, named, hidden, reach)?,
                self.by_numbers(middle..places.end, named, hidden, reach)?,
            ]
            .concat());
        }
        let mut edges = Vec::new();
        bulk::join(rows, calls, |row, call| edges.extend(self.edge(row, call, false)))?;
        edges.sort_unstable_by_key(|&edge| (edge.row, edge));
        edges.dedup();
        Ok(edges
            .chunk_by(|one, other| one.row == other.row)
            .flat_map(|edges| edges.iter().take(MAX_CANDIDATES))
            .copied()
            .collect())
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
    fn make_room(&mut self, wanting: u32) {
        let mut rows = vec![wanting];
        for place in 0..MAX_EXCHANGES {
            let Some(&row) = rows.get(place) else { return };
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

fn assign(mut edges: Vec<Edge>, pairs: &mut Pairs) {
    if is_ringing_usual(&edges, pairs.call_of.len()) {
        edges.iter_mut().filter(|edge| edge.round == RINGING).for_each(|edge| edge.round = 0);
    }
    if let middle @ 1.. = edges.len() / 2 {
        let (better, _, worse) = edges.select_nth_unstable(middle);
        both(|| better.sort_unstable(), || worse.sort_unstable());
    }
    for round in edges.chunk_by(|one, other| one.round == other.round) {
        let is_free = |pairs: &Pairs, edge: &Edge| {
            pairs.call_of[edge.row as usize].is_none() && pairs.row_of[edge.call as usize].is_none()
        };
        let (mut open, mut taken) = (Vec::with_capacity(round.len()), Vec::with_capacity(round.len()));
        open.extend(round.iter().filter(|edge| is_free(pairs, edge)).copied());
        for edge in &open {
            if is_free(pairs, edge) {
                taken.push(edge.distance);
                (pairs.call_of[edge.row as usize], pairs.row_of[edge.call as usize]) =
                    (Some(edge.call), Some(edge.row));
            }
        }
        let mut left: Vec<u32> =
            open.iter().map(|edge| edge.row).filter(|&row| pairs.call_of[row as usize].is_none()).collect();
        if left.is_empty() {
            continue;
        }
        left.sort_unstable();
        left.dedup();
        if taken.len() >= USUAL_FROM {
            // Where nearly all pairs are exact, a row is not worth breaking them up for loose ones.
            let place = taken.len() * 9 / 10;
            let is_exact = *taken.select_nth_unstable(place).1 <= EXACT;
            open.retain(|edge| !is_exact || edge.distance <= 2 * EXACT);
        }
        open.sort_unstable_by_key(|&edge| (edge.row, edge));
        let mut round = Round { edges: &open, reached: vec![(u32::MAX, 0); pairs.row_of.len()], pairs };
        left.into_iter().for_each(|row| round.make_room(row));
    }
}

pub(crate) fn pair(list: &List, ours: &Ours<'_>, watch: Watch<'_>) -> Result<Pairs, Error> {
    let (rows, facts) = (&list.rows, |row: &Row| (row.time, row.b, row.a, row.ms, row.call_id));
    let mut original: Vec<Option<u32>> = vec![None; rows.len()];
    for place in (1..rows.len()).filter(|&place| facts(&rows[place]) == facts(&rows[place - 1])) {
        original[place] = original[place - 1].or(Some(place as u32 - 1));
    }
    // Two of their nodes may write one call a moment apart.
    let mut first_named: HashMap<(u64, i64), usize> = HashMap::default();
    for (place, row) in rows.iter().enumerate().filter(|(_, row)| row.call_id != 0) {
        let first = *first_named.entry((row.call_id, row.ms)).or_insert(place);
        if first < place && row.b == rows[first].b && row.time - rows[first].time <= ours.basis.tolerances.time_ms() {
            original[place] = Some(first as u32);
        }
    }
    let search =
        Search { list, ours, original: &original, tolerance: ours.basis.tolerances.time_ms() + clock::blur(list) };
    let (mut edges, mut named, hidden) = (search.by_call_id()?, vec![false; rows.len()], list.hidden());
    edges.iter().for_each(|edge| named[edge.row as usize] = true);
    (0..rows.len()).for_each(|place| named[place] |= original[place].is_some_and(|first| named[first as usize]));
    let mut pairs =
        Pairs { call_of: vec![None; rows.len()], row_of: vec![None; ours.calls.len()], original: Vec::new() };
    assign(std::mem::take(&mut edges), &mut pairs);

    let latest = |latest: &mut i64, call: &Call<'_>| {
        *latest = call.settled.max(*latest);
        Some(*latest)
    };
    let reach: Vec<i64> = ours.calls.iter().scan(i64::MIN, latest).collect();
    let join = |first: usize| {
        search.by_numbers(first.min(rows.len())..rows.len().min(first + ROWS_IN_A_JOIN), &named, hidden, &reach)
    };
    edges.reserve(rows.len() + rows.len() / 4);
    for first in (0..rows.len()).step_by(2 * ROWS_IN_A_JOIN) {
        let (later, earlier) = both(|| join(first + ROWS_IN_A_JOIN), || join(first));
        edges.extend(earlier?.into_iter().chain(later?));
        step(watch, 0.3 + 0.4 * first as f64 / rows.len() as f64)?;
    }
    drop((reach, named));
    assign(edges, &mut pairs);
    Ok(Pairs { original, ..pairs })
}

/// An offset, in seconds, at which many of the rows that are left over would be calls that are left over, and how many.
pub(crate) fn other_offset(list: &List, ours: &Ours<'_>, pairs: &Pairs) -> Option<(i64, usize)> {
    let (hidden, mut by_key) = (list.hidden(), HashMap::<u64, Vec<&Call<'_>>>::default());
    for (call, _) in ours.calls.iter().zip(&pairs.row_of).filter(|(call, row)| call.is_answered && row.is_none()) {
        call.keys(hidden).for_each(|key| by_key.entry(key).or_default().push(call));
    }
    let left: Vec<&Row> = (0..list.rows.len())
        .filter(|&place| pairs.call_of[place].is_none() && pairs.original[place].is_none())
        .map(|place| &list.rows[place])
        .collect();
    let distance = |row: &&Row| {
        let calls = by_key.get(&row.b.key(hidden))?;
        let near = calls[calls.partition_point(|call| call.setup < row.time).saturating_sub(100)..].iter().take(200);
        let same = near.filter(|call| call.has_numbers(row.a, row.b) && cause(row, call, ours) == Cause::Matched);
        same.map(|call| row.time - call.settled).min_by_key(|distance| distance.abs())
    };
    let stride = left.len() / 2000 + 1;
    let mut distances: Vec<i64> = left.iter().step_by(stride).filter_map(distance).collect();
    distances.sort_unstable();
    let within = |first: usize| distances[first..].partition_point(|&distance| distance <= distances[first] + 3000);
    let (first, count) = (0..distances.len()).map(|first| (first, within(first))).max_by_key(|found| found.1)?;
    (count >= 5 && 4 * count * stride >= left.len())
        .then(|| ((distances[first + count / 2] + 750).div_euclid(1000), count * stride))
}
