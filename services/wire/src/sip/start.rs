//! The first line of a message.

use memchr::memmem;

use super::usual;
use crate::bytes::{self, is_any_case, starts_with_any_case};

const VERSION: &[u8] = b"SIP/2.0";

/// The methods that change a call. Every other is `Other`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Invite,
    Ack,
    Bye,
    Cancel,
    Update,
    Prack,
    Info,
    Other,
}

/// IANA's registry. PRACK stands before ACK, which is its tail.
const METHODS: [(&[u8], Method); 14] = [
    (b"INVITE", Method::Invite),
    (b"PRACK", Method::Prack),
    (b"ACK", Method::Ack),
    (b"BYE", Method::Bye),
    (b"CANCEL", Method::Cancel),
    (b"UPDATE", Method::Update),
    (b"INFO", Method::Info),
    (b"OPTIONS", Method::Other),
    (b"REGISTER", Method::Other),
    (b"NOTIFY", Method::Other),
    (b"SUBSCRIBE", Method::Other),
    (b"PUBLISH", Method::Other),
    (b"REFER", Method::Other),
    (b"MESSAGE", Method::Other),
];

impl Method {
    #[inline(always)]
    pub(super) fn named(name: &[u8]) -> Self {
        match name {
            b"INVITE" => Self::Invite,
            b"ACK" => Self::Ack,
            b"BYE" => Self::Bye,
            _ => METHODS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map_or(Self::Other, |it| it.1),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start<'a> {
    Request { method: &'a [u8], uri: &'a [u8] },
    Response { status: u16 },
}

impl<'a> Start<'a> {
    pub(super) fn parse(line: &'a [u8]) -> Option<Self> {
        let (first, rest) = bytes::split(line.trim_ascii_end(), b' ');
        if is_any_case(first, VERSION) {
            return bytes::number(rest)
                .filter(|status| (100..700).contains(status))
                .map(|status| Self::Response { status });
        }
        let (uri, version) = rest.split_at_checked(rest.len().checked_sub(VERSION.len())?)?;
        let is_token =
            !first.is_empty() && first.iter().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(byte));
        let fits = is_token && uri.ends_with(b" ") && is_any_case(version, VERSION);
        fits.then(|| Self::Request { method: first, uri: uri.trim_ascii() })
    }
}

/// Whether `data` begins like a status line, or like a request to a URI. The line need not be whole.
#[inline]
pub(crate) fn starts_a_message(data: &[u8]) -> bool {
    usual::starts_a_message(data) || starts_any_message(data)
}

pub(super) fn starts_any_message(data: &[u8]) -> bool {
    let length = data.iter().take(24).take_while(|byte| byte.is_ascii_alphabetic()).count();
    match &data[length..] {
        [b'/', ..] => starts_with_any_case(data, b"SIP/2.0 ") && data.get(8).is_some_and(u8::is_ascii_digit),
        [b' ', uri @ ..] if length >= 3 => {
            let uri = uri.trim_ascii_start();
            let uri = uri.strip_prefix(b"<").unwrap_or(uri);
            [&b"sip:"[..], b"sips:", b"tel:", b"urn:"].iter().any(|scheme| starts_with_any_case(uri, scheme))
        }
        _ => false,
    }
}

/// Where the first start line in `data` begins. It may follow a body that has no final line break.
pub(crate) fn find_start(data: &[u8]) -> Option<usize> {
    memmem::find_iter(data, VERSION).find_map(|version| {
        if starts_a_message(&data[version..]) {
            return Some(version);
        }
        let before = data[..version].strip_suffix(b" ")?;
        let before = &before[..before.iter().rposition(u8::is_ascii_whitespace)?];
        let (method, _) = METHODS.iter().find(|(method, _)| before.ends_with(method))?;
        Some(before.len() - method.len())
    })
}
