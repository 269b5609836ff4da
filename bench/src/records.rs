//! Records with only their core fields, over May 2026.

use cdr::{Direction, Record, Span, Timestamp};
use fastrand::Rng;

pub const OPERATORS: [&str; 4] = ["JUGO", "BURA", "MISTRAL", "PRUGA"];
const DAYS: i64 = 30;

pub fn first_day() -> Timestamp {
    Timestamp::from_micros(1_777_597_200_000_000)
}

/// The record `number` of `count`. `answered` is the share of those, in per cent.
pub fn record(rng: &mut Rng, (number, count): (u64, u64), operator: &str, answered: u8) -> Record {
    let setup_at = first_day() + Span::millis((number as i128 * i128::from(DAYS * 86_400_000) / count as i128) as i64);
    let (status, cause) = match rng.u8(..100) {
        luck if luck < answered => (200, 16),
        99 => (503, 34),
        luck => [(486, 17), (480, 19)][usize::from(luck % 2)],
    };
    let final_response_at = setup_at + Span::secs(rng.i64(6..16));
    let duration_ms = if status == 200 { rng.u64(1000..400_000) } else { 0 };
    Record {
        id: uuid::Builder::from_random_bytes(rng.u128(..).to_le_bytes()).into_uuid(),
        call_id: format!("{:016x}@198.51.100.11", rng.u64(..)).into(),
        point: Some("ZAGREB".into()),
        operator: Some(operator.into()),
        direction: Direction::Incoming,
        incoming_route: Some(format!("{operator}-ZG").into()),
        outgoing_route: Some("DEMO".into()),
        a_number: Some(format!("+385{}{:06}", ["14", "21", "91", "98"][rng.usize(..4)], rng.u32(..1_000_000)).into()),
        b_number: Some(format!("+38591{:07}", rng.u32(..10_000_000)).into()),
        setup_at,
        answered_at: (status == 200).then_some(final_response_at),
        ended_at: final_response_at + Span::millis(duration_ms as i64),
        duration_ms,
        sip_status: Some(status),
        q850_cause: Some(cause),
        ..Record::default()
    }
}

pub fn write_line(out: &mut impl std::io::Write, record: &Record) -> anyhow::Result<()> {
    serde_json::to_writer(&mut *out, record)?;
    Ok(out.write_all(b"\n")?)
}
