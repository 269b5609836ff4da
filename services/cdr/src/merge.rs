//! Merging two versions of one call.
//!
//! A record has four parts: set-up, answer, end and media. Each is taken whole from the version
//! that saw it better, with a fixed tie-break, so the order in which versions arrive does not matter.

use std::cmp::Ordering;

use crate::{Flag, Record};

struct Part {
    /// Higher is better.
    rank: fn(&Record) -> [i64; 4],
    copy: fn(&Record, &mut Record),
}

/// Among equally good sightings the earliest wins in every part. Two probes with different
/// clocks then give the answer and the end from the same clock, and the duration stays exact.
const PARTS: [Part; 3] = [
    Part {
        rank: |r| [r.answered_at.is_some().into(), (!r.has(Flag::AnswerInferred)).into(), -answer_micros(r), 0],
        copy: copy_answer,
    },
    Part { rank: end_rank, copy: copy_end },
    Part {
        rank: |r| {
            let packets = r.detail.streams.iter().map(|stream| i64::from(stream.packets)).sum();
            [packets, r.detail.mos.is_some().into(), r.detail.codec.is_some().into(), 0]
        },
        copy: copy_media,
    },
];

fn answer_micros(r: &Record) -> i64 {
    r.answered_at.map_or(0, |at| at.micros())
}

fn setup_rank(r: &Record) -> [i64; 5] {
    let invites = r.detail.signalled.as_ref().map_or(0, |signalled| signalled.invites);
    let (seen, assigned) = (!r.has(Flag::NoInvite), r.operator.is_some());
    [seen.into(), assigned.into(), invites.into(), r.has(Flag::Transit).into(), -r.setup_at.micros()]
}

fn end_rank(r: &Record) -> [i64; 4] {
    let answered = r.answered_at.is_some();
    let certain = !r.has(Flag::NoBye) && !r.has(Flag::NoFinalResponse);
    // The first BYE ends a call. Without one, whoever saw the call longer knows more.
    let time = if answered && certain { -r.ended_at.micros() } else { r.ended_at.micros() };
    [answered.into(), certain.into(), time, 0]
}

fn copy_flags(from: &Record, to: &mut Record, flags: &[Flag]) {
    flags.iter().for_each(|&flag| to.set(flag, from.has(flag)));
}

fn copy_answer(from: &Record, to: &mut Record) {
    to.answered_at = from.answered_at;
    to.detail.connected_number.clone_from(&from.detail.connected_number);
    copy_flags(from, to, &[Flag::AnswerInferred]);
    let (tag, uris) = match &from.detail.signalled {
        Some(signalled) => (signalled.to_tag.clone(), signalled.connected_uris.clone()),
        None => (None, Vec::new()),
    };
    if tag.is_some() || !uris.is_empty() || to.detail.signalled.is_some() {
        let signalled = to.detail.signalled.get_or_insert_default();
        (signalled.to_tag, signalled.connected_uris) = (tag, uris);
    }
    to.detail.signalled.take_if(|signalled| **signalled == crate::Signalled::default());
}

fn copy_end(from: &Record, to: &mut Record) {
    (to.ended_at, to.sip_status, to.q850_cause) = (from.ended_at, from.sip_status, from.q850_cause);
    (to.detail.released_by, to.detail.hold_ms) = (from.detail.released_by, from.detail.hold_ms);
    copy_flags(from, to, &[Flag::NoBye, Flag::NoFinalResponse]);
}

fn copy_media(from: &Record, to: &mut Record) {
    copy_flags(from, to, &[Flag::EarlyMedia, Flag::OneWayAudio, Flag::CaptureLoss]);
    let (from, to) = (&from.detail, &mut to.detail);
    (to.service, to.mos, to.mos_band) = (from.service, from.mos, from.mos_band);
    (to.round_trip_ms, to.dtmf_events) = (from.round_trip_ms, from.dtmf_events);
    to.codec.clone_from(&from.codec);
    to.streams.clone_from(&from.streams);
}

/// The tie-break: the part alone, as JSON.
fn spelling(record: &Record, copy: fn(&Record, &mut Record)) -> Vec<u8> {
    let mut part = Record::default();
    copy(record, &mut part);
    serde_json::to_vec(&part).unwrap_or_default()
}

/// The set-up is everything that belongs to no other part.
fn only_setup(from: &Record, to: &mut Record) {
    *to = Record { duration_ms: 0, ..from.clone() };
    to.detail.findings.clear();
    PARTS.iter().for_each(|part| (part.copy)(&Record::default(), to));
}

impl Record {
    /// The most complete record that two versions of one call make.
    pub fn merged(&self, other: &Self) -> Self {
        if self == other {
            return self.clone();
        }
        let better = |order: Ordering, copy: fn(&Record, &mut Record)| match order
            .then_with(|| spelling(self, copy).cmp(&spelling(other, copy)))
        {
            Ordering::Less => other,
            _ => self,
        };
        let mut merged = better(setup_rank(self).cmp(&setup_rank(other)), only_setup).clone();
        for part in &PARTS {
            (part.copy)(better((part.rank)(self).cmp(&(part.rank)(other)), part.copy), &mut merged);
        }
        merged.detail.findings = [&self.detail.findings[..], &other.detail.findings].concat();
        crate::Finding::tidy(&mut merged.detail.findings);
        merged.duration_ms = merged.answered_at.map_or(0, |answer| (merged.ended_at - answer).whole_millis());
        merged
    }
}
