//! Inside a header's value: lists, addresses and parameters.

use memchr::{memchr, memchr2};

use crate::{bytes, scan};

/// The place after the quoted string that opens at `quote`. An unclosed quote is an ordinary byte.
fn past_quoted(value: &[u8], quote: usize) -> usize {
    let mut place = quote + 1;
    while let Some(found) = value.get(place..).and_then(|rest| memchr2(b'"', b'\\', rest)) {
        if value[place + found] == b'"' {
            return place + found + 1;
        }
        place += found + 2;
    }
    quote + 1
}

/// The first `wanted` that is neither in quotes nor in angle brackets.
fn find_outside(value: &[u8], wanted: u8) -> Option<usize> {
    let mut place = 0;
    loop {
        place = scan::find(value, place, [wanted, b'"', b'<'])?;
        place = match value[place] {
            byte if byte == wanted => return Some(place),
            b'"' => past_quoted(value, place),
            _ => scan::find(value, place, [b'>'])? + 1,
        };
    }
}

fn pieces(value: &[u8], separator: u8) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(value);
    std::iter::from_fn(move || {
        let value = rest?;
        let end = find_outside(value, separator);
        rest = end.map(|end| &value[end + 1..]);
        Some(value[..end.unwrap_or(value.len())].trim_ascii())
    })
}

/// The entries of a comma-separated list.
pub fn entries(value: &[u8]) -> impl Iterator<Item = &[u8]> {
    pieces(value, b',').filter(|entry| !entry.is_empty())
}

/// What stands before the parameters.
pub fn bare_value(value: &[u8]) -> &[u8] {
    pieces(value, b';').next().unwrap_or_default()
}

/// The value of a `;name=value` parameter, without its quotes; empty for a bare `;name`.
pub fn parameter<'a>(value: &'a [u8], name: &str) -> Option<&'a [u8]> {
    // Nearly every tag stands alone like this.
    if let ("tag", Some(tag)) =
        (name, value.strip_prefix(b";tag=").filter(|tag| tag.iter().all(u8::is_ascii_alphanumeric)))
    {
        return Some(tag);
    }
    let mut pairs = pieces(value, b';').map(|pair| bytes::split(pair, b'='));
    let value = pairs.find(|(key, _)| key.trim_ascii_end().eq_ignore_ascii_case(name.as_bytes()))?.1.trim_ascii_start();
    Some(value.strip_prefix(b"\"").and_then(|inner| inner.strip_suffix(b"\"")).unwrap_or(value))
}

/// A URI with the header's parameters, as in From, To and Diversion (RFC 3261 §20.10).
#[derive(Clone, Copy, Debug)]
pub struct Address<'a> {
    pub uri: &'a [u8],
    pub parameters: &'a [u8],
    /// Empty if there is none.
    pub tag: &'a [u8],
}

impl<'a> Address<'a> {
    pub fn parse(value: &'a [u8]) -> Self {
        let (uri, parameters) = match find_outside(value, b'<') {
            Some(open) => bytes::split(&value[open + 1..], b'>'),
            // Without brackets the parameters are the header's, unless they stand before the host.
            None => {
                let host = memchr(b'@', value).filter(|&at| parameter(&value[..at], "tag").is_none()).unwrap_or(0);
                value.split_at(memchr(b';', &value[host..]).map_or(value.len(), |end| host + end))
            }
        };
        Self { uri: uri.trim_ascii(), parameters, tag: parameter(parameters, "tag").unwrap_or_default() }
    }
}
