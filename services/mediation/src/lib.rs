//! From frames to call records. There is no I/O and no clock here: packets and their times go
//! in and records come out, so a replay gives what a live run gave.

pub mod conformance;
mod engine;
mod identity;
mod leg;
mod media;
mod pulse;
mod summary;

use std::sync::Arc;

use cdr::evidence::Trace;
use cdr::{Ping, Record, Site, Span, Timestamp};
use engine::Engine;
pub use engine::State;
pub use pulse::Pulse;
pub use summary::{Counters, Summary};
use wire::{Decoder, Event, Frame, LinkType};

/// When the record of an ended call comes out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Release {
    /// Once nothing can change it any more: each id comes out once.
    Settled,
    /// Two seconds after the end. If a late retry or answer changes the call after all, a second
    /// version follows with the same id, and merging the two gives the settled record.
    Prompt,
}

/// The decoder and the dialog engine together.
pub struct Meter {
    decoder: Decoder,
    engine: Engine,
    /// The latest time that was believed.
    now: Option<Timestamp>,
    /// A frame that lies far ahead. It could close every call, so it waits for the next to bear it out.
    leap: Option<(Timestamp, LinkType, Vec<u8>)>,
}

/// Shorter than any session timer.
const LEAP: Span = Span::secs(60);

impl Meter {
    pub fn new(site: Arc<Site>, release: Release) -> Self {
        Self::resume(site, release, State::default())
    }

    /// Goes on with the calls that were in progress in `state`.
    pub fn resume(site: Arc<Site>, release: Release, state: State) -> Self {
        Self { decoder: Decoder::default(), engine: Engine::new(site, release, state), now: None, leap: None }
    }

    /// Whether each call's SIP messages are kept, as evidence.
    pub fn keeping_traces(mut self, is_wanted: bool) -> Self {
        self.engine.keeps_traces = is_wanted;
        self
    }

    pub fn state(&self) -> &State {
        &self.engine.state
    }

    pub fn event(&mut self, event: Event<'_>) {
        match event {
            Event::Frame(frame) => self.frame(&frame),
            Event::Dropped { packets, from, to } => self.dropped(packets, from, to),
        }
    }

    pub fn frame(&mut self, frame: &Frame<'_>) {
        self.settle_leap(frame.at);
        if self.now.is_some_and(|now| frame.at - now > LEAP) {
            self.leap = Some((frame.at, frame.link, frame.data.to_vec()));
        } else {
            self.decode(frame);
        }
    }

    fn decode(&mut self, frame: &Frame<'_>) {
        self.now = Some(frame.at);
        self.engine.advance(frame.at);
        self.decoder.frame(frame, &mut self.engine);
    }

    /// If `next` goes on from where the clock was, the frame that leapt had a wrong time.
    fn settle_leap(&mut self, next: Timestamp) {
        let Some(((at, link, data), before)) = self.leap.take().zip(self.now) else { return };
        let is_stray = at - next > LEAP && before - next < LEAP;
        self.engine.state.counters.stray_times += u64::from(is_stray);
        self.decode(&Frame { at: if is_stray { before } else { at }, link, data: &data });
    }

    /// A HEP packet that an agent sent to us. With a `key`, a packet without it is refused.
    pub fn hep(&mut self, received: Timestamp, packet: &[u8], key: Option<&[u8]>) {
        self.engine.advance(received);
        self.decoder.hep(received, packet, key, &mut self.engine);
    }

    /// Tells the time while the link is silent. No earlier frame may still be on its way.
    pub fn advance(&mut self, now: Timestamp) {
        self.settle_leap(now);
        self.now = Some(now);
        self.decoder.advance(now);
        self.engine.advance(now);
    }

    /// The capture itself dropped `packets` somewhere between `from` and `to`.
    pub fn dropped(&mut self, packets: u64, from: Timestamp, to: Timestamp) {
        self.engine.dropped(packets, from, to);
    }

    /// Closes every call, because the input has ended.
    pub fn finish(&mut self) {
        self.settle_leap(Timestamp::MAX);
        self.decoder.finish();
        self.engine.finish();
    }

    /// The records that have come out since the last call.
    pub fn records(&mut self) -> impl Iterator<Item = Record> {
        self.calls().map(|(record, _)| record)
    }

    /// The same, each with its trace. That is empty unless traces are kept.
    pub fn calls(&mut self) -> std::vec::Drain<'_, (Record, Trace)> {
        self.engine.finished.drain(..)
    }

    /// The keep-alives that have been answered, or have waited in vain, since the last call.
    pub fn pings(&mut self) -> Vec<Ping> {
        self.engine.pings()
    }

    pub fn summary(&self) -> Summary {
        Summary { wire: self.decoder.counters().clone(), calls: self.engine.state.counters.clone() }
    }
}
