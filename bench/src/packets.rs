//! The capture files, each with its right answer.

use std::io::{BufRead, Write};
use std::net::{IpAddr, SocketAddr};

use anyhow::Result;
use cdr::{Record, Side, Span, Timestamp};
use traffic::{Call, Message};

/// Partners of the profile `hr`, in both directions.
const HOPS: [([u8; 4], [u8; 4]); 4] = [
    ([198, 51, 100, 11], [192, 0, 2, 10]),
    ([198, 51, 100, 21], [192, 0, 2, 10]),
    ([192, 0, 2, 10], [198, 51, 100, 11]),
    ([192, 0, 2, 20], [198, 51, 100, 12]),
];
const HEADERS: [&str; 4] =
    ["Allow: INVITE, ACK, CANCEL, BYE, OPTIONS", "Supported: timer", "Session-Expires: 1800", "Min-SE: 90"];
const SLOTS: u32 = 200;
const RTP_OFFSET: usize = 42;

#[derive(Debug, Default, PartialEq)]
pub struct Answer {
    pub calls: u64,
    pub answered: u64,
    pub duration_ms: u64,
    pub audio_packets: u64,
    pub lost: u64,
    pub with_mos: u64,
}

impl Answer {
    pub fn of(lines: impl BufRead) -> Result<Self> {
        let mut sum = Self::default();
        for line in lines.lines() {
            let record: Record = serde_json::from_str(&line?)?;
            sum.calls += 1;
            sum.answered += u64::from(record.answered_at.is_some());
            sum.duration_ms += record.duration_ms;
            sum.with_mos += u64::from(record.detail.mos.is_some());
            for stream in &record.detail.streams {
                sum.audio_packets += u64::from(stream.packets);
                sum.lost += u64::from(stream.lost);
            }
        }
        Ok(sum)
    }
}

fn start() -> Timestamp {
    Timestamp::from_micros(1_777_600_000_000_000)
}

/// Up to its 100 Trying. Each has ports of its own.
fn invited(number: u64, after: Span) -> Call {
    let (caller, callee) = HOPS[number as usize % HOPS.len()];
    let mut call = Call::new(number, start() + after, caller.into(), callee.into());
    let address = |side: u8| IpAddr::from([198, 18, side, 1 + (number / 25_000 % 250) as u8]);
    call.media = [0, 1].map(|side| SocketAddr::new(address(side), 10_000 + 2 * (number % 25_000) as u16));
    let identity = format!("P-Asserted-Identity: <{}>", call.uris[0]);
    HEADERS
        .iter()
        .fold(call.header(&identity), |call, header| call.header(header))
        .invite(0.0)
        .respond(0.01, "INVITE", 100);
    call
}

fn write_frame(out: &mut impl Write, at: Timestamp, frame: &[u8]) -> Result<()> {
    let head =
        [(at.micros() / 1_000_000) as u32, (at.micros() % 1_000_000) as u32, frame.len() as u32, frame.len() as u32];
    out.write_all(head.map(u32::to_le_bytes).as_flattened())?;
    Ok(out.write_all(frame)?)
}

fn write_before(out: &mut impl Write, waiting: &mut Vec<Message>, limit: Timestamp) -> Result<()> {
    waiting.sort_by_key(|message| message.at);
    let due = waiting.partition_point(|message| message.at < limit);
    waiting.drain(..due).try_for_each(|message| write_frame(out, message.at, &message.frame()))
}

/// 200 attempts a second. Seven in ten are answered, for up to 150 s.
pub fn signalling(mut out: impl Write, calls: u64) -> Result<Answer> {
    let mut answer = Answer { calls, ..Answer::default() };
    let mut rng = fastrand::Rng::with_seed(1);
    let mut waiting = Vec::new();
    out.write_all(&traffic::file::pcap(&[]))?;
    for number in 0..calls {
        let mut call = invited(number, Span::millis(5 * number as i64));
        if number % 10_000 == 0 {
            write_before(&mut out, &mut waiting, call.start)?;
        }
        if rng.u8(..10) < 7 {
            let ms = rng.u64(1000..150_000);
            call.ring(0.5).answer(4.0).bye(4.0 + ms as f64 / 1000.0, Side::Caller);
            answer.answered += 1;
            answer.duration_ms += ms;
        } else {
            call.reject(0.4, [486, 480, 404, 503][rng.usize(..4)]);
        }
        waiting.append(&mut call.messages);
    }
    write_before(&mut out, &mut waiting, Timestamp::MAX)?;
    out.flush()?;
    Ok(answer)
}

/// All at once, with 4 s of G.711 each way, in which one packet of each stream is lost.
pub fn media(mut out: impl Write, calls: u64) -> Result<Answer> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut waiting = Vec::new();
    let mut streams = Vec::new();
    for number in 0..calls {
        let mut call = invited(number, Span::millis((1000 * number / calls) as i64));
        waiting.append(&mut call.ring(0.5).answer(3.0).bye(9.0, Side::Caller).messages);
        streams.extend(call.talk(0.0, 0.02).messages.iter().map(Message::frame));
    }
    rng.shuffle(&mut streams);
    out.write_all(&traffic::file::pcap(&[]))?;
    let first = start() + Span::millis(4500);
    let count = streams.len() as i64;
    write_before(&mut out, &mut waiting, first)?;
    for slot in 0..SLOTS {
        for (index, frame) in
            (0..).zip(&mut streams).filter(|(index, _)| i64::from(slot) != 1 + index % i64::from(SLOTS - 2))
        {
            frame[RTP_OFFSET + 2..][..2].copy_from_slice(&(slot as u16).to_be_bytes());
            frame[RTP_OFFSET + 4..][..4].copy_from_slice(&(slot * 160).to_be_bytes());
            write_frame(&mut out, first + Span(20_000 * i64::from(slot) + 20_000 * index / count), frame)?;
        }
    }
    write_before(&mut out, &mut waiting, Timestamp::MAX)?;
    out.flush()?;
    let audio_packets = 2 * calls * u64::from(SLOTS - 1);
    Ok(Answer { calls, answered: calls, duration_ms: 6000 * calls, audio_packets, lost: 2 * calls, with_mos: calls })
}
