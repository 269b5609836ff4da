//! The fast path for audio that arrives in order.
//!
//! A packet's address, session and stream take seven lines of the cache, and those of 50,000 calls outgrow it. But nearly
//! every packet only follows the one before. So a stream that is in good order has a *run*: one line, found by the
//! address, with all that such a packet changes. The run is flushed into its session before anything else reads or
//! changes that, and before any other packet from its sender. The next packet in good order opens a new one.

use std::hash::BuildHasher;
use std::num::NonZeroU64;

use cdr::{Side, Timestamp};
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use wire::rtp;

use super::timing::Pace;
use super::{Address, SessionId};

/// An IPv4 address and port.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Destination(NonZeroU64);

impl Destination {
    #[inline(always)]
    pub fn of(Address(port, _, ip): Address) -> Option<Self> {
        NonZeroU64::new(ip << 16 | port).filter(|_| port < 1 << 16).map(Self)
    }
}

#[repr(align(64))]
pub(super) struct Run {
    pub to: Destination,
    pub session: SessionId,
    pub sender: Side,
    pub ssrc: u32,
    pub payload_type: u8,
    /// The sequence number of the latest packet.
    pub number: u16,
    pub pace: Pace,
}

const _: () = assert!(size_of::<Run>() == 64);

/// The open runs. Each side of a session has at most one.
#[derive(Default)]
pub(super) struct Runs {
    table: HashTable<Run>,
    seed: RandomState,
}

impl Runs {
    pub fn is_empty(&self) -> bool {
        self.table.is_empty()
    }

    /// The caller ensures that no run to the same destination is open.
    pub fn open(&mut self, run: Run) {
        self.table.insert_unique(self.seed.hash_one(run.to), run, |own| self.seed.hash_one(own.to));
    }

    /// Goes by the hash alone, so that it does not have to wait for the run's memory.
    #[inline]
    pub fn guess(&self, to: Destination) -> Option<&Run> {
        self.table.find(self.seed.hash_one(to), |_| true)
    }

    pub fn take(&mut self, to: Destination) -> Option<Run> {
        Some(self.table.find_entry(self.seed.hash_one(to), |run| run.to == to).ok()?.remove().0)
    }

    /// Takes the packet in if it is the next of a run and in time. Otherwise it changes nothing.
    #[inline(always)]
    pub fn follow(&mut self, to: Destination, at: Timestamp, packet: &rtp::Packet<'_>) -> bool {
        let Some(run) = self.table.find_mut(self.seed.hash_one(to), |run| run.to == to) else { return false };
        let next = (run.ssrc, run.payload_type, run.number.wrapping_add(1));
        let is_next = (packet.ssrc, packet.payload_type, packet.sequence) == next;
        let Some(pace) = run.pace.after(at, packet.timestamp).filter(|_| is_next) else { return false };
        run.number = packet.sequence;
        run.pace = pace;
        true
    }
}
