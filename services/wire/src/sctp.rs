//! SIP in SCTP DATA and I-DATA chunks (RFC 9260, RFC 8260): bundled, fragmented, retransmitted and multi-homed.

use std::net::IpAddr;

use cdr::{Span, Timestamp};
use foldhash::HashMap;
use smallvec::SmallVec;
use xxhash_rust::xxh3::xxh3_64;

use crate::bytes::{after, array, at_most, be16, be32};
use crate::{Counters, Envelope, Skip, sip};

const MAX_TAGS: usize = 4096;
/// Associations that share their ports and their verification tag.
const MAX_WITH_SAME_TAG: usize = 16;
const MAX_PATHS: usize = 16;
const MAX_PIECES: usize = 1024;
const MAX_BYTES: usize = 32 << 20;
/// How many TSNs back a retransmission is recognised.
const WINDOW: u32 = 4096;
const IDLE: Span = Span::secs(120);
/// What a remembered TSN or a waiting piece costs beyond its data.
const ENTRY_OVERHEAD: usize = 32;

const DATA: u8 = 0;
const INTERLEAVED_DATA: u8 = 64;
const UNORDERED: u8 = 4;
const BEGINS: u8 = 2;
const ENDS: u8 = 1;

/// Takes a message, and whether it was cut short.
type Deliver<'a> = dyn FnMut(&Envelope, &[u8], bool, &mut Counters) -> Result<(), Skip> + 'a;

/// A fragment's series, and its number in that. DATA has one series, numbered by TSN, and I-DATA one for each message.
type Position = (Option<(u16, u32, bool)>, u32);

struct Chunk<'a> {
    tsn: u32,
    position: Position,
    flags: u8,
    data: &'a [u8],
    truncated: bool,
}

impl<'a> Chunk<'a> {
    /// `None` for a chunk that carries no data.
    fn parse(bytes: &'a [u8], length: usize) -> Option<Self> {
        let [kind, flags] = array(bytes, 0).ok()?;
        let tsn = be32(bytes, 4).ok()?;
        let (position, header) = match kind {
            DATA => ((None, tsn), 16),
            INTERLEAVED_DATA => {
                let message = (be16(bytes, 8).ok()?, be32(bytes, 12).ok()?, flags & UNORDERED != 0);
                ((Some(message), if flags & BEGINS != 0 { 0 } else { be32(bytes, 16).ok()? }), 20)
            }
            _ => return None,
        };
        Some(Self {
            tsn,
            position,
            flags,
            data: at_most(bytes, length).get(header..)?,
            truncated: bytes.len() < length,
        })
    }
}

struct Piece {
    flags: u8,
    data: Box<[u8]>,
    envelope: Envelope,
}

/// One direction of an association.
#[derive(Default)]
struct Association {
    paths: SmallVec<[(IpAddr, IpAddr); 2]>,
    latest_tsn: u32,
    /// A hash of the data that each recent TSN carried.
    carried: HashMap<u32, u64>,
    pieces: HashMap<Position, Piece>,
    piece_bytes: usize,
    seen: Timestamp,
}

impl Association {
    fn bytes(&self) -> usize {
        self.piece_bytes + (self.carried.len() + self.pieces.len()) * ENTRY_OVERHEAD
    }

    fn is_near(&self, tsn: u32) -> bool {
        (tsn.wrapping_sub(self.latest_tsn) as i32).unsigned_abs() <= WINDOW
    }

    /// Whether a chunk on an unknown pair of addresses continues this association.
    fn could_send(&self, tsn: u32, hash: u64) -> bool {
        self.paths.len() < MAX_PATHS && self.is_near(tsn) && self.carried.get(&tsn).is_none_or(|&known| known == hash)
    }

    fn add(
        &mut self,
        envelope: &Envelope,
        chunk: &Chunk<'_>,
        hash: u64,
        counters: &mut Counters,
        deliver: &mut Deliver<'_>,
    ) -> Result<(), Skip> {
        self.seen = envelope.at;
        self.latest_tsn = chunk.tsn;
        if self.carried.insert(chunk.tsn, hash) == Some(hash) {
            return Err(Skip::Repeated);
        }
        if self.carried.len() > 4 * WINDOW as usize {
            self.carried.retain(|tsn, _| chunk.tsn.wrapping_sub(*tsn) <= WINDOW);
        }
        if chunk.flags & (BEGINS | ENDS) == BEGINS | ENDS || (chunk.truncated && chunk.flags & BEGINS != 0) {
            return deliver(envelope, chunk.data, chunk.truncated, counters);
        }
        if chunk.truncated {
            return Err(Skip::Malformed);
        }
        if self.pieces.len() >= MAX_PIECES {
            counters.evicted += 1;
            self.abandon(Timestamp::MAX, counters);
        }
        self.piece_bytes += chunk.data.len();
        if let Some(replaced) = self
            .pieces
            .insert(chunk.position, Piece { flags: chunk.flags, data: chunk.data.into(), envelope: *envelope })
        {
            self.piece_bytes -= replaced.data.len();
        }
        match self.take_message(chunk.position) {
            Some((first, message)) if sip::starts_a_message(message.trim_ascii_start()) => {
                deliver(&Envelope { at: envelope.at, ..first }, &message, false, counters)
            }
            Some(_) => Err(Skip::OtherSctp),
            None => Ok(()),
        }
    }

    /// The whole message around a fragment, with the envelope of its first: the rest may have taken another path.
    fn take_message(&mut self, (series, number): Position) -> Option<(Envelope, Vec<u8>)> {
        let walk = |step: i32, flag: u8| {
            let mut number = number;
            while self.pieces.get(&(series, number))?.flags & flag == 0 {
                number = number.wrapping_add_signed(step);
            }
            Some(number)
        };
        let last = walk(1, ENDS)?;
        let first = walk(-1, BEGINS)?;
        let envelope = self.pieces.get(&(series, first))?.envelope;
        let pieces =
            (0..=last.wrapping_sub(first)).filter_map(|step| self.pieces.remove(&(series, first.wrapping_add(step))));
        let message: Vec<u8> = pieces.flat_map(|piece| piece.data).collect();
        self.piece_bytes -= message.len();
        Some((envelope, message))
    }

    fn abandon(&mut self, before: Timestamp, counters: &mut Counters) {
        for (_, piece) in self.pieces.extract_if(|_, piece| piece.envelope.at <= before) {
            self.piece_bytes -= piece.data.len();
            counters.incomplete_sip += u64::from(piece.flags & BEGINS != 0 && sip::starts_a_message(&piece.data));
        }
    }
}

/// Keyed by ports and verification tag, which all paths of a multi-homed association share.
#[derive(Default)]
pub(crate) struct Associations {
    by_tag: HashMap<(u16, u16, u32), Vec<Association>>,
    bytes: usize,
}

impl Associations {
    /// A packet counts as decoded if any of its chunks was.
    pub fn add(
        &mut self,
        envelope: &Envelope,
        packet: &[u8],
        counters: &mut Counters,
        deliver: &mut Deliver<'_>,
    ) -> Result<(), Skip> {
        let tag = be32(packet, 4)?;
        let mut rest = after(packet, 12)?;
        let mut outcome = Err(Skip::Control);
        while let Ok(length @ 4..) = be16(rest, 2).map(usize::from) {
            if let Some(chunk) = Chunk::parse(rest, length) {
                let result = self.chunk(envelope, tag, &chunk, counters, deliver);
                outcome = outcome.or(result);
            }
            rest = rest.get(length.next_multiple_of(4)..).unwrap_or_default();
        }
        outcome
    }

    fn chunk(
        &mut self,
        envelope: &Envelope,
        tag: u32,
        chunk: &Chunk<'_>,
        counters: &mut Counters,
        deliver: &mut Deliver<'_>,
    ) -> Result<(), Skip> {
        if chunk.flags & (BEGINS | ENDS) == BEGINS | ENDS && !sip::starts_a_message(chunk.data.trim_ascii_start()) {
            return Err(Skip::OtherSctp);
        }
        if self.by_tag.len() >= MAX_TAGS || self.bytes >= MAX_BYTES {
            counters.evicted += self.by_tag.len() as u64;
            self.expire(Timestamp::MAX, counters);
        }
        let path = (envelope.src.ip(), envelope.dst.ip());
        let hash = xxh3_64(chunk.data);
        let same_tag = self.by_tag.entry((envelope.src.port(), envelope.dst.port(), tag)).or_default();
        let index = same_tag.iter().position(|known| known.paths.contains(&path)).unwrap_or_else(|| {
            let index = same_tag.iter().position(|known| known.could_send(chunk.tsn, hash)).unwrap_or_else(|| {
                if same_tag.len() >= MAX_WITH_SAME_TAG {
                    counters.evicted += 1;
                    self.bytes -= same_tag.remove(0).bytes();
                }
                same_tag.push(Association::default());
                same_tag.len() - 1
            });
            same_tag[index].paths.push(path);
            index
        });
        let association = &mut same_tag[index];
        self.bytes -= association.bytes();
        let outcome = association.add(envelope, chunk, hash, counters, deliver);
        self.bytes += association.bytes();
        outcome
    }

    pub fn expire(&mut self, now: Timestamp, counters: &mut Counters) {
        self.by_tag.retain(|_, same_tag| {
            same_tag.retain_mut(|association| {
                let idle = association.seen + IDLE <= now;
                association.abandon(if idle { Timestamp::MAX } else { now - IDLE }, counters);
                !idle
            });
            !same_tag.is_empty()
        });
        self.bytes = self.by_tag.values().flatten().map(Association::bytes).sum();
    }
}
