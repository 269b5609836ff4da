//! Searching short texts, 16 bytes at a time. Unlike `memchr` it is inlined, which on a header line saves most of the time.

use wide::u8x16;

/// A bit for each of the 16 bytes from `start` on that is one of `wanted`.
#[inline(always)]
fn marks<const N: usize>(data: &[u8], start: usize, wanted: [u8; N]) -> u32 {
    let of = |chunk: &[u8; 16]| {
        let chunk = u8x16::from_array(*chunk);
        wanted.iter().fold(u8x16::splat(0), |hits, &byte| hits | chunk.simd_eq(u8x16::splat(byte))).to_bitmask()
    };
    match (data[start..].first_chunk(), data.last_chunk()) {
        (Some(chunk), _) => of(chunk),
        (None, Some(last)) => of(last) >> (start + 16 - data.len()),
        (None, None) => {
            data[start..].iter().rev().fold(0, |bits, byte| bits << 1 | u32::from(wanted.iter().any(|it| it == byte)))
        }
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

/// The place of each line feed.
#[inline(always)]
pub(crate) fn line_ends(data: &[u8]) -> impl Iterator<Item = usize> {
    let (mut next, mut bits) = (0, 0u32);
    std::iter::from_fn(move || {
        while bits == 0 {
            (next < data.len()).then_some(())?;
            (bits, next) = (marks(data, next, [b'\n']), next + 16);
        }
        let place = next - 16 + bits.trailing_zeros() as usize;
        bits &= bits - 1;
        Some(place)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_what_a_plain_search_finds_at_every_length_and_place() {
        for (length, step) in (0..70).flat_map(|length| (1..40).map(move |step| (length, step))) {
            let data: Vec<u8> = (1..=length).map(|place| if place % step == 0 { b'\n' } else { b'a' }).collect();
            let ends: Vec<usize> = (0..length).filter(|&place| data[place] == b'\n').collect();
            assert_eq!(line_ends(&data).collect::<Vec<_>>(), ends);
            for start in 0..=length {
                assert_eq!(find(&data, start, [b'x', b'\n']), ends.iter().copied().find(|&end| end >= start));
            }
        }
    }
}
