//! From frames to call records. There is no I/O and no clock here: packets and their times go
//! in and records come out, so a replay gives what a live run gave.

mod engine;
mod identity;
mod leg;
mod media;
mod summary;

use std::sync::Arc;

use cdr::{Record, Site, Timestamp};
use engine::Engine;
pub use engine::State;
pub use summary::{Counters, Summary};
use wire::{Decoder, Frame};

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
}

impl Meter {
    pub fn new(site: Arc<Site>, release: Release) -> Self {
        Self::resume(site, release, State::default())
    }

    /// Goes on with the calls that were in progress in `state`.
    pub fn resume(site: Arc<Site>, release: Release, state: State) -> Self {
        Self { decoder: Decoder::default(), engine: Engine::new(site, release, state) }
    }

    pub fn state(&self) -> &State {
        &self.engine.state
    }

    pub fn frame(&mut self, frame: &Frame<'_>) {
        self.engine.advance(frame.at);
        self.decoder.frame(frame, &mut self.engine);
    }

    /// A HEP packet that an agent sent to us. With a `key`, a packet without it is refused.
    pub fn hep(&mut self, received: Timestamp, packet: &[u8], key: Option<&[u8]>) {
        self.engine.advance(received);
        self.decoder.hep(received, packet, key, &mut self.engine);
    }

    /// Tells the time while the link is silent. No earlier frame may still be on its way.
    pub fn advance(&mut self, now: Timestamp) {
        self.decoder.advance(now);
        self.engine.advance(now);
    }

    /// The capture itself dropped `packets` somewhere between `from` and `to`.
    pub fn dropped(&mut self, packets: u64, from: Timestamp, to: Timestamp) {
        self.engine.dropped(packets, from, to);
    }

    /// Closes every call, because the input has ended.
    pub fn finish(&mut self) {
        self.decoder.finish();
        self.engine.finish();
    }

    /// The records that have come out since the last call.
    pub fn records(&mut self) -> std::vec::Drain<'_, Record> {
        self.engine.finished.drain(..)
    }

    pub fn summary(&self) -> Summary {
        Summary { wire: self.decoder.counters().clone(), calls: self.engine.state.counters.clone() }
    }
}
