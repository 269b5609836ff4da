//! One direction's bytes, in whatever order they come.
//!
//! Nothing waits for a gap to be filled. Bytes gather in runs without holes, and a message is
//! delivered by the segment that makes it whole, whatever is missing before it. What is left
//! over stays for a while, in case the missing part still comes.

use std::ops::Range;

use cdr::Timestamp;
use memchr::memmem;
use smallvec::SmallVec;

use super::framing::{self, Found, MAX_MESSAGE, Unit};

const MAX_RUNS: usize = 256;
/// How far back a retransmission is still recognised. An older one is delivered again, which is harmless.
const MEMORY: i64 = 1 << 20;
/// How much of a flow that has never shown SIP is kept for another look.
const UNPROVEN_TAIL: usize = 4096;
const MAX_MARKS: usize = 8;
/// What a run costs beyond its bytes.
const RUN_OVERHEAD: usize = 96;

/// Bytes without a hole that are not yet part of a whole message.
struct Run {
    start: i64,
    bytes: Vec<u8>,
    /// Where the latest segments began: a frame of a binary protocol can be looked for only there.
    marks: SmallVec<[i64; MAX_MARKS]>,
    touched: Timestamp,
}

impl Run {
    fn end(&self) -> i64 {
        self.start + self.bytes.len() as i64
    }

    /// 1 if it holds the beginning of a SIP message.
    fn lost_messages(&self) -> u64 {
        memmem::find(&self.bytes, b"SIP/2.0").is_some().into()
    }
}

pub(super) struct Stream {
    /// The latest sequence number, and its position on a scale that does not wrap.
    anchor: (u32, i64),
    /// Sorted and apart.
    seen: SmallVec<[Range<i64>; 1]>,
    /// Sorted and apart.
    runs: Vec<Run>,
    /// Where the latest whole unit ended.
    boundary: Option<i64>,
}

impl Stream {
    pub fn new(seq: u32) -> Self {
        Self { anchor: (seq, 0), seen: SmallVec::new(), runs: Vec::new(), boundary: None }
    }

    pub fn bytes(&self) -> usize {
        self.runs.iter().map(|run| run.bytes.len() + RUN_OVERHEAD).sum()
    }

    /// Delivers every unit that this segment completes. Returns whether it held anything new.
    pub fn add(
        &mut self,
        at: Timestamp,
        seq: u32,
        data: &[u8],
        proven: bool,
        deliver: &mut dyn FnMut(Unit<'_>),
    ) -> bool {
        let start = self.anchor.1 + i64::from(seq.wrapping_sub(self.anchor.0) as i32);
        self.anchor = (seq, start);
        let fresh = self.note_seen(start..start + data.len() as i64);
        for piece in &fresh {
            let bytes = &data[(piece.start - start) as usize..(piece.end - start) as usize];
            let index = self.runs.partition_point(|run| run.start < piece.start);
            let after = self.runs.get(index).is_some_and(|run| run.start == piece.end).then(|| self.runs.remove(index));
            let before = (index > 0 && self.runs[index - 1].end() == piece.start).then(|| self.runs.remove(index - 1));
            if before.is_none() && after.is_none() {
                self.scan(at, piece.start, bytes, &[], proven, deliver);
                continue;
            }
            let mut run =
                before.unwrap_or(Run { start: piece.start, bytes: Vec::new(), marks: SmallVec::new(), touched: at });
            run.bytes.extend_from_slice(bytes);
            run.marks.push(piece.start);
            if let Some(after) = after {
                run.bytes.extend_from_slice(&after.bytes);
                run.marks.extend([after.start].into_iter().chain(after.marks));
            }
            self.scan(at, run.start, &run.bytes, &run.marks, proven, deliver);
        }
        !fresh.is_empty()
    }

    /// Returns the parts of `range` that had not been seen.
    fn note_seen(&mut self, range: Range<i64>) -> SmallVec<[Range<i64>; 1]> {
        let mut fresh = SmallVec::new();
        let mut next = range.start;
        let mut joined = range.clone();
        self.seen.retain(|seen| {
            let touches = seen.start <= range.end && range.start <= seen.end;
            if touches {
                fresh.extend((next < seen.start).then_some(next..seen.start));
                next = next.max(seen.end);
                joined = joined.start.min(seen.start)..joined.end.max(seen.end);
            }
            !touches && seen.end > range.start - MEMORY && seen.start < range.end + MEMORY
        });
        fresh.extend((next < range.end).then_some(next..range.end));
        let index = self.seen.partition_point(|seen| seen.start < joined.start);
        self.seen.insert(index, joined.start.max(range.start - MEMORY)..joined.end);
        if self.seen.len() > MAX_RUNS {
            self.seen.remove(0);
        }
        fresh
    }

    /// Delivers the whole units in `bytes`, and keeps what lies around them as runs.
    fn scan(
        &mut self,
        at: Timestamp,
        start: i64,
        bytes: &[u8],
        marks: &[i64],
        proven: bool,
        deliver: &mut dyn FnMut(Unit<'_>),
    ) {
        let keep = |runs: &mut Vec<Run>, part: Range<usize>| {
            let span = start + part.start as i64..start + part.end as i64;
            if !part.is_empty() {
                let inside = marks.iter().rev().filter(|&&mark| mark > span.start && mark < span.end);
                let mut marks: SmallVec<_> = inside.take(MAX_MARKS).copied().collect();
                marks.reverse();
                let index = runs.partition_point(|run| run.start < span.start);
                runs.insert(index, Run { start: span.start, bytes: bytes[part].to_vec(), marks, touched: at });
            }
        };
        let mut unused = 0;
        let mut offset = 0;
        let mut tail = if proven { MAX_MESSAGE } else { UNPROVEN_TAIL };
        while offset < bytes.len() {
            match framing::unit(&bytes[offset..], self.boundary == Some(start + offset as i64)) {
                Found::Whole(length, unit) => {
                    keep(&mut self.runs, unused..offset);
                    deliver(unit);
                    offset += length;
                    unused = offset;
                    tail = MAX_MESSAGE;
                    self.boundary = Some(start + offset as i64);
                }
                Found::Beginning => {
                    tail += bytes.len() - offset;
                    break;
                }
                Found::Nothing => {
                    let mark = marks.iter().map(|mark| (mark - start) as usize).find(|&mark| mark > offset);
                    let text = sip_start_after(bytes, offset);
                    offset = mark.into_iter().chain(text).min().unwrap_or(bytes.len());
                }
            }
        }
        keep(&mut self.runs, unused.max(bytes.len().saturating_sub(tail))..bytes.len());
    }

    /// Keeps the number of runs within its limit. Returns how many messages that lost.
    pub fn trim(&mut self) -> u64 {
        let excess = self.runs.len().saturating_sub(MAX_RUNS);
        self.runs.drain(..excess).map(|run| run.lost_messages()).sum()
    }

    /// Gives up on runs that nothing has joined since `before`. Returns how many messages that lost.
    pub fn abandon(&mut self, before: Timestamp) -> u64 {
        self.runs.extract_if(.., |run| run.touched <= before).map(|run| run.lost_messages()).sum()
    }
}

fn sip_start_after(bytes: &[u8], offset: usize) -> Option<usize> {
    Some(offset + 1 + crate::sip::find_start(bytes.get(offset + 1..)?)?)
}
