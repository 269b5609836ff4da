//! A partner's own list of our calls, with faults planted in it.

use cdr::{Record, Span, Timestamp};
use fastrand::Rng;

#[derive(Clone, Debug)]
pub struct ListedCall {
    /// On a right clock.
    pub at: Timestamp,
    pub a_number: String,
    pub b_number: String,
    pub call_id: String,
    pub seconds: u64,
}

/// What a right reconciliation finds: a cause, and their seconds minus ours.
pub type Planted = (&'static str, i64);

/// `rate` is the share of a record's calls that get a fault. Seconds are rounded up.
pub fn list(records: &[Record], seed: u64, rate: impl Fn(&Record) -> f64) -> (Vec<ListedCall>, Vec<Planted>) {
    let mut rng = Rng::with_seed(seed);
    let mut rows = Vec::new();
    let mut truth = Vec::new();
    for record in records {
        let seconds = record.talk_ms().div_ceil(1000);
        let ringing = (record.start() - record.setup_at).whole_millis() / 1000;
        let [a_number, b_number] =
            [&record.a_number, &record.b_number].map(|number| number.as_deref().unwrap_or_default().to_owned());
        let row = ListedCall { at: record.start(), a_number, b_number, call_id: record.call_id.to_string(), seconds };
        let mut note = |cause: &'static str, row: Option<ListedCall>, ours: u64| {
            truth.push((cause, row.as_ref().map_or(0, |row| row.seconds as i64) - ours as i64));
            rows.extend(row);
        };
        match (record.answered_at.is_some(), (rng.f64() < rate(record)).then(|| rng.u8(..12))) {
            (false, Some(..6)) => note("billed_unanswered", Some(ListedCall { seconds: rng.u64(20..300), ..row }), 0),
            (false, _) => {}
            (_, Some(0..3)) if ringing > 3 => note(
                "ring_time_billed",
                Some(ListedCall { at: record.setup_at, seconds: seconds + ringing, ..row }),
                seconds,
            ),
            (_, Some(3..6)) => note(
                "duration_differs",
                Some(ListedCall { seconds: seconds + ringing + rng.u64(30..600), ..row }),
                seconds,
            ),
            (_, Some(6)) => note("only_ours", None, seconds),
            (_, Some(7..10)) => {
                note("matched", Some(row.clone()), seconds);
                note("duplicate", Some(row), 0);
            }
            (_, Some(10..)) => {
                let b_number =
                    format!("{}{:06}", &row.b_number[..row.b_number.len().saturating_sub(6)], rng.u32(..1_000_000));
                let invented = ListedCall {
                    at: row.at + Span::secs(7),
                    b_number,
                    call_id: format!("{:x}", rng.u64(..)),
                    ..row.clone()
                };
                note("matched", Some(row), seconds);
                note("only_theirs", Some(invented), 0);
            }
            _ => note("matched", Some(row), seconds),
        }
    }
    (rows, truth)
}
