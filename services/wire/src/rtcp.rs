//! RTCP sender and receiver reports (RFC 3550 §6.4), as far as they show the round trip.

use crate::bytes::{at_most, be16, be32};

/// Tells RTCP from RTP on a shared port (RFC 5761 §4).
pub fn is_rtcp(data: &[u8]) -> bool {
    matches!(data, [0x80..0xc0, 192..=223, _, _, _, _, _, _, ..])
}

#[derive(Debug, PartialEq)]
pub enum Report {
    /// A sender report, with the middle 32 bits of its NTP time.
    Sent { stamp: u32 },
    /// A report block that answers the sender report `stamp`, after holding it for `delay` 65,536ths of a second.
    Echo { stamp: u32, delay: u32 },
}

/// Calls `take` for each report in a compound packet.
pub fn reports(mut data: &[u8], mut take: impl FnMut(Report)) {
    while let ([first @ 0x80..0xc0, kind, ..], Ok(words)) = (data, be16(data, 2)) {
        let packet = at_most(data, 4 * (usize::from(words) + 1));
        let blocks = match (kind, be32(packet, 10)) {
            (200, Ok(stamp)) => {
                take(Report::Sent { stamp });
                packet.get(28..)
            }
            (201, _) => packet.get(8..),
            _ => None,
        };
        for block in blocks.unwrap_or_default().chunks_exact(24).take((first & 31).into()) {
            if let (Ok(stamp @ 1..), Ok(delay)) = (be32(block, 16), be32(block, 20)) {
                take(Report::Echo { stamp, delay });
            }
        }
        data = &data[packet.len()..];
    }
}
