//! The calls of a fault run across a month's end, and what each of the two probes sees of them.

use cdr::{Side, Span, Timestamp};
use fastrand::Rng;
use traffic::{Call, Message, Truth, World};

const MINUTES_IN_A_ROUND: i64 = 6;
/// The second probe's clock is ahead by this.
const SKEW: Span = Span::millis(50);

pub struct Plan {
    /// By round, and by probe.
    pub rounds: Vec<[Vec<Message>; 2]>,
    pub truth: Vec<Truth>,
}

fn text(message: &Message) -> String {
    String::from_utf8_lossy(&message.data).into_owned()
}

/// Some are challenged first, and one is answered so late that the second probe's clock puts it into April.
fn odd_calls(rng: &mut Rng, period: &std::ops::Range<Timestamp>, midnight: Timestamp) -> traffic::Traffic {
    let mut traffic = traffic::Traffic::default();
    for number in 0..(period.end - period.start).0 / 120_000_000 {
        let start = if number == 0 { midnight - Span::millis(3020) } else { period.start + Span::secs(120 * number) };
        let mut call = Call::new(rng.u64(..), start, [198, 51, 100, 11].into(), [192, 0, 2, 10].into());
        call.invite(0.0).reject(0.1, 407).invite(1.0).answer(3.0).bye(63.0, Side::Callee);
        let call_id = call.call_id.clone();
        let operator = "JUGO".to_owned();
        traffic.truth.push(Truth {
            call_id,
            operator,
            sip_status: 200,
            duration_ms: 60_000,
            pdd_ms: 3000,
            occupied_ms: 63_000,
        });
        traffic.messages.append(&mut call.messages);
    }
    traffic
}

/// `may_lose`: the rounds of which the second probe may lose everything.
pub fn plan(rng: &mut Rng, may_lose: &[bool]) -> Plan {
    let midnight = "2026-03-31T22:00:00Z".parse::<Timestamp>().unwrap();
    let round = Span::secs(60 * MINUTES_IN_A_ROUND);
    let start = midnight - Span(round.0 * (may_lose.len() as i64 * 2 / 3));
    let period = start..start + Span(round.0 * may_lose.len() as i64);
    let mut all = odd_calls(rng, &period, midnight);
    for _ in 0..4 {
        let mut more = World::new(rng.u64(..), start).traffic(period.clone());
        all.messages.extend(more.messages.into_iter().filter(|message| message.is_sip));
        all.truth.append(&mut more.truth);
    }
    let mut calls = std::collections::BTreeMap::<String, Vec<Message>>::new();
    for message in all.messages {
        calls
            .entry(text(&message).split("Call-ID: ").nth(1).unwrap().lines().next().unwrap().to_owned())
            .or_default()
            .push(message);
    }
    let place = |message: &Message| (((message.at - start).0 / round.0) as usize).min(may_lose.len() - 1);
    let mut rounds = vec![[Vec::new(), Vec::new()]; may_lose.len()];
    for messages in calls.values() {
        let needs_first =
            messages.iter().any(|message| may_lose[place(message)] || (message.at - midnight).0.abs() < 100_000);
        let kind = rng.u8(..if needs_first { 7 } else { 10 });
        for message in messages {
            let is_bye = text(message).contains(" BYE\r\n");
            let is_missed = rng.u8(..4) == 0;
            // Whether the first probe sees it, whether the second does, and on which clock.
            let (first, second, skew) = match kind {
                0..3 => (true, false, SKEW),
                3..7 => (true, !is_missed, SKEW),
                7 => (!is_missed, true, SKEW),
                _ => (!is_bye, is_bye, Span(0)),
            };
            let seen = &mut rounds[place(message)];
            seen[0].extend(first.then(|| message.clone()));
            seen[1].extend(second.then(|| Message { at: message.at + skew, ..message.clone() }));
        }
    }
    rounds.iter_mut().flatten().for_each(|messages| messages.sort_by_key(|message| message.at));
    Plan { rounds, truth: all.truth }
}
