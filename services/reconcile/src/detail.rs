//! The comparison call by call: their row beside our record.

use billing::Decimal;
use billing::money::CALL_PLACES;
use cdr::Timestamp;
use cdr::text::printable;
use chrono_tz::Tz;
use serde::{Deserialize, Serialize};
use sheets::write::{Column, Value};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::causes::Entry;
use crate::list::{List, ListCorrections, Row, UnreadRow};
use crate::{Cause, Outcome, PatternKind, Seconds};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct TheirRow {
    pub file: String,
    pub line: u32,
    /// This and the numbers are as they are written.
    pub time: String,
    pub a_number: String,
    pub b_number: String,
    /// Their time on our clock.
    pub at: Timestamp,
    pub seconds: Seconds,
    /// What their list charges, if it says.
    pub amount: Option<Decimal>,
}

impl TheirRow {
    pub(crate) fn of(row: &Row, list: &List) -> Self {
        let [time, a_number, b_number] = list.texts.get(row.texts).map(printable);
        Self {
            file: list.tables[usize::from(row.table)].name.clone(),
            line: row.line,
            time,
            a_number,
            b_number,
            at: crate::time(row.time),
            seconds: Seconds(row.ms),
            amount: row.stated.map(|amount| Decimal::new(amount, CALL_PLACES)),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct OurCall {
    pub id: Uuid,
    pub call_id: String,
    pub a_number: String,
    pub b_number: String,
    pub setup_at: Timestamp,
    pub answered_at: Option<Timestamp>,
    pub ended_at: Timestamp,
    pub sip_status: Option<u16>,
    /// Rounded as the agreement says. 0 beside a copy, or for a call of another period.
    pub seconds: Seconds,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct ComparedCall {
    pub cause: Cause,
    pub theirs: Option<TheirRow>,
    pub ours: Option<OurCall>,
    /// Theirs minus ours, as are the amounts.
    pub seconds: Seconds,
    /// At the tariff's price. Null if it has none.
    pub amount: Option<Decimal>,
    /// What they charge beyond the tariff's price for their own seconds.
    pub price_difference: Option<Decimal>,
    /// Why our own record is not certain.
    pub weak: Option<String>,
    pub patterns: Vec<PatternKind>,
}

/// Nothing here names another operator or trunk, so it can go to the partner. New columns are only added at the end.
pub const COLUMNS: [Column; 24] = [
    ("cause", 18),
    ("difference_s", 13),
    ("difference_amount", 18),
    ("price_difference", 16),
    ("their_time", 20),
    ("their_a_number", 17),
    ("their_b_number", 17),
    ("their_seconds", 14),
    ("their_amount", 13),
    ("our_setup", 19),
    ("our_answer", 19),
    ("our_end", 19),
    ("our_a_number", 16),
    ("our_b_number", 16),
    ("our_seconds", 12),
    ("our_duration_s", 15),
    ("sip_status", 10),
    ("call_id", 40),
    ("id", 38),
    ("weak_evidence", 45),
    ("patterns", 14),
    ("file", 24),
    ("line", 8),
    ("note", 45),
];

impl ComparedCall {
    /// Gives `write` the cells under [`COLUMNS`], with our times in `zone`.
    pub fn cells<T>(&self, zone: Tz, write: impl FnOnce([Value<'_>; COLUMNS.len()]) -> T) -> T {
        let (theirs, ours) = (self.theirs.as_ref(), self.ours.as_ref());
        let moment = |time: Option<Timestamp>| time.map_or(Value::Empty, |time| Value::Moment(time.local(zone)));
        let (id, patterns) = (
            ours.map(|call| call.id.to_string()),
            self.patterns.iter().map(|pattern| pattern.as_str()).collect::<Vec<_>>().join(" "),
        );
        write([
            self.cause.as_str().into(),
            self.seconds.decimal().into(),
            self.amount.into(),
            self.price_difference.into(),
            theirs.map(|row| &*row.time).into(),
            theirs.map(|row| &*row.a_number).into(),
            theirs.map(|row| &*row.b_number).into(),
            theirs.map(|row| row.seconds.decimal()).into(),
            theirs.and_then(|row| row.amount).into(),
            moment(ours.map(|call| call.setup_at)),
            moment(ours.and_then(|call| call.answered_at)),
            moment(ours.map(|call| call.ended_at)),
            ours.map(|call| &*call.a_number).into(),
            ours.map(|call| &*call.b_number).into(),
            ours.map(|call| call.seconds.decimal()).into(),
            ours.and_then(|call| Some(Decimal::new((call.ended_at - call.answered_at?).0 / 1000, 3))).into(),
            ours.and_then(|call| call.sip_status).map(i64::from).into(),
            ours.map(|call| &*call.call_id).into(),
            id.as_deref().into(),
            self.weak.as_deref().into(),
            Value::Text(&patterns),
            theirs.map(|row| &*row.file).into(),
            theirs.map(|row| i64::from(row.line)).into(),
            Value::Empty,
        ])
    }

    pub fn differs(&self) -> bool {
        self.cause != Cause::Matched || self.seconds.0 != 0 || !self.patterns.is_empty()
    }
}

impl UnreadRow {
    /// Gives `write` the cells under [`COLUMNS`].
    pub fn cells<T>(&self, write: impl FnOnce([Value<'_>; COLUMNS.len()]) -> T) -> T {
        let (mut cells, note) = ([Value::Empty; COLUMNS.len()], format!("{}: {}", self.reason, self.text));
        cells[0] = if self.is_unbilled { "unbilled" } else { "unreadable" }.into();
        cells[COLUMNS.len() - 3..].copy_from_slice(&[
            Value::Text(&self.file),
            (self.line as i64).into(),
            Value::Text(&note),
        ]);
        write(cells)
    }
}

impl Outcome<'_> {
    fn compared(&self, entry: &Entry) -> ComparedCall {
        let money = |millionths: i64| Decimal::new(millionths, CALL_PLACES);
        let theirs = entry.row.map(|row| TheirRow::of(&self.list.rows[row as usize], &self.list));
        let ours = entry.call.map(|call| &self.ours.calls[call as usize]).map(|call| {
            let [a_number, b_number, call_id] = self.ours.texts_of(call).map(str::to_owned);
            let [setup_at, setup_end_at, ended_at] =
                [call.setup, call.setup_end, call.setup_end + call.talk_ms].map(crate::time);
            let answered_at = call.is_answered.then_some(setup_end_at);
            let seconds = Seconds(entry.ours.ms);
            OurCall {
                id: call.id,
                call_id,
                a_number,
                b_number,
                setup_at,
                answered_at,
                ended_at,
                sip_status: call.sip_status,
                seconds,
            }
        });
        ComparedCall {
            cause: entry.cause,
            seconds: Seconds(entry.theirs.ms - entry.ours.ms),
            amount: entry.is_priced.then(|| money(entry.theirs.amount - entry.ours.amount)),
            price_difference: theirs
                .as_ref()
                .and_then(|row| row.amount)
                .and(self.ours.basis.rater)
                .map(|_| money(entry.surcharge)),
            weak: entry.weakness.map(|weakness| weakness.in_words().to_owned()),
            patterns: PatternKind::ALL.iter().copied().filter(|&pattern| entry.shows(pattern)).collect(),
            theirs,
            ours,
        }
    }

    /// The user's corrections, with what our records imply about the file's form.
    pub fn corrections(&self) -> ListCorrections {
        ListCorrections {
            date_order: self.report.reading.date_order.filter(|_| !self.report.hardly_matches()),
            ..self.list.corrections.clone()
        }
    }

    /// By time.
    pub fn calls(&self, cause: Cause) -> impl Iterator<Item = ComparedCall> {
        self.entries.iter().filter(move |entry| entry.cause == cause).map(|entry| self.compared(entry))
    }

    pub fn showing(&self, pattern: PatternKind) -> impl Iterator<Item = ComparedCall> {
        self.entries.iter().filter(move |entry| entry.shows(pattern)).map(|entry| self.compared(entry))
    }

    /// The unreadable ones first.
    pub fn unread(&self) -> impl Iterator<Item = &UnreadRow> {
        [false, true]
            .into_iter()
            .flat_map(|is_unbilled| self.list.unread.iter().filter(move |row| row.is_unbilled == is_unbilled))
    }
}
