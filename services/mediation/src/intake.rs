//! The half of the work that needs no knowledge of any call: decoding, hashing, and checking a message against its
//! profile. It gives batches, in the order of the packets, which another thread can take to the engine.

use std::sync::Arc;

use cdr::{Site, Span, Timestamp};
use wire::{Decoder, Event, Frame, LinkType};

use crate::Blanks;
use crate::batch::{Batch, FULL_BYTES, Filling, Item};
use crate::hops::Hops;

/// Shorter than any session timer.
const LEAP: Span = Span::secs(60);

pub struct Intake {
    decoder: Decoder,
    hops: Hops,
    batch: Batch,
    /// A batch's SDP is read only once it is full. By as much as that has overfilled it, the next ones are smaller.
    excess: usize,
    /// The latest time that was believed.
    now: Option<Timestamp>,
    /// A frame that lies far ahead. It could close every call, so it waits for the next to bear it out.
    leap: Option<(Timestamp, LinkType, Vec<u8>)>,
    shift: Option<Span>,
    drafts: bool,
    blanks: Blanks,
}

impl Intake {
    /// `site` is that of the meter which takes its batches.
    pub fn new(site: Arc<Site>) -> Self {
        let mut batch = Batch::default();
        batch.clear();
        Self {
            decoder: Decoder::default(),
            hops: Hops::new(site),
            batch,
            excess: 0,
            now: None,
            leap: None,
            shift: None,
            drafts: false,
            blanks: Blanks::default(),
        }
    }

    /// For the records that it begins.
    pub fn reusing(self, blanks: Blanks) -> Self {
        Self { blanks, ..self }
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.batch.size() + self.excess >= FULL_BYTES
    }

    /// All that has come since the last time, with its messages examined.
    pub fn batch(&mut self) -> &mut Batch {
        self.batch.counters = self.decoder.take_counters();
        self.batch.examine(self.hops.site());
        if self.drafts {
            self.batch.draft(self.hops.site(), &mut self.blanks);
        }
        &mut self.batch
    }

    /// The same, to give away. What comes from now on goes into `next`, in the place of all that it holds.
    pub fn take(&mut self, mut next: Batch) -> Batch {
        next.clear();
        let batch = std::mem::replace(self.batch(), next);
        self.excess = (self.excess + batch.size()).saturating_sub(FULL_BYTES);
        batch
    }

    /// Whether it also begins each call's record, which is a seventh of all the work on a call. The records are the same either way.
    pub fn relieve_engine(&mut self, is_wanted: bool) {
        self.drafts = is_wanted;
    }

    /// For the calls that begin from now on.
    pub fn set_site(&mut self, site: Arc<Site>) {
        self.batch.examine(self.hops.site());
        self.hops = Hops::new(site.clone());
        self.batch.change_site(site);
    }

    /// The wall clock has stepped, and the times that go in have not. A call keeps the clock of its set-up.
    pub fn set_shift(&mut self, shift: Span) {
        if self.shift.replace(shift) != Some(shift) {
            self.batch.items.push(Item::Shift(shift));
        }
    }

    #[inline]
    pub fn event(&mut self, event: Event<'_>) {
        let frame = match event {
            Event::Frame(frame) => frame,
            Event::Dropped { packets, from, to } => return self.batch.items.push(Item::Dropped { packets, from, to }),
        };
        if self.leap.is_some() {
            self.settle_leap(frame.at);
        }
        if self.now.is_some_and(|now| frame.at - now > LEAP) {
            self.leap = Some((frame.at, frame.link, frame.data.to_vec()));
        } else {
            self.decode(&frame);
        }
    }

    /// Even a packet that gives nothing tells the time.
    fn fill(&mut self, now: Timestamp, decode: impl FnOnce(&mut Decoder, &mut Filling<'_>)) {
        let before = self.batch.items.len();
        decode(&mut self.decoder, &mut Filling { batch: &mut self.batch, hops: &mut self.hops, now });
        if self.batch.items.len() == before {
            self.batch.items.push(Item::Time(now));
        }
    }

    #[inline]
    fn decode(&mut self, frame: &Frame<'_>) {
        self.now = Some(frame.at);
        self.fill(frame.at, |decoder, sink| decoder.frame(frame, sink));
    }

    /// If `next` goes on from where the clock was, the frame that leapt had a wrong time.
    fn settle_leap(&mut self, next: Timestamp) {
        let Some(((at, link, data), before)) = self.leap.take().zip(self.now) else { return };
        let is_stray = at - next > LEAP && before - next < LEAP;
        self.batch.items.extend(is_stray.then_some(Item::StrayTime));
        self.decode(&Frame { at: if is_stray { before } else { at }, link, data: &data });
    }

    /// A HEP packet that an agent sent to us. With a `key`, a packet without it is refused.
    pub fn hep(&mut self, received: Timestamp, packet: &[u8], key: Option<&[u8]>) {
        self.fill(received, |decoder, sink| decoder.hep(received, packet, key, sink));
    }

    /// Tells the time while the link is silent. No earlier frame may still be on its way.
    pub fn advance(&mut self, now: Timestamp) {
        self.settle_leap(now);
        self.now = Some(now);
        self.fill(now, |decoder, _| decoder.advance(now));
    }

    /// The input has ended, or pauses: nothing is held back any longer.
    pub fn finish(&mut self) {
        self.settle_leap(Timestamp::MAX);
        self.decoder.finish();
    }
}
