//! Inside a header's value: lists, addresses and parameters.

use memchr::{memchr, memchr2};

use crate::bytes;
use crate::scan;

/// The offset after the quoted string that opens at `quote`. An unclosed quote is an ordinary byte.
fn past_quoted(value: &[u8], quote: usize) -> usize {
    let mut offset = quote + 1;
    while let Some(found) = value.get(offset..).and_then(|rest| memchr2(b'"', b'\\', rest)) {
        if value[offset + found] == b'"' {
            return offset + found + 1;
        }
        offset += found + 2;
    }
    quote + 1
}

/// The first `wanted` from `offset` on that is neither in quotes nor in angle brackets.
#[inline(always)]
fn find_outside(value: &[u8], mut offset: usize, wanted: u8) -> Option<usize> {
    loop {
        offset = scan::find(value, offset, [wanted, b'"', b'<'])?;
        offset = match value[offset] {
            byte if byte == wanted => return Some(offset),
            b'"' => past_quoted(value, offset),
            _ => scan::find(value, offset, [b'>'])? + 1,
        };
    }
}

/// What stands between the separators, untrimmed.
struct Pieces<'a, const SEPARATOR: u8> {
    value: &'a [u8],
    start: usize,
}

impl<'a, const SEPARATOR: u8> Iterator for Pieces<'a, SEPARATOR> {
    type Item = &'a [u8];

    #[inline(always)]
    fn next(&mut self) -> Option<&'a [u8]> {
        let any = scan::find(self.value, self.start, [SEPARATOR]);
        let end = any.and_then(|_| find_outside(self.value, self.start, SEPARATOR)).unwrap_or(self.value.len());
        self.value.get(std::mem::replace(&mut self.start, end + 1)..end)
    }
}

/// The entries of a comma-separated list.
#[inline]
pub fn entries(value: &[u8]) -> impl Iterator<Item = &[u8]> {
    Pieces::<b','> { value, start: 0 }.map(bytes::trim).filter(|entry| !entry.is_empty())
}

/// What stands before the parameters.
pub fn bare_value(value: &[u8]) -> &[u8] {
    bytes::trim(&value[..find_outside(value, 0, b';').unwrap_or(value.len())])
}

/// The value of a `;name=value` parameter, without its quotes; empty for a bare `;name`.
pub fn parameter<'a>(value: &'a [u8], name: &str) -> Option<&'a [u8]> {
    let name = name.as_bytes();
    for pair in (Pieces::<b';'> { value, start: usize::from(value.first() == Some(&b';')) }) {
        let pair = pair.trim_ascii_start();
        let value = match bytes::starts_with_any_case(pair, name).then(|| pair[name.len()..].trim_ascii()) {
            Some([b'=', value @ ..]) => value.trim_ascii_start(),
            Some(bare @ []) => bare,
            _ => continue,
        };
        return Some(if let [b'"', inner @ .., b'"'] = value { inner } else { value });
    }
    None
}

/// Its number and its method.
pub(super) fn cseq(value: &[u8]) -> Option<(u64, &[u8])> {
    let (number, rest) = bytes::word(value);
    bytes::number(number).zip(Some(bytes::word(rest).0).filter(|method| !method.is_empty()))
}

/// That of a Via header's first entry; empty if it has none.
pub(super) fn branch(via: &[u8]) -> &[u8] {
    entries(via).next().and_then(|first| parameter(first, "branch")).unwrap_or_default()
}

/// Whom From or To names.
#[derive(Debug, PartialEq)]
pub struct Party<'a> {
    pub uri: &'a [u8],
    /// Empty if there is none.
    pub tag: &'a [u8],
}

impl<'a> Party<'a> {
    #[inline(never)]
    pub(super) fn of(value: &'a [u8]) -> Self {
        let Address { uri, parameters } = Address::parse(value);
        Self { uri, tag: parameter(parameters, "tag").unwrap_or_default() }
    }
}

/// A URI with the header's parameters, as in From, To and Diversion (RFC 3261 §20.10).
#[derive(Clone, Copy, Debug)]
pub struct Address<'a> {
    pub uri: &'a [u8],
    pub parameters: &'a [u8],
}

impl<'a> Address<'a> {
    #[inline]
    pub fn parse(value: &'a [u8]) -> Self {
        let (uri, parameters) =
            if let [b'<', rest @ ..] = value { bytes::split(rest, b'>') } else { Self::split_any(value) };
        Self { uri: bytes::trim(uri), parameters }
    }

    fn split_any(value: &'a [u8]) -> (&'a [u8], &'a [u8]) {
        match find_outside(value, 0, b'<') {
            Some(open) => bytes::split(&value[open + 1..], b'>'),
            // Without brackets the parameters are the header's, unless they stand before the host.
            None => {
                let host = memchr(b'@', value).filter(|&at| parameter(&value[..at], "tag").is_none()).unwrap_or(0);
                value.split_at(memchr(b';', &value[host..]).map_or(value.len(), |end| host + end))
            }
        }
    }
}
