//! SIP over WebSocket (RFC 7118, RFC 6455 §5).

use super::framing::{Found, MAX_MESSAGE, Unit};
use crate::bytes::{array, at_most, be16};
use crate::{Skip, sip};

const FINAL: u8 = 0x80;

struct Frame<'a> {
    /// The final bit and the opcode.
    kind: u8,
    mask: [u8; 4],
    /// As much of the payload as has come.
    payload: &'a [u8],
    /// With the header.
    length: usize,
}

impl<'a> Frame<'a> {
    fn parse(data: &'a [u8]) -> Option<Self> {
        let [kind, second] = array(data, 0).ok()?;
        let (size, mut offset) = match second & 0x7f {
            126 => (be16(data, 2).ok()?.into(), 4),
            127 => (
                usize::try_from(u64::from_be_bytes(array(data, 2).ok()?)).ok().filter(|&size| size <= MAX_MESSAGE)?,
                10,
            ),
            size => (size.into(), 2),
        };
        let mut mask = [0; 4];
        if second & 0x80 != 0 {
            mask = array(data, offset).ok()?;
            offset += 4;
        }
        Some(Self { kind, mask, payload: at_most(&data[offset..], size), length: offset + size })
    }

    fn unmasked(&self) -> impl Iterator<Item = u8> {
        self.payload.iter().zip(self.mask.into_iter().cycle()).map(|(byte, mask)| byte ^ mask)
    }

    fn is_control(&self) -> bool {
        matches!(self.kind, 0x88..=0x8a)
    }
}

/// The handshake, control frame or whole message at the start of `data`.
pub(super) fn unit(data: &[u8], aligned: bool) -> Found<'_> {
    if data.starts_with(b"GET ") || data.starts_with(b"HTTP/1.1 101") {
        let head = &data[..sip::head_length(data).unwrap_or(0)];
        let says = |word: &[u8]| head.windows(word.len()).any(|part| part.eq_ignore_ascii_case(word));
        let reason =
            if data[0] == b'H' && says(b"permessage-deflate") { Skip::CompressedWebSocket } else { Skip::Control };
        return if says(b"websocket") { Found::Whole(head.len(), Unit::Filler(reason)) } else { Found::Nothing };
    }
    match Frame::parse(data) {
        Some(frame) if aligned && frame.is_control() && frame.length <= data.len() => {
            Found::Whole(frame.length, Unit::Filler(Skip::KeepAlive))
        }
        Some(frame) if matches!(frame.kind & !FINAL, 1 | 2) => message(data, aligned),
        _ => Found::Nothing,
    }
}

/// Joins a data frame and its continuations. Control frames may stand between them.
fn message(data: &[u8], aligned: bool) -> Found<'_> {
    let mut payload = Vec::new();
    let mut offset = 0;
    let mut whole = false;
    while let Some(frame) = data.get(offset..).filter(|_| !whole).and_then(Frame::parse) {
        if !frame.is_control() {
            if offset > 0 && frame.kind & !FINAL != 0 {
                return Found::Nothing;
            }
            payload.extend(frame.unmasked());
            whole = frame.kind & FINAL != 0;
        }
        offset += frame.length;
    }
    let whole = whole && offset <= data.len();
    match sip::starts_a_message(payload.trim_ascii_start()) {
        true if whole => Found::Whole(offset, Unit::WebSocket(payload)),
        true if offset <= MAX_MESSAGE => Found::Beginning,
        false if whole && aligned && payload.trim_ascii().is_empty() => {
            Found::Whole(offset, Unit::Filler(Skip::KeepAlive))
        }
        _ => Found::Nothing,
    }
}
