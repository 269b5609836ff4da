//! Why almost nothing matches: a sample of their rows is looked for among all our other calls.

use std::collections::{BTreeMap, BTreeSet};

use cdr::{Direction, Record, Timestamp};
use chrono_tz::Tz;

use crate::list::List;
use crate::number::Number;
use crate::{REACH, Report, millis};

const SAMPLE_ROWS: usize = 12;

pub struct Elsewhere {
    /// Each row's time, and its A-number and B-number.
    sample: Vec<(i64, Number, Number)>,
    /// The rows that each operator and direction has.
    found: BTreeMap<(Option<String>, Direction), BTreeSet<usize>>,
}

impl Elsewhere {
    pub fn of(list: &List) -> Self {
        let rows = list.rows.iter().step_by(list.rows.len().div_ceil(SAMPLE_ROWS).max(1));
        Self { sample: rows.map(|row| (row.time, row.a, row.b)).collect(), found: BTreeMap::new() }
    }

    /// What to look for: each row's time, give or take [`REACH`], and the start of its called number.
    pub fn wanted(&self) -> impl Iterator<Item = (Timestamp, String)> {
        self.sample.iter().filter(|row| row.2.length() > row.2.hidden).map(|&(time, _, b)| {
            (
                crate::time(time),
                format!("{}{}", if b.is_whole() { "+" } else { "" }, &b.digits()[..usize::from(b.length() - b.hidden)]),
            )
        })
    }

    /// A record that is not among those compared.
    pub fn note(&mut self, record: &Record) {
        let [a, b] =
            [&record.a_number, &record.b_number].map(|text| text.as_deref().map(Number::parse).unwrap_or_default());
        for (index, row) in self.sample.iter().enumerate() {
            if (row.0 - millis(record.start())).abs() <= REACH.0 / 1000
                && row.2.agrees(b)
                && (row.1.is_absent() || a.is_absent() || row.1.agrees(a))
            {
                self.found
                    .entry((record.operator.as_deref().map(str::to_owned), record.direction))
                    .or_default()
                    .insert(index);
            }
        }
    }

    /// Puts the likely reason at the head of the warnings of a report that hardly matches.
    pub fn explain(&self, report: &mut Report, (operator, direction): crate::Account<'_>, zone: Tz) {
        if !report.hardly_matches() {
            return;
        }
        let others = self.found.iter().filter(|((code, way), rows)| {
            (code.as_deref(), *way) != (operator, direction) && 3 * rows.len() >= self.sample.len()
        });
        let day = |time: Timestamp| time.local(zone).date();
        let ours: Vec<_> = report.days.iter().filter(|day| day.our_seconds.0 > 0).map(|total| total.day).collect();
        let reason = match (report.reading.from.zip(report.reading.to), others.max_by_key(|(_, rows)| rows.len())) {
            (None, _) => "Their list has no row that counts. Check its columns.".to_owned(),
            (_, Some(((None, _), _))) => "They look like calls of a peer that the site file does not name. Add its address.".to_owned(),
            (_, Some(((Some(code), way), _))) => {
                let which = if Some(code.as_str()) == operator { "the other direction" } else { "another operator" };
                format!("The list looks like that of {which}: the {} calls of {}.", way.as_str(), cdr::text::printable(code))
            }
            (Some((from, to)), None) if report.their_calls == 0 || (!ours.is_empty() && !ours.iter().any(|own| (day(from)..=day(to)).contains(own))) => {
                let own = ours.first().zip(ours.last()).map(|(first, last)| format!(", and our calls are from {first} to {last}")).unwrap_or_default();
                format!("The list looks like that of another month: it is from {} to {}{own}.", day(from), day(to))
            }
            _ if ours.is_empty() => "We have no answered calls of this operator and direction in this period.".to_owned(),
            _ => "It may be the list of another operator or direction. Else check which columns hold the numbers and the time.".to_owned(),
        };
        report.warnings.insert(0, format!("Almost nothing matches. {reason}"));
    }
}
