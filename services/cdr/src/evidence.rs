//! A call's SIP messages with their times.
//!
//! Packed, a trace is a version byte and then, deflated, the number of messages that were left out and each message:
//! its time in microseconds, its transport, both ends as an IPv6 address and a port, its length and its bytes.
//! Numbers are big-endian, and an IPv4 address is mapped.

use std::cell::RefCell;
use std::io::Read;
use std::net::{IpAddr, Ipv6Addr, SocketAddr};

use flate2::{Compress, Compression, FlushCompress};
use serde::{Deserialize, Serialize};

use crate::{Span, Timestamp, Transport};

const FORMAT_VERSION: u8 = 1;
pub const MAX_MESSAGES: usize = 100;
pub const MAX_BYTES: usize = 64 << 10;
pub const MAX_MESSAGE_BYTES: usize = 16 << 10;
/// No packed trace is larger.
pub const MAX_PACKED_BYTES: usize = 2 * MAX_BYTES;
/// When a trace is full, messages after these go, the oldest first. So it keeps the set-up and the end.
const KEPT_FIRST: usize = 20;
/// A mirror's copy comes sooner than this, and a retransmission later.
const COPY: Span = Span::millis(100);
/// Their indices are part of the format.
const TRANSPORTS: [Transport; 4] = [Transport::Udp, Transport::Tcp, Transport::Sctp, Transport::WebSocket];

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct TracedMessage {
    pub at: Timestamp,
    pub src: SocketAddr,
    pub dst: SocketAddr,
    pub transport: Transport,
    /// The message, with its secrets blanked.
    #[serde(with = "serde_bytes")]
    pub data: Vec<u8>,
}

impl TracedMessage {
    pub fn repeats(&self, other: &Self) -> bool {
        (self.src, self.dst, &self.data) == (other.src, other.dst, &other.data)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Trace {
    /// The messages in the order of their times.
    pub messages: Vec<TracedMessage>,
    /// How many messages were left out because the trace was full.
    pub omitted: u32,
}

impl Trace {
    pub fn bytes(&self) -> usize {
        self.messages.iter().map(|message| message.data.len()).sum()
    }

    pub fn add(&mut self, mut message: TracedMessage) {
        message.data.truncate(MAX_MESSAGE_BYTES);
        let mut recent = self.messages.iter().rev().take_while(|known| message.at - known.at < COPY);
        if recent.any(|known| known.repeats(&message)) {
            return;
        }
        self.messages.insert(self.messages.partition_point(|known| known.at <= message.at), message);
        while self.messages.len() > MAX_MESSAGES || self.bytes() > MAX_BYTES {
            self.messages.remove(KEPT_FIRST.min(self.messages.len() / 2));
            self.omitted = self.omitted.saturating_add(1);
        }
    }

    /// The fuller of two probes' traces, with the messages that only the other saw.
    pub fn merged(self, other: Self) -> Self {
        let (mut fuller, rest) =
            if (self.messages.len(), &self) >= (other.messages.len(), &other) { (self, other) } else { (other, self) };
        let unseen: Vec<_> = rest
            .messages
            .into_iter()
            .filter(|message| !fuller.messages.iter().any(|known| known.repeats(message)))
            .collect();
        unseen.into_iter().for_each(|message| fuller.add(message));
        fuller
    }

    pub fn pack(&self) -> Vec<u8> {
        thread_local! {
            // The compressor is reused, because setting one up takes longer than packing a call.
            static DEFLATE: RefCell<Compress> = RefCell::new(Compress::new(Compression::fast(), false));
        }
        let mut plain = Vec::with_capacity(self.bytes() + 64 * self.messages.len() + 4);
        plain.extend(self.omitted.to_be_bytes());
        for message in &self.messages {
            plain.extend(message.at.micros().to_be_bytes());
            plain.push(TRANSPORTS.iter().position(|&known| known == message.transport).unwrap_or(0) as u8);
            for end in [message.src, message.dst] {
                plain.extend(match end.ip() {
                    IpAddr::V4(address) => address.to_ipv6_mapped().octets(),
                    IpAddr::V6(address) => address.octets(),
                });
                plain.extend(end.port().to_be_bytes());
            }
            plain.extend((message.data.len() as u32).to_be_bytes());
            plain.extend_from_slice(&message.data);
        }
        // With this much capacity, deflating cannot fail.
        let mut packed = Vec::with_capacity(plain.len() + plain.len() / 8 + 128);
        packed.push(FORMAT_VERSION);
        DEFLATE.with_borrow_mut(|deflate| {
            deflate.reset();
            let _ = deflate.compress_vec(&plain, &mut packed, FlushCompress::Finish);
        });
        packed.shrink_to_fit();
        packed
    }

    /// `None` if it is damaged, or of a later version.
    pub fn unpack(packed: &[u8]) -> Option<Self> {
        fn take<const N: usize>(rest: &mut &[u8]) -> Option<[u8; N]> {
            rest.split_off(..N)?.try_into().ok()
        }
        let mut plain = Vec::new();
        let deflated = flate2::bufread::DeflateDecoder::new(packed.strip_prefix(&[FORMAT_VERSION])?);
        deflated.take(MAX_PACKED_BYTES as u64).read_to_end(&mut plain).ok()?;
        let rest = &mut &plain[..];
        let mut trace = Self { omitted: u32::from_be_bytes(take(rest)?), messages: Vec::new() };
        while !rest.is_empty() && trace.messages.len() < MAX_MESSAGES {
            let at = Timestamp::from_micros(i64::from_be_bytes(take(rest)?));
            let [transport] = take(rest)?;
            let mut end = || {
                Some(SocketAddr::new(Ipv6Addr::from(take::<16>(rest)?).to_canonical(), u16::from_be_bytes(take(rest)?)))
            };
            let src = end()?;
            let dst = end()?;
            let length = u32::from_be_bytes(take(rest)?) as usize;
            let data = rest.split_off(..length).filter(|_| length <= MAX_MESSAGE_BYTES)?.to_vec();
            trace.messages.push(TracedMessage {
                at,
                src,
                dst,
                transport: *TRANSPORTS.get(usize::from(transport))?,
                data,
            });
        }
        Some(trace)
    }
}
