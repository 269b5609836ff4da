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
use cdr::merge::Ending;
use cdr::{Ping, Record, Site, Span, Timestamp};
use engine::Engine;
pub use engine::{CHECKPOINT_VERSION, Checkpoint, Resumption, State, Sweep};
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
        Self { decoder: Decoder::default(), engine: Engine::new(site, release), now: None, leap: None }
    }

    /// Goes on with these calls. The first checkpoint after this has to be a whole one, and replaces all before it.
    pub fn resuming(mut self, calls: Resumption) -> Self {
        self.engine.resume(calls);
        self
    }

    /// The records that came out before it have to be safe before it is.
    pub fn checkpoint(&mut self, sweep: Sweep) -> Result<Checkpoint, String> {
        self.engine.checkpoint(sweep)
    }

    /// Before the last checkpoint: lets out the calls that have ended, and returns the records so far of those that are up.
    pub fn pause(&mut self) -> impl Iterator<Item = (Record, Trace)> {
        self.settle_leap(Timestamp::MAX);
        self.engine.pause()
    }

    /// For the calls that begin from now on.
    pub fn set_site(&mut self, site: Arc<Site>) {
        self.engine.site = site;
    }

    /// What has to be added to the times that go in, to make them those of the wall clock.
    pub fn shift(&self) -> Span {
        self.engine.state.shift
    }

    /// The wall clock has stepped, and the times that go in have not. A call keeps the clock of its set-up.
    pub fn set_shift(&mut self, shift: Span) {
        self.engine.state.shift = shift;
    }

    /// Whether the BYEs of calls that it does not know come out.
    pub fn keeping_endings(mut self, is_wanted: bool) -> Self {
        self.engine.endings = is_wanted.then(Vec::new);
        self
    }

    /// Those that have come since the last call.
    pub fn endings(&mut self) -> Vec<(Ending, Trace)> {
        self.engine.endings.as_mut().map(std::mem::take).unwrap_or_default()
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
