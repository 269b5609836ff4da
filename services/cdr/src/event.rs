//! What a probe ships to the server: one typed, versioned event a line.

use std::ops::Range;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::evidence::{MAX_PACKED_BYTES, Trace};
use crate::health::Health;
use crate::intake::{storable, without_position};
use crate::merge::OrphanBye;
use crate::site::MAX_NAME_BYTES;
use crate::{Ping, Record, RecordError, Timestamp};

const RECORD: (&str, u32) = ("record", 1);
const PINGS: (&str, u32) = ("pings", 1);
const HEALTH: (&str, u32) = ("health", 1);
/// Spools and older probes know this kind by its first name.
const ORPHAN_BYE: (&str, u32) = ("ending", 1);
const BLIND: (&str, u32) = ("blind", 1);

#[derive(Serialize, Deserialize)]
struct Line<Text, Data> {
    kind: Text,
    /// The version of this kind's `data`.
    v: u32,
    probe: Text,
    seq: u64,
    data: Data,
    /// The packed trace of a record or an orphan BYE, in Base64. It travels in the same line, so that both are stored
    /// or neither.
    #[serde(skip_serializing_if = "Option::is_none")]
    evidence: Option<Text>,
}

/// An event as the server reads it.
#[derive(Debug)]
pub struct Event {
    pub probe: String,
    /// Rises with each event of a probe, across restarts too.
    pub seq: u64,
    pub content: Content,
}

#[derive(Debug)]
pub enum Content {
    /// A record, with its packed trace if it has one that can be kept.
    Record(Box<Record>, Option<Vec<u8>>),
    OrphanBye(OrphanBye, Option<Vec<u8>>),
    /// The probe saw nothing in this time.
    Blind(Range<Timestamp>),
    Pings(Vec<Ping>),
    Health(Health),
    /// A kind from a newer probe. It is counted and skipped.
    Unknown,
}

fn write(out: &mut Vec<u8>, line: &Line<&str, impl Serialize>) -> serde_json::Result<()> {
    serde_json::to_writer(&mut *out, line).map(|()| out.push(b'\n'))
}

fn read<T: serde::de::DeserializeOwned>(data: &RawValue) -> Result<T, RecordError> {
    serde_json::from_str(data.get()).map_err(|error| RecordError(without_position(&error)))
}

impl Event {
    /// Appends the line for a record.
    pub fn write_record(
        out: &mut Vec<u8>,
        probe: &str,
        seq: u64,
        record: &Record,
        trace: Option<&Trace>,
    ) -> serde_json::Result<()> {
        let evidence = trace.map(|trace| BASE64_STANDARD.encode(trace.pack()));
        write(out, &Line { kind: RECORD.0, v: RECORD.1, probe, seq, data: record, evidence: evidence.as_deref() })
    }

    pub fn write_orphan_bye(
        out: &mut Vec<u8>,
        probe: &str,
        seq: u64,
        orphan_bye: &OrphanBye,
        trace: Option<&Trace>,
    ) -> serde_json::Result<()> {
        let evidence = trace.map(|trace| BASE64_STANDARD.encode(trace.pack()));
        write(
            out,
            &Line { kind: ORPHAN_BYE.0, v: ORPHAN_BYE.1, probe, seq, data: orphan_bye, evidence: evidence.as_deref() },
        )
    }

    pub fn write_blind(out: &mut Vec<u8>, probe: &str, seq: u64, time: &Range<Timestamp>) -> serde_json::Result<()> {
        write(out, &Line { kind: BLIND.0, v: BLIND.1, probe, seq, data: time, evidence: None })
    }

    pub fn write_pings(out: &mut Vec<u8>, probe: &str, seq: u64, pings: &[Ping]) -> serde_json::Result<()> {
        write(out, &Line { kind: PINGS.0, v: PINGS.1, probe, seq, data: pings, evidence: None })
    }

    pub fn write_health(out: &mut Vec<u8>, probe: &str, seq: u64, health: &Health) -> serde_json::Result<()> {
        write(out, &Line { kind: HEALTH.0, v: HEALTH.1, probe, seq, data: health, evidence: None })
    }

    /// Whether a line that we wrote is that of a record.
    pub fn is_record(line: &[u8]) -> bool {
        line.starts_with(br#"{"kind":"record""#)
    }

    pub fn from_json(json: &[u8]) -> Result<Self, RecordError> {
        let json = storable(json);
        let line: Line<String, &RawValue> =
            serde_json::from_str(&json).map_err(|error| RecordError(without_position(&error)))?;
        if line.probe.is_empty() || line.probe.len() > MAX_NAME_BYTES {
            return Err(RecordError(format!("probe must be a name of 1 to {MAX_NAME_BYTES} bytes")));
        }
        // Evidence that cannot be read is dropped, so that the record is still stored.
        let packed = line.evidence.and_then(|text| BASE64_STANDARD.decode(text).ok());
        let packed = packed.filter(|packed| packed.len() <= MAX_PACKED_BYTES);
        let content = match (line.kind.as_str(), line.v) {
            RECORD => Content::Record(Box::new(Record::from_json(line.data.get().as_bytes())?), packed),
            ORPHAN_BYE => Content::OrphanBye(read(line.data)?, packed),
            BLIND => Content::Blind(read(line.data)?),
            PINGS => Content::Pings(read(line.data)?),
            HEALTH => Content::Health(read(line.data)?),
            // Skipping a record would lose money, so the probe has to keep it until the server is upgraded.
            (kind, v) if kind == RECORD.0 || kind == ORPHAN_BYE.0 => {
                return Err(RecordError(format!("{kind}s of version {v} are unknown here; upgrade the server")));
            }
            _ => Content::Unknown,
        };
        Ok(Self { probe: line.probe, seq: line.seq, content })
    }
}
