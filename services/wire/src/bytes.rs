//! Reading bytes without panicking.

use crate::Skip;

pub(crate) fn array<const N: usize>(data: &[u8], offset: usize) -> Result<[u8; N], Skip> {
    data.get(offset..).and_then(<[u8]>::first_chunk).copied().ok_or(Skip::Malformed)
}

pub(crate) fn be16(data: &[u8], offset: usize) -> Result<u16, Skip> {
    array(data, offset).map(u16::from_be_bytes)
}

pub(crate) fn be32(data: &[u8], offset: usize) -> Result<u32, Skip> {
    array(data, offset).map(u32::from_be_bytes)
}

pub(crate) fn after(data: &[u8], offset: usize) -> Result<&[u8], Skip> {
    data.get(offset..).ok_or(Skip::Malformed)
}

/// The first `length` bytes, or all that were captured.
pub(crate) fn at_most(data: &[u8], length: usize) -> &[u8] {
    &data[..length.min(data.len())]
}

/// What stands before and after the first `separator`.
#[inline(always)]
pub(crate) fn split(data: &[u8], separator: u8) -> (&[u8], &[u8]) {
    match crate::scan::find(data, 0, [separator]) {
        Some(offset) => (&data[..offset], &data[offset + 1..]),
        None => (data, &[]),
    }
}

/// Without the white space around it, which is mostly none, or that of a header's value.
#[inline(always)]
pub(crate) fn trim(text: &[u8]) -> &[u8] {
    #[inline(never)]
    fn slowly(text: &[u8]) -> &[u8] {
        text.trim_ascii()
    }
    match text {
        [b' ', inner @ .., b'\r'] if matches!(inner, [b'!'..=0xff, .., b'!'..=0xff] | [b'!'..=0xff]) => inner,
        [b'!'..=0xff, .., b'!'..=0xff] => text,
        _ => slowly(text),
    }
}

/// The first word, and what follows it.
#[inline]
pub(crate) fn word(text: &[u8]) -> (&[u8], &[u8]) {
    let text = text.trim_ascii_start();
    text.split_at(text.iter().position(u8::is_ascii_whitespace).unwrap_or(text.len()))
}

pub(crate) fn words(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let first;
        (first, text) = word(text);
        Some(first).filter(|first| !first.is_empty())
    })
}

/// Nearly all equipment writes `known` as we do, and an exact comparison takes whole words at a time.
#[inline(always)]
pub fn is_any_case(text: &[u8], known: &[u8]) -> bool {
    #[inline(never)]
    fn slowly(text: &[u8], known: &[u8]) -> bool {
        text.eq_ignore_ascii_case(known)
    }
    let starts_alike = || text.first().map(|byte| byte | 0x20) == known.first().map(|byte| byte | 0x20);
    text.len() == known.len() && (text == known || starts_alike() && slowly(text, known))
}

#[inline(always)]
pub(crate) fn starts_with_any_case(data: &[u8], prefix: &[u8]) -> bool {
    data.get(..prefix.len()).is_some_and(|start| is_any_case(start, prefix))
}

/// The decimal number that `text` starts with, if it fits.
#[inline]
pub(crate) fn number<T: TryFrom<u64>>(text: &[u8]) -> Option<T> {
    let [first @ b'0'..=b'9', rest @ ..] = text.trim_ascii_start() else { return None };
    let mut digits = rest.iter().map_while(|byte| byte.checked_sub(b'0').filter(|&digit| digit < 10));
    let append = |sum: u64, digit: u8| (sum < u64::MAX / 10).then(|| sum * 10 + u64::from(digit));
    digits.try_fold(u64::from(first - b'0'), append)?.try_into().ok()
}
