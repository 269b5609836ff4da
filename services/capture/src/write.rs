//! Kept messages as a pcapng file.
//!
//! Only the SIP messages were kept, not their packets. So each is put into a UDP datagram between its own addresses
//! and ports, at its own time, and its comment says what really carried it.

use std::net::IpAddr;

use cdr::evidence::TracedMessage;
use etherparse::PacketBuilder;

const SECTION_HEADER: u32 = 0x0a0d_0d0a;
const INTERFACE: u32 = 1;
const PACKET: u32 = 6;
/// LINKTYPE_RAW: a packet starts with its IP header.
const RAW_IP: u32 = 101;
const COMMENT: u16 = 1;

fn padded(bytes: &[u8]) -> impl Iterator<Item = u8> {
    bytes.iter().copied().chain(std::iter::repeat_n(0, bytes.len().next_multiple_of(4) - bytes.len()))
}

fn block(file: &mut Vec<u8>, kind: u32, fields: &[u32], data: &[u8], comment: &str) {
    let mut body: Vec<u8> = fields.iter().flat_map(|field| field.to_le_bytes()).chain(padded(data)).collect();
    if !comment.is_empty() {
        body.extend(
            [COMMENT, comment.len() as u16]
                .into_iter()
                .flat_map(u16::to_le_bytes)
                .chain(padded(comment.as_bytes()))
                .chain([0; 4]),
        );
    }
    let length = (body.len() as u32 + 12).to_le_bytes();
    file.extend([&kind.to_le_bytes()[..], &length, &body, &length].concat());
}

fn packet(message: &TracedMessage) -> Vec<u8> {
    let v6 = |address: IpAddr| match address {
        IpAddr::V4(address) => address.to_ipv6_mapped().octets(),
        IpAddr::V6(address) => address.octets(),
    };
    let ip = match (message.src.ip(), message.dst.ip()) {
        (IpAddr::V4(src), IpAddr::V4(dst)) => PacketBuilder::ipv4(src.octets(), dst.octets(), 64),
        (src, dst) => PacketBuilder::ipv6(v6(src), v6(dst), 64),
    };
    let mut packet = Vec::new();
    // A kept message always fits a datagram.
    let _ = ip.udp(message.src.port(), message.dst.port()).write(&mut packet, &message.data);
    packet
}

/// Each message has a remark, like its call's id. They are written in the order of their times.
pub fn pcapng(mut messages: Vec<(&TracedMessage, &str)>) -> Vec<u8> {
    let mut file = Vec::new();
    let about = "SIP messages kept by trunkmeter, with credentials, keys and dialled tones blanked. The IP and UDP headers are rebuilt.";
    block(&mut file, SECTION_HEADER, &[0x1a2b_3c4d, 1, u32::MAX, u32::MAX], &[], about);
    block(&mut file, INTERFACE, &[RAW_IP, 0], &[], "");
    messages.sort_by_key(|(message, _)| message.at);
    for (message, remark) in messages {
        let packet = packet(message);
        let micros = message.at.micros().max(0).unsigned_abs();
        let fields = [0, (micros >> 32) as u32, micros as u32, packet.len() as u32, packet.len() as u32];
        block(&mut file, PACKET, &fields, &packet, &format!("{remark}, seen over {}", message.transport.as_str()));
    }
    file
}
