//! The half of the work that needs no knowledge of any call: decoding, hashing, and checking a message against its
//! profile. It gives batches, in the order of the packets, which another thread can take to the engine.

use std::net::SocketAddr::V4;
use std::net::SocketAddrV4;
use std::ops::Range;
use std::sync::Arc;

use cdr::{Site, Span, Timestamp, Transport};
use wire::sip::{Field, Message, Outline};
use wire::{Decoder, Envelope, Event, Frame, LinkType, Sink, Skip};

use crate::conformance::{self, Examined};
use crate::leg::Names;
use crate::media::{self, Section};

/// Shorter than any session timer.
const LEAP: Span = Span::secs(60);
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

struct Filling<'a> {
    batch: &'a mut Batch,
    site: &'a Site,
    now: Timestamp,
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

pub struct Intake {
    decoder: Decoder,
    site: Arc<Site>,
    batch: Batch,
    /// The latest time that was believed.
    now: Option<Timestamp>,
    /// A frame that lies far ahead. It could close every call, so it waits for the next to bear it out.
    leap: Option<(Timestamp, LinkType, Vec<u8>)>,
    shift: Option<Span>,
}

impl Intake {
    /// `site` is that of the meter which takes its batches.
    pub fn new(site: Arc<Site>) -> Self {
        Self { decoder: Decoder::default(), site, batch: Batch::default(), now: None, leap: None, shift: None }
    }

    pub fn is_full(&self) -> bool {
        let Batch { items, messages, envelopes, bytes, .. } = &self.batch;
        size_of_val(&items[..]) + size_of_val(&messages[..]) + size_of_val(&envelopes[..]) + bytes.len() >= FULL_BYTES
    }

    /// All that has come since the last time.
    pub fn batch(&mut self) -> &mut Batch {
        self.batch.counters = self.decoder.take_counters();
        &mut self.batch
    }

    /// The same, to give away.
    pub fn take(&mut self) -> Batch {
        let Batch { items, messages, bytes, fields, sections, envelopes, .. } = &self.batch;
        let next = Batch {
            items: Vec::with_capacity(items.len() + 16),
            messages: Vec::with_capacity(messages.len() + 4),
            bytes: Vec::with_capacity(bytes.len() + 2048),
            fields: Vec::with_capacity(fields.len() + 128),
            sections: Vec::with_capacity(sections.len() + 8),
            envelopes: Vec::with_capacity(envelopes.len()),
            ..Batch::default()
        };
        std::mem::replace(self.batch(), next)
    }

    /// For the calls that begin from now on.
    pub fn set_site(&mut self, site: Arc<Site>) {
        self.site = site.clone();
        self.batch.items.push(Item::Site(site));
    }

    /// The wall clock has stepped, and the times that go in have not. A call keeps the clock of its set-up.
    pub fn set_shift(&mut self, shift: Span) {
        if self.shift.replace(shift) != Some(shift) {
            self.batch.items.push(Item::Shift(shift));
        }
    }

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
        decode(&mut self.decoder, &mut Filling { batch: &mut self.batch, site: &self.site, now });
        if self.batch.items.len() == before {
            self.batch.items.push(Item::Time(now));
        }
    }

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
