//! Reading a record that somebody else wrote.

use std::borrow::Cow;

use crate::merge::Timing;
use crate::text::MAX_CHARS;
use crate::{Finding, Record, Text};

/// Ten years: far above any call, and small enough that sums cannot overflow.
const MAX_DURATION_MS: u64 = 3660 * 86_400_000;

/// A switch rounds its times and its durations apart, so they may differ by this much.
const DURATION_TOLERANCE_MS: u64 = 5000;

/// Why a line is not a record.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct RecordError(pub String);

impl Record {
    /// Reads one JSON object, checks it, and puts it in the form in which it is stored.
    pub fn from_json(json: &[u8]) -> Result<Self, RecordError> {
        let json = storable(json);
        let mut record: Self = serde_json::from_str(&json).map_err(|error| explain(&json, &error))?;
        record.setup_at = record.setup_at.to_millis();
        record.answered_at = record.answered_at.map(|at| at.to_millis());
        record.ended_at = record.ended_at.to_millis();
        record.detail.flags.sort();
        record.detail.flags.dedup();
        Finding::tidy(&mut record.detail.findings);
        let longest = |finding: &Finding| finding.subject.as_ref().map_or(0, String::len).max(finding.rule.len());
        if record.detail.findings.iter().any(|finding| longest(finding) > Finding::MAX_NAME_BYTES) {
            return Err(RecordError(format!(
                "a finding's rule or subject is longer than {} bytes",
                Finding::MAX_NAME_BYTES
            )));
        }
        record.check().map_err(RecordError)?;
        Ok(record)
    }

    /// The same for a record that is to be billed on another system's word, which therefore must not contradict itself.
    pub fn from_posted_json(json: &[u8]) -> Result<Self, RecordError> {
        let record = Self::from_json(json)?;
        record.check_agreement_of_fields().map_err(RecordError)?;
        Ok(record)
    }

    fn check_agreement_of_fields(&self) -> Result<(), String> {
        let by_times = self.answered_at.map_or(0, |answer| (self.ended_at - answer).0.unsigned_abs() / 1000);
        if self.duration_ms.abs_diff(by_times) > DURATION_TOLERANCE_MS {
            let times = match self.answered_at {
                Some(_) => format!("answered_at and ended_at are {by_times} ms apart"),
                None => "it has no answered_at".to_owned(),
            };
            return Err(format!("duration_ms is {}, but {times}", self.duration_ms));
        }
        match self.sip_status {
            Some(status @ 300..) if self.answered_at.is_some() => {
                Err(format!("it has an answered_at, but sip_status {status} says that the call failed"))
            }
            _ => Ok(()),
        }
    }

    fn check(&self) -> Result<(), String> {
        let texts = [
            ("call_id", Some(&self.call_id)),
            ("point", self.point.as_ref()),
            ("operator", self.operator.as_ref()),
            ("incoming_route", self.incoming_route.as_ref()),
            ("outgoing_route", self.outgoing_route.as_ref()),
            ("a_number", self.a_number.as_ref()),
            ("b_number", self.b_number.as_ref()),
        ];
        let too_long = |text: &Text| text.len() > MAX_CHARS && text.chars().count() > MAX_CHARS;
        if let Some((field, _)) = texts.iter().find(|(_, text)| text.is_some_and(too_long)) {
            return Err(format!("{field} is longer than {MAX_CHARS} characters"));
        }
        // The fields of a roll-up's key share one index entry, which has a size limit.
        let too_long = |text: &Text| text.len() > crate::site::MAX_NAME_BYTES;
        if let Some((field, _)) = texts[1..5].iter().find(|(_, text)| text.is_some_and(too_long)) {
            return Err(format!("{field} is longer than {} bytes", crate::site::MAX_NAME_BYTES));
        }
        let is_in_time = |timing: &Timing| (timing.ended_at - self.ended_at).0.unsigned_abs() / 1000 <= MAX_DURATION_MS;
        let has_own_answer = self.detail.timings.iter().any(|timing| timing.answered_at == self.answered_at);
        if !(self.detail.timings.is_empty() || has_own_answer && self.detail.timings.iter().all(is_in_time)) {
            return Err("its timings do not fit its answered_at and ended_at; leave them out".to_owned());
        }
        if self.start() < self.setup_at && self.detail.timings.is_empty() {
            return Err(format!("answered_at {} is before setup_at {}", self.start(), self.setup_at));
        }
        if self.ended_at < self.start() {
            return Err(format!("ended_at {} is before the call's start, {}", self.ended_at, self.start()));
        }
        if self.duration_ms > MAX_DURATION_MS {
            return Err(format!("duration_ms {} is more than ten years", self.duration_ms));
        }
        if let Some(status) = self.sip_status.filter(|status| !(100..700).contains(status)) {
            return Err(format!("sip_status {status} is not between 100 and 699"));
        }
        match self.detail.mos {
            Some(mos) if !(1.0..=5.0).contains(&mos) => Err(format!("mos {mos} is not between 1 and 5")),
            _ => Ok(()),
        }
    }
}

/// Replaces what PostgreSQL cannot store with U+FFFD: undecodable bytes, escaped NULs and lone surrogates.
pub(crate) fn storable(json: &[u8]) -> Cow<'_, str> {
    let text = str::from_utf8(json).map_or_else(|_| String::from_utf8_lossy(json), Cow::Borrowed);
    if memchr::memchr(b'\\', json).is_none() {
        return text;
    }
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let mut clean = String::with_capacity(text.len());
    let mut rest = &*text;
    while let Some(index) = rest.find('\\') {
        clean.push_str(&rest[..index]);
        rest = &rest[index..];
        let (length, keep) = match unit(rest) {
            Some(0xd800..0xdc00) if matches!(unit(&rest[6..]), Some(0xdc00..0xe000)) => (12, true),
            Some(0 | 0xd800..0xe000) => (6, false),
            _ => (if rest.starts_with("\\\\") { 2 } else { 1 }, true),
        };
        clean.push_str(if keep { &rest[..length] } else { "\u{fffd}" });
        rest = &rest[length..];
    }
    Cow::Owned(clean + rest)
}

/// Parses again, slowly, to name the field at fault.
fn explain(json: &str, error: &serde_json::Error) -> RecordError {
    let cause = without_position(error);
    if !error.is_data() {
        return RecordError(format!("this is not one JSON object: {cause}"));
    }
    RecordError(match serde_path_to_error::deserialize::<_, Record>(&mut serde_json::Deserializer::from_str(json)) {
        Err(error) if error.path().iter().next().is_some() => format!("{}: {cause}", error.path()),
        _ => cause,
    })
}

/// The message without serde's "at line 1", which would contradict the caller's line number.
pub(crate) fn without_position(error: &serde_json::Error) -> String {
    let message = error.to_string();
    message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause).chars().take(300).collect()
}
