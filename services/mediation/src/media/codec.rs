//! A payload format's name, small enough to keep without allocating.

use serde::{Deserialize, Serialize};
use wire::scan::{self, Between};

const MAX_NAME: usize = 23;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Payload {
    Audio,
    /// Key presses and tones (RFC 4733).
    Events,
    /// Comfort noise, or a format that no SDP explains.
    Other,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Codec {
    length: u8,
    name: [u8; MAX_NAME],
}

impl Codec {
    /// Format names are ASCII tokens (RFC 4855 §3). The name ends where it stops being one.
    #[inline]
    pub fn named(text: &[u8]) -> Self {
        let end = scan::find(text, 0, (Between(0, b' '), Between(0x7f, 0xff))).unwrap_or(text.len()).min(MAX_NAME);
        let mut name = [0; MAX_NAME];
        name[..end].copy_from_slice(&text[..end]);
        Self { length: end as u8, name }
    }

    fn bytes(&self) -> &[u8] {
        self.name.get(..self.length.into()).unwrap_or_default()
    }

    pub fn name(&self) -> &str {
        str::from_utf8(self.bytes()).unwrap_or_default()
    }

    #[inline(always)]
    pub fn is(&self, name: &str) -> bool {
        wire::is_any_case(self.bytes(), name.as_bytes())
    }

    pub fn is_like(&self, other: &Self) -> bool {
        self == other || self.bytes().eq_ignore_ascii_case(other.bytes())
    }

    #[inline(always)]
    pub fn payload(&self) -> Payload {
        if self.is("telephone-event") {
            Payload::Events
        } else if self.is("") || self.is("CN") || self.is("red") || self.is("tone") || self.is("X-NSE") {
            Payload::Other
        } else {
            Payload::Audio
        }
    }
}
