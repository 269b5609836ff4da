//! Searching short texts, 16 bytes at a time. Unlike `memchr` it is inlined, which on a header line saves most of the time.

use wide::u8x16;

#[inline(always)]
fn marks_of<const N: usize>(chunk: &[u8; 16], wanted: [u8; N]) -> u32 {
    let chunk = u8x16::from_array(*chunk);
    wanted.iter().fold(u8x16::splat(0), |hits, &byte| hits | chunk.simd_eq(u8x16::splat(byte))).to_bitmask()
}

/// A bit for each of the 16 bytes from `start` on that is one of `wanted`.
#[inline(always)]
fn marks<const N: usize>(data: &[u8], start: usize, wanted: [u8; N]) -> u32 {
    if let Some(chunk) = data[start..].first_chunk() {
        marks_of(chunk, wanted)
    } else if let Some(last) = data.last_chunk() {
        marks_of(last, wanted) >> (start + 16 - data.len())
    } else if let Some((first, last)) = data.first_chunk().zip(data.last_chunk()) {
        let both = u128::from(u64::from_le_bytes(*first)) | u128::from(u64::from_le_bytes(*last)) << 64;
        let bits = marks_of(&both.to_le_bytes(), wanted);
        (bits & 0xff | bits >> 8 << (data.len() - 8)) >> start
    } else {
        data[start..].iter().rev().fold(0, |bits, byte| bits << 1 | u32::from(wanted.iter().any(|it| it == byte)))
    }
}

/// The place of the first of `wanted` at `start` or later.
#[inline(always)]
pub(crate) fn find<const N: usize>(data: &[u8], mut start: usize, wanted: [u8; N]) -> Option<usize> {
    while start < data.len() {
        match marks(data, start, wanted) {
            0 => start += 16,
            bits => return Some(start + bits.trailing_zeros() as usize),
        }
    }
    None
}

/// A bit for each line feed among the 64 bytes from `start` on.
#[inline(always)]
fn line_feeds(data: &[u8], start: usize) -> u64 {
    let of = |block: &[u8; 64]| {
        block.as_chunks().0.iter().rev().fold(0, |bits, chunk| bits << 16 | u64::from(marks_of(chunk, [b'\n'])))
    };
    match (data[start..].first_chunk(), data.last_chunk()) {
        (Some(block), _) => of(block),
        (None, Some(last)) => of(last) >> (start + 64 - data.len()),
        (None, None) => few_line_feeds(&data[start..]),
    }
}

#[cold]
fn few_line_feeds(data: &[u8]) -> u64 {
    data.iter().rev().fold(0, |bits, &byte| bits << 1 | u64::from(byte == b'\n'))
}

/// The place of each line feed.
#[inline(always)]
pub(crate) fn line_ends(data: &[u8]) -> LineEnds<'_> {
    LineEnds { data, next: 0, bits: 0 }
}

pub(crate) struct LineEnds<'a> {
    data: &'a [u8],
    /// Where the block after that of `bits` starts.
    next: usize,
    bits: u64,
}

impl Iterator for LineEnds<'_> {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        while self.bits == 0 {
            (self.next < self.data.len()).then_some(())?;
            (self.bits, self.next) = (line_feeds(self.data, self.next), self.next + 64);
        }
        let place = self.next - 64 + self.bits.trailing_zeros() as usize;
        self.bits &= self.bits - 1;
        Some(place)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_what_a_plain_search_finds_at_every_length_and_place() {
        for (length, step) in (0..200).flat_map(|length| (1..40).map(move |step| (length, step))) {
            let data: Vec<u8> = (1..=length).map(|place| if place % step == 0 { b'\n' } else { b'a' }).collect();
            let ends: Vec<usize> = (0..length).filter(|&place| data[place] == b'\n').collect();
            assert_eq!(line_ends(&data).collect::<Vec<_>>(), ends);
            for start in 0..=length {
                assert_eq!(find(&data, start, [b'x', b'\n']), ends.iter().copied().find(|&end| end >= start));
            }
        }
    }
}
