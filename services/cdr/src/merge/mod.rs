//! Merging two versions of one call.
//!
//! Each part of a record is taken whole from the version that saw it better, with a fixed tie-break, so the order in
//! which versions arrive does not matter. The times of an answered call are the business of `timing`.

mod kin;
mod timing;

use std::cmp::Ordering;

pub use kin::{CHALLENGE_WAIT, Ending, LONGEST_CALL, TRANSACTION};
pub use timing::{EndSign, SPARE_ANSWER, Timing};

use crate::{Flag, Record, Service, Side};

struct Part {
    /// Higher is better.
    rank: fn(&Record) -> [i64; 5],
    copy: fn(&Record, &mut Record),
}

const PARTS: [Part; 6] = [
    Part { rank: |r| [setup_rank(r)[0], -r.setup_at.micros(), 0, 0, 0], copy: |from, to| to.setup_at = from.setup_at },
    // Whoever missed the first 18x measured too long a delay.
    Part {
        rank: |r| {
            let ([seen, assigned, invites, ..], pdd) = (setup_rank(r), r.detail.pdd_ms);
            [seen, assigned, invites, pdd.is_some().into(), -i64::from(pdd.unwrap_or(0))]
        },
        copy: |from, to| to.detail.pdd_ms = from.detail.pdd_ms,
    },
    Part {
        rank: |r| {
            let has_tag = r.detail.signalled.as_ref().is_some_and(|signalled| signalled.to_tag.is_some());
            [r.answered_at.is_some().into(), has_tag.into(), r.detail.connected_number.is_some().into(), 0, 0]
        },
        copy: copy_answerer,
    },
    // The last response to an unanswered call.
    Part {
        rank: |r| [(!r.has(Flag::NoFinalResponse)).into(), r.ended_at.micros(), 0, 0, 0],
        copy: |from, to| {
            to.sip_status = from.sip_status;
            copy_flags(from, to, &[Flag::NoBye, Flag::NoFinalResponse]);
        },
    },
    // Its end: the first CANCEL, or else the last failure. Whoever missed the CANCEL takes the 487 for it.
    Part {
        rank: |r| match (r.detail.released_by, r.ended_at.micros()) {
            (Some(Side::Caller), time) => [1, 1, -time, 0, 0],
            (_, time) => [0, (!r.has(Flag::NoFinalResponse)).into(), time, 0, 0],
        },
        copy: copy_end,
    },
    Part {
        rank: |r| {
            let (detail, is_special) = (&r.detail, r.detail.service.is_some_and(|service| service != Service::Voice));
            let packets = detail.streams.iter().map(|stream| i64::from(stream.packets)).sum();
            [
                packets,
                is_special.into(),
                detail.mos.is_some().into(),
                detail.codec.is_some().into(),
                detail.dtmf_events.unwrap_or(0).into(),
            ]
        },
        copy: copy_media,
    },
];

fn setup_rank(r: &Record) -> [i64; 4] {
    let invites = r.detail.signalled.as_ref().map_or(0, |signalled| signalled.invites);
    let (seen, assigned) = (!r.has(Flag::NoInvite), r.operator.is_some());
    [seen.into(), assigned.into(), invites.into(), r.has(Flag::Transit).into()]
}

fn copy_flags(from: &Record, to: &mut Record, flags: &[Flag]) {
    flags.iter().for_each(|&flag| to.set(flag, from.has(flag)));
}

fn copy_answerer(from: &Record, to: &mut Record) {
    to.detail.connected_number.clone_from(&from.detail.connected_number);
    let (own, other) = (to.detail.signalled.get_or_insert_default(), from.detail.signalled.as_deref());
    own.last_from_tag = other.and_then(|other| other.last_from_tag.clone());
    own.to_tag = other.and_then(|other| other.to_tag.clone());
    own.connected_uris = other.map(|other| other.connected_uris.clone()).unwrap_or_default();
    to.detail.signalled.take_if(|signalled| **signalled == crate::Signalled::default());
}

fn copy_end(from: &Record, to: &mut Record) {
    (to.ended_at, to.q850_cause) = (from.ended_at, from.q850_cause);
    (to.detail.released_by, to.detail.hold_ms) = (from.detail.released_by, from.detail.hold_ms);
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
    *to = Record { id: uuid::Uuid::nil(), answered_at: None, duration_ms: 0, ..from.clone() };
    (to.detail.findings, to.detail.timings, to.detail.end_sign) = Default::default();
    to.set(Flag::AnswerInferred, false);
    PARTS.iter().for_each(|part| (part.copy)(&Record::default(), to));
}

impl Record {
    /// The most complete record that two versions of one call make. It has this one's id.
    pub fn merged(&self, other: &Self) -> Self {
        if self == other {
            return self.clone();
        }
        let (one, two) = (&*self.continuing(other), &*other.continuing(self));
        let better = |order: Ordering, copy: fn(&Record, &mut Record)| {
            if order.then_with(|| spelling(one, copy).cmp(&spelling(two, copy))).is_lt() { two } else { one }
        };
        let mut merged = Self::default();
        only_setup(better(setup_rank(one).cmp(&setup_rank(two)), only_setup), &mut merged);
        for part in &PARTS {
            (part.copy)(better((part.rank)(one).cmp(&(part.rank)(two)), part.copy), &mut merged);
        }
        merged.detail.findings = [&one.detail.findings[..], &two.detail.findings].concat();
        crate::Finding::tidy(&mut merged.detail.findings);
        merged.time_by([one.timings(), two.timings()].concat());
        Self { id: self.id, ..merged }
    }
}
