//! SIP over TCP, WebSocket and SCTP.

use std::collections::HashMap;
use std::net::SocketAddr;

use crate::frame::{be16, ip};

/// Numbers the bytes or chunks of each direction, starting just before the counter wraps.
#[derive(Default)]
pub struct Streams {
    sent: HashMap<(SocketAddr, SocketAddr), u32>,
}

impl Streams {
    fn next(&mut self, src: SocketAddr, dst: SocketAddr, count: usize, before_wrap: u32) -> [u8; 4] {
        let sent = self.sent.entry((src, dst)).or_insert(u32::MAX - before_wrap);
        std::mem::replace(sent, sent.wrapping_add(count as u32)).to_be_bytes()
    }

    /// The IP packet of the next TCP segment.
    pub fn tcp(&mut self, src: SocketAddr, dst: SocketAddr, data: &[u8]) -> Vec<u8> {
        let ports = [src.port(), dst.port()].map(u16::to_be_bytes).concat();
        let seq = self.next(src, dst, data.len(), 2000);
        ip(
            src.ip(),
            dst.ip(),
            6,
            26,
            &[&ports[..], &seq, &[0, 0, 0, 1, 0x50, 0x18, 0xff, 0xff, 0, 0, 0, 0], data].concat(),
        )
    }

    /// A message as SCTP DATA chunks of at most `size` bytes.
    pub fn sctp_chunks(&mut self, src: SocketAddr, dst: SocketAddr, data: &[u8], size: usize) -> Vec<Vec<u8>> {
        let count = data.len().div_ceil(size);
        let chunk = |(number, part): (usize, &[u8])| {
            let flags = u8::from(number == 0) << 1 | u8::from(number + 1 == count);
            let mut chunk =
                [&[0, flags][..], &be16(16 + part.len()), &self.next(src, dst, 1, 5), &[0; 8], part].concat();
            chunk.resize(chunk.len().next_multiple_of(4), 0);
            chunk
        };
        data.chunks(size).enumerate().map(chunk).collect()
    }
}

/// The IP packet of some SCTP chunks.
pub fn sctp(src: SocketAddr, dst: SocketAddr, tag: u32, chunks: &[Vec<u8>]) -> Vec<u8> {
    let header = [&src.port().to_be_bytes()[..], &dst.port().to_be_bytes(), &tag.to_be_bytes(), &[0; 4]].concat();
    ip(src.ip(), dst.ip(), 132, 26, &[header, chunks.concat()].concat())
}

/// A message as WebSocket frames of at most `size` bytes. A client masks its frames.
pub fn websocket(data: &[u8], size: usize, mask: Option<[u8; 4]>) -> Vec<u8> {
    let count = data.len().div_ceil(size);
    let masked = u8::from(mask.is_some()) << 7;
    let mut frames = Vec::new();
    for (number, part) in data.chunks(size).enumerate() {
        frames.extend([u8::from(number + 1 == count) << 7 | u8::from(number == 0), masked | part.len().min(126) as u8]);
        frames.extend((part.len() >= 126).then_some(be16(part.len())).into_iter().flatten());
        frames.extend(mask.into_iter().flatten());
        frames.extend(part.iter().zip(mask.unwrap_or_default().into_iter().cycle()).map(|(byte, mask)| byte ^ mask));
    }
    frames
}
