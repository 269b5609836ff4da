//! What the quality figures take from one record. Its row and its roll-ups both get it from here.

use cdr::{Band, Flag, NumberClass, Record};

pub(super) const MOS_SCALE: f64 = 10_000.0;
/// Expedited forwarding, which IR.34 asks for on conversational audio.
const VOICE_DSCP: u8 = 46;
/// No real codec has a longer name.
const MAX_CODEC_BYTES: usize = 32;

/// What calls can be grouped by, in the order of the roll-ups' keys. An empty text stands for "none".
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
pub(super) struct Groups<'a> {
    pub operator: &'a str,
    pub point: &'a str,
    pub trunk: &'a str,
    pub direction: &'static str,
    pub destination: &'a str,
    pub codec: String,
}

impl<'a> Groups<'a> {
    pub fn of(record: &'a Record) -> Self {
        let class = record.detail.b_class.unwrap_or(NumberClass::Unknown);
        let abroad = record.b_number.as_deref().filter(|_| class == NumberClass::International);
        let codec = record.detail.codec.as_deref().unwrap_or_default();
        Self {
            operator: record.operator.as_deref().unwrap_or_default(),
            point: record.point.as_deref().unwrap_or_default(),
            trunk: record.assignment().trunk.unwrap_or_default(),
            direction: record.direction.as_str(),
            destination: abroad.and_then(cdr::numbers::calling_code).unwrap_or(class.as_str()),
            codec: if codec.len() > MAX_CODEC_BYTES { "OTHER" } else { codec }.to_ascii_uppercase(),
        }
    }
}

/// In whole numbers, so that sums are exact. `None` is "not measured".
pub(super) struct Measures {
    pub mos_narrow: Option<i32>,
    pub mos_wide: Option<i32>,
    /// Those received, and those lost.
    pub packets: Option<(i64, i64)>,
    /// Of the worst stream.
    pub jitter_us: Option<i32>,
    pub round_trip_us: Option<i32>,
    pub is_one_way: Option<bool>,
    pub is_marked: Option<bool>,
}

impl Measures {
    pub fn of(record: &Record) -> Self {
        let streams = &record.detail.streams;
        let mos = |band: Band| {
            record.score().filter(|score| score.1 == band).map(|(mos, _)| (mos * MOS_SCALE).round() as i32)
        };
        let micros = |millis: f64| (millis.max(0.0) * 1000.0).round() as i32;
        let packets = streams.iter().map(|stream| (i64::from(stream.packets), i64::from(stream.lost)));
        let is_one_way = record.has(Flag::OneWayAudio);
        Self {
            mos_narrow: mos(Band::Narrowband),
            mos_wide: mos(Band::Wideband),
            // What the capture itself may have dropped is not the network's loss.
            packets: packets.reduce(|a, b| (a.0 + b.0, a.1 + b.1)).filter(|_| !record.has(Flag::CaptureLoss)),
            jitter_us: streams.iter().filter_map(|stream| stream.jitter_mean_ms.map(micros)).max(),
            round_trip_us: record.detail.round_trip_ms.map(micros),
            is_one_way: (is_one_way || (record.answered_at.is_some() && !streams.is_empty())).then_some(is_one_way),
            is_marked: streams.iter().filter_map(|stream| Some(stream.dscp? == VOICE_DSCP)).min(),
        }
    }
}
