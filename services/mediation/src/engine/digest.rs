//! Taking a batch in, item by item.

use super::Engine;
use crate::intake::{Batch, Item};

/// The media of this many packets is fetched into the cache side by side, before the first is measured.
const AHEAD: usize = 32;

impl Engine {
    pub fn digest(&mut self, batch: &Batch, decoded: &mut wire::Counters) {
        decoded.add(&batch.counters);
        let (mut bytes, mut messages) = (&batch.bytes[..], batch.messages.iter());
        let mut next_bytes = |length: u32| bytes.split_off(..length as usize).unwrap_or_default();
        for items in batch.items.chunks(AHEAD) {
            if items.len() == AHEAD {
                self.state.media.fetch::<AHEAD>(items.iter().filter_map(|item| match item {
                    Item::Datagram { envelope, .. } => Some(&envelope.dst),
                    _ => None,
                }));
            }
            for item in items {
                match *item {
                    Item::Datagram { now, ref envelope, length } => {
                        self.advance(now);
                        let data = next_bytes(length);
                        match self.state.media.packet(now, envelope, data) {
                            Ok(()) => self.state.counters.media_packets += 1,
                            Err(reason) => decoded.skip(reason.of_datagram(envelope, data), 1),
                        }
                    }
                    Item::Sip { now, ref envelope, length } => {
                        self.advance(now);
                        let Some(sip) = messages.next() else { continue };
                        self.examined.clone_from(&sip.examined);
                        self.sip(envelope, &sip.outline.message(next_bytes(length)), &sip.names);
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
