//! ITU-T ISUP messages (Q.763) as SIP-I carries them: from the message type on, without a circuit code.

use cdr::IsupNumber;

#[derive(Debug, PartialEq)]
pub enum Message {
    Iam(Iam),
    /// ACM or CPG.
    Progress {
        /// Tones or an announcement are being played.
        in_band: bool,
    },
    /// ANM or CON.
    Answer {
        connected: Option<IsupNumber>,
    },
    Release {
        cause: u8,
    },
}

#[derive(Debug, PartialEq)]
pub struct Iam {
    pub international: bool,
    pub category: u8,
    /// The medium is unrestricted 64 kbit/s.
    pub data_call: bool,
    pub calling: Option<IsupNumber>,
    pub presentation_restricted: bool,
    /// The party that last diverted the call.
    pub redirecting: Option<IsupNumber>,
    pub redirection_reason: Option<u8>,
}

const CALLING_NUMBER: u8 = 0x0a;
const REDIRECTING_NUMBER: u8 = 0x0b;
const REDIRECTION_INFORMATION: u8 = 0x13;
const CONNECTED_NUMBER: u8 = 0x21;
const OPTIONAL_BACKWARD_INDICATORS: u8 = 0x29;

pub fn parse(body: &[u8]) -> Option<Message> {
    let in_band = |pointer: usize| matches!(optional(body, pointer, OPTIONAL_BACKWARD_INDICATORS), Some([bits, ..]) if bits & 1 == 1);
    let connected = |pointer: usize| optional(body, pointer, CONNECTED_NUMBER).and_then(number);
    Some(match *body {
        [0x01, _, forward, _, category, medium, _, _, ..] => {
            let calling = optional(body, 7, CALLING_NUMBER);
            Message::Iam(Iam {
                international: forward & 1 == 1,
                category,
                data_call: medium == 2,
                calling: calling.and_then(number),
                presentation_restricted: calling.and_then(presentation) == Some(1),
                redirecting: optional(body, 7, REDIRECTING_NUMBER).and_then(number),
                redirection_reason: optional(body, 7, REDIRECTION_INFORMATION)
                    .and_then(|value| Some(value.get(1)? >> 4)),
            })
        }
        [0x06, ..] => Message::Progress { in_band: in_band(3) },
        [0x2c, event, ..] => Message::Progress { in_band: event & 0x7f == 3 || in_band(2) },
        [0x07, ..] => Message::Answer { connected: connected(3) },
        [0x09, ..] => Message::Answer { connected: connected(1) },
        [0x0c, pointer, ..] => {
            let (&length, rest) = body.get(1 + usize::from(pointer)..)?.split_first()?;
            // A clear extension bit announces a recommendation byte before the cause (Q.850 §2.1).
            match rest.get(..length.into())? {
                [0x80..=0xff, cause, ..] | [0..0x80, _, cause, ..] => Message::Release { cause: cause & 0x7f },
                _ => return None,
            }
        }
        _ => return None,
    })
}

/// An optional parameter. `pointer` is the offset of the pointer to them, which counts from itself.
fn optional(body: &[u8], pointer: usize, wanted: u8) -> Option<&[u8]> {
    let offset = body.get(pointer).filter(|&&offset| offset != 0)?;
    let mut rest = body.get(pointer + usize::from(*offset)..)?;
    while let [code @ 1..=255, length, tail @ ..] = rest {
        let (value, next) = tail.split_at_checked((*length).into())?;
        if *code == wanted {
            return Some(value);
        }
        rest = next;
    }
    None
}

/// 0 allowed, 1 restricted, 2 not available.
fn presentation(parameter: &[u8]) -> Option<u8> {
    Some(parameter.get(1)? >> 2 & 3)
}

fn number(parameter: &[u8]) -> Option<IsupNumber> {
    let [first, _, packed @ ..] = parameter else { return None };
    let count = (packed.len() * 2).saturating_sub((first >> 7).into());
    let digits: String = bcd(packed).take(count).collect();
    (!digits.is_empty() && presentation(parameter) != Some(2)).then_some(IsupNumber { digits, nature: first & 0x7f })
}

/// Digits packed low nibble first. F ends them.
pub fn bcd(packed: &[u8]) -> impl Iterator<Item = char> {
    let nibbles = packed.iter().flat_map(|byte| [byte & 15, byte >> 4]).take_while(|&nibble| nibble != 15);
    nibbles.map(|nibble| char::from(b"0123456789ABCDE"[usize::from(nibble)]))
}

/// The `cpc` name of a calling party's category (ETSI ES 283 027 annex ZA, 3GPP TS 24.229).
pub fn category_name(category: u8) -> &'static str {
    match category {
        1..=5 => "operator",
        10 => "ordinary",
        11 | 14 => "priority",
        12 => "data",
        13 => "test",
        15 => "payphone",
        16 => "mobile-hplmn",
        17 => "mobile-vplmn",
        _ => "unknown",
    }
}

/// The Diversion name of a redirecting reason (RFC 5806 §9.1).
pub fn redirection_name(reason: u8) -> &'static str {
    match reason {
        1 => "user-busy",
        2 => "no-answer",
        3 => "unconditional",
        4 | 5 => "deflection",
        6 => "unavailable",
        _ => "unknown",
    }
}
