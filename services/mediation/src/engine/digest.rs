//! Taking a batch in, item by item.

use super::Engine;
use super::ahead::AHEAD;
use crate::batch::{Batch, Item};

impl Engine {
    pub fn digest(&mut self, batch: &Batch, decoded: &mut wire::Counters) {
        decoded.add(&batch.counters);
        let (mut bytes, mut messages) = (&batch.bytes[..], batch.messages.iter());
        for items in batch.items.chunks(AHEAD) {
            // A single item has nothing to overlap with.
            if items.len() > 1 {
                self.state.fetch(batch, items, messages.as_slice());
            }
            let mut next_bytes = |length: u32| bytes.split_off(..length as usize).unwrap_or_default();
            for item in items {
                match *item {
                    Item::Datagram { now, ends, length } => {
                        self.advance(now);
                        let (envelope, data) = (&batch.envelope(now, ends), next_bytes(length));
                        match self.state.media.packet(now, envelope, data) {
                            Ok(()) => self.state.counters.media_packets += 1,
                            Err(reason) => decoded.skip(reason.of_datagram(envelope, data), 1),
                        }
                    }
                    Item::Sip { now, length } => {
                        self.advance(now);
                        let Some(sip) = messages.next() else { continue };
                        self.sip(&batch.seen(sip, next_bytes(length)));
                    }
                    Item::Time(now) => self.advance(now),
                    Item::Dropped { packets, from, to } => self.dropped(packets, from, to),
                    Item::Shift(shift) => self.state.shift = shift,
                    Item::Site(ref site) => self.site = site.clone(),
                    Item::StrayTime => self.state.counters.stray_times += 1,
                }
            }
        }
    }
}
