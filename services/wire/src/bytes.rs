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
#[inline]
pub(crate) fn split(data: &[u8], separator: u8) -> (&[u8], &[u8]) {
    match crate::scan::find(data, 0, [separator]) {
        Some(place) => (&data[..place], &data[place + 1..]),
        None => (data, &[]),
    }
}

pub(crate) fn words(data: &[u8]) -> impl Iterator<Item = &[u8]> {
    data.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

pub(crate) fn starts_with_any_case(data: &[u8], prefix: &[u8]) -> bool {
    data.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix))
}

/// The decimal number that `text` starts with, if it fits.
pub(crate) fn number<T: TryFrom<u64>>(text: &[u8]) -> Option<T> {
    let text = text.trim_ascii_start();
    text.first().filter(|byte| byte.is_ascii_digit())?;
    let mut digits = text.iter().take_while(|byte| byte.is_ascii_digit());
    digits.try_fold(0u64, |sum, digit| sum.checked_mul(10)?.checked_add((digit - b'0').into()))?.try_into().ok()
}
