//! What the intake hands to the engine: packets that are decoded, and messages with all that needs no call.

use std::net::SocketAddr::V4;
use std::net::SocketAddrV4;
use std::ops::Range;
use std::sync::Arc;

use cdr::{Site, Span, Timestamp, Transport};
use wire::sip::{Field, Message, Outline};
use wire::{Envelope, Sink, Skip};

use crate::conformance::{self, Examined};
use crate::leg::Names;
use crate::media::{self, Section};

/// A batch stays in a core's cache.
const FULL_BYTES: usize = 96 << 10;
/// Of plain RTP: the header, and the byte that names a key.
const RTP_BYTES: usize = 13;

pub(crate) struct Sip {
    envelope: Envelope,
    outline: Outline,
    pub names: Names,
    is_core: bool,
    sections: Range<u32>,
    examined: Option<Examined>,
}

/// A message, with all that is known of it before its call is.
pub(crate) struct Seen<'a> {
    pub envelope: &'a Envelope,
    pub message: Message<'a>,
    pub names: &'a Names,
    /// It goes to or comes from our own core.
    pub is_core: bool,
    /// Of its SDP.
    pub sections: &'a [Section],
    pub examined: Option<&'a Examined>,
}

/// Between whom a datagram went.
#[derive(Clone, Copy)]
pub(crate) enum Ends {
    /// Of one that was captured just now.
    V4 { src: SocketAddrV4, dst: SocketAddrV4, dscp: u8 },
    /// A place among the batch's envelopes.
    Other(u32),
}

/// `now` is the time that the engine is told first. Each item's bytes follow those of the one before.
/// Every packet's crosses to another core, so it is kept to half a line of the cache.
pub(crate) enum Item {
    Sip { now: Timestamp, length: u32 },
    Datagram { now: Timestamp, ends: Ends, length: u32 },
    Time(Timestamp),
    Dropped { packets: u64, from: Timestamp, to: Timestamp },
    Shift(Span),
    Site(Arc<Site>),
    StrayTime,
}

const _: () = assert!(size_of::<Item>() <= 32);

#[derive(Default)]
pub struct Batch {
    pub(crate) items: Vec<Item>,
    /// One for each `Item::Sip`.
    pub(crate) messages: Vec<Sip>,
    pub(crate) bytes: Vec<u8>,
    fields: Vec<Field>,
    sections: Vec<Section>,
    envelopes: Vec<Envelope>,
    pub(crate) counters: wire::Counters,
}

impl Batch {
    pub(crate) fn is_full(&self) -> bool {
        let Self { items, messages, bytes, fields, sections, envelopes, .. } = self;
        let of_sip = size_of_val(&messages[..]) + size_of_val(&fields[..]) + size_of_val(&sections[..]);
        size_of_val(&items[..]) + of_sip + size_of_val(&envelopes[..]) + bytes.len() >= FULL_BYTES
    }

    /// An empty one with room for about as much.
    pub(crate) fn successor(&self) -> Self {
        let Self { items, messages, bytes, fields, sections, envelopes, .. } = self;
        Self {
            items: Vec::with_capacity(items.len() + 16),
            messages: Vec::with_capacity(messages.len() + 4),
            bytes: Vec::with_capacity(bytes.len() + 2048),
            fields: Vec::with_capacity(fields.len() + 128),
            sections: Vec::with_capacity(sections.len() + 8),
            envelopes: Vec::with_capacity(envelopes.len()),
            ..Self::default()
        }
    }

    pub(crate) fn clear(&mut self) {
        self.items.clear();
        self.messages.clear();
        self.bytes.clear();
        self.fields.clear();
        self.sections.clear();
        self.envelopes.clear();
    }

    #[inline]
    pub(crate) fn envelope(&self, now: Timestamp, ends: Ends) -> Envelope {
        match ends {
            Ends::V4 { src, dst, dscp } => {
                Envelope { at: now, src: src.into(), dst: dst.into(), transport: Transport::Udp, dscp: Some(dscp) }
            }
            Ends::Other(place) => self.envelopes[place as usize],
        }
    }

    pub(crate) fn sections(&self, sip: &Sip) -> &[Section] {
        &self.sections[sip.sections.start as usize..sip.sections.end as usize]
    }

    /// `bytes` are those of the message.
    #[inline]
    pub(crate) fn seen<'a>(&'a self, sip: &'a Sip, bytes: &'a [u8]) -> Seen<'a> {
        Seen {
            envelope: &sip.envelope,
            message: sip.outline.message(bytes, &self.fields),
            names: &sip.names,
            is_core: sip.is_core,
            sections: self.sections(sip),
            examined: sip.examined.as_ref(),
        }
    }
}

pub(crate) struct Filling<'a> {
    pub batch: &'a mut Batch,
    pub site: &'a Site,
    pub now: Timestamp,
}

impl Sink for Filling<'_> {
    fn sip(&mut self, envelope: &Envelope, message: &Message<'_>) {
        let (batch, names, sections) = (&mut *self.batch, Names::of(envelope, message), conformance::sections(message));
        let (hop, first_section) = (self.site.hop(names.asker.ip(), names.asked.ip()), batch.sections.len() as u32);
        sections.iter().for_each(|section| batch.sections.push(media::owned(section)));
        let partner = hop.and_then(|hop| hop.partner);
        batch.messages.push(Sip {
            envelope: *envelope,
            outline: message.outline(&mut batch.bytes, &mut batch.fields),
            names,
            is_core: hop.is_none(),
            sections: first_section..batch.sections.len() as u32,
            examined: partner.and_then(|it| Examined::ahead(self.site, it.operator, envelope, (message, &sections))),
        });
        let length = (message.head.len() + message.body.len()) as u32;
        self.batch.items.push(Item::Sip { now: self.now, length });
    }

    fn datagram(&mut self, envelope: &Envelope, payload: &[u8]) -> Result<(), Skip> {
        let needs_all = matches!(payload, [0x81..0xc0, ..] | [0x80, 192..=223, ..]);
        let kept = payload.first_chunk::<RTP_BYTES>().filter(|_| !needs_all);
        match kept {
            Some(start) => self.batch.bytes.extend_from_slice(start),
            None => self.batch.bytes.extend_from_slice(payload),
        }
        let length = kept.map_or(payload.len(), |start| start.len()) as u32;
        let ends = match *envelope {
            Envelope { at, src: V4(src), dst: V4(dst), transport: Transport::Udp, dscp: Some(dscp) }
                if at == self.now =>
            {
                Ends::V4 { src, dst, dscp }
            }
            _ => {
                self.batch.envelopes.push(*envelope);
                Ends::Other(self.batch.envelopes.len() as u32 - 1)
            }
        };
        self.batch.items.push(Item::Datagram { now: self.now, ends, length });
        Ok(())
    }
}
