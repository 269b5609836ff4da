//! Searching short texts, 16 bytes at a time. Unlike `memchr` it is inlined, which on a header line saves most of the time.

use std::num::NonZero;

use wide::u8x16;

/// A set of bytes.
pub trait Wanted: Copy {
    /// All bits are set in the lanes that hold one.
    fn among(self, chunk: u8x16) -> u8x16;
    fn has(self, byte: u8) -> bool;
}

impl<const N: usize> Wanted for [u8; N] {
    #[inline(always)]
    fn among(self, chunk: u8x16) -> u8x16 {
        self.iter().fold(u8x16::splat(0), |hits, &byte| hits | chunk.simd_eq(u8x16::splat(byte)))
    }

    #[inline(always)]
    fn has(self, byte: u8) -> bool {
        self.iter().fold(false, |found, &it| found | (it == byte))
    }
}

/// From the one to the other, both included.
#[derive(Clone, Copy)]
pub struct Between(pub u8, pub u8);

impl Wanted for Between {
    #[inline(always)]
    fn among(self, chunk: u8x16) -> u8x16 {
        let above = chunk - u8x16::splat(self.0);
        above.min(u8x16::splat(self.1 - self.0)).simd_eq(above)
    }

    #[inline(always)]
    fn has(self, byte: u8) -> bool {
        (self.0..=self.1).contains(&byte)
    }
}

impl<One: Wanted, Other: Wanted> Wanted for (One, Other) {
    #[inline(always)]
    fn among(self, chunk: u8x16) -> u8x16 {
        self.0.among(chunk) | self.1.among(chunk)
    }

    #[inline(always)]
    fn has(self, byte: u8) -> bool {
        self.0.has(byte) || self.1.has(byte)
    }
}

/// A bit for each byte that is one of `wanted`.
#[inline(always)]
pub fn marks_of(chunk: &[u8; 16], wanted: impl Wanted) -> u32 {
    wanted.among(u8x16::from_array(*chunk)).to_bitmask()
}

/// The offset of the first of `wanted` at `start` or later.
#[inline(always)]
pub fn find(data: &[u8], start: usize, wanted: impl Wanted) -> Option<usize> {
    let mut rest = data.get(start..)?;
    while let Some((chunk, later)) = rest.split_first_chunk() {
        if let Some(bits) = NonZero::new(marks_of(chunk, wanted)) {
            return Some(data.len() - rest.len() + bits.trailing_zeros() as usize);
        }
        rest = later;
    }
    let offset = match data.last_chunk() {
        Some(last) => NonZero::new(marks_of(last, wanted) >> (16 - rest.len()))?.trailing_zeros() as usize,
        None => rest.iter().position(|&byte| wanted.has(byte))?,
    };
    Some(data.len() - rest.len() + offset)
}

/// A short text is looked at by its two ends, which overlap.
#[inline(always)]
pub fn has_any(data: &[u8], wanted: impl Wanted) -> bool {
    let halves = |first: u64, last: u64| (u128::from(first) << 64 | u128::from(last)).to_le_bytes();
    if let Some(last) = data.last_chunk() {
        let chunks = data.as_chunks().0.iter();
        chunks.fold(marks_of(last, wanted), |marks, chunk| marks | marks_of(chunk, wanted)) != 0
    } else if let Some((&first, &last)) = data.first_chunk().zip(data.last_chunk()) {
        marks_of(&halves(u64::from_le_bytes(first), u64::from_le_bytes(last)), wanted) != 0
    } else if let Some((&first, &last)) = data.first_chunk().zip(data.last_chunk()) {
        let both = u64::from(u32::from_le_bytes(first)) << 32 | u64::from(u32::from_le_bytes(last));
        marks_of(&halves(both, both), wanted) != 0
    } else {
        data.iter().any(|&byte| wanted.has(byte))
    }
}

/// Of the first line, without its line feed.
#[inline(always)]
pub fn line_length(data: &[u8]) -> usize {
    find(data, 0, [b'\n']).unwrap_or(data.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_set_is_the_same_at_every_length_and_offset() {
        for (byte, length) in (0..=u8::MAX).flat_map(|byte| (1..40).map(move |length| (byte, length))) {
            for offset in 0..length {
                let mut data = vec![b'a'; length];
                let wanted = (Between(b'A', b'Z'), (Between(0, b' '), [b';']));
                data[offset] = byte;
                let is_wanted = byte.is_ascii_uppercase() || byte <= b' ' || byte == b';';
                assert_eq!((has_any(&data, wanted), find(&data, 0, wanted)), (is_wanted, is_wanted.then_some(offset)));
            }
        }
    }

    #[test]
    fn it_finds_what_a_plain_search_finds_at_every_length_and_offset() {
        for (length, step) in (0..200).flat_map(|length| (1..40).map(move |step| (length, step))) {
            let data: Vec<u8> = (1..=length).map(|offset| if offset % step == 0 { b'\n' } else { b'a' }).collect();
            let ends: Vec<usize> = (0..length).filter(|&offset| data[offset] == b'\n').collect();
            for start in 0..=length {
                assert_eq!(find(&data, start, [b'x', b'\n']), ends.iter().copied().find(|&end| end >= start));
            }
        }
    }
}
