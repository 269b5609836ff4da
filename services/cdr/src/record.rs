//! The call record.

use std::net::IpAddr;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::merge::{EndSign, Timing};
use crate::{Band, Direction, Flag, NumberClass, NumberSource, Service, Side, Text, Timestamp, Transport};

/// One call attempt on one hop.
#[derive(Clone, Debug, Default, PartialEq, Serialize, ToSchema)]
#[schema(as = CallRecord)]
pub struct Record {
    /// Derived from what is on the wire, so that every probe gives the same call the same id.
    pub id: Uuid,
    /// The SIP Call-ID.
    #[schema(value_type = String)]
    pub call_id: Text,
    /// Our SBC's name.
    #[schema(value_type = Option<String>)]
    pub point: Option<Text>,
    /// The partner's code.
    #[schema(value_type = Option<String>)]
    pub operator: Option<Text>,
    pub direction: Direction,
    #[schema(value_type = Option<String>)]
    pub incoming_route: Option<Text>,
    #[schema(value_type = Option<String>)]
    pub outgoing_route: Option<Text>,
    #[schema(value_type = Option<String>)]
    pub a_number: Option<Text>,
    #[schema(value_type = Option<String>)]
    pub b_number: Option<Text>,
    /// The first INVITE.
    pub setup_at: Timestamp,
    /// The first 2xx to an initial INVITE.
    pub answered_at: Option<Timestamp>,
    pub ended_at: Timestamp,
    /// From the answer to the end; 0 if unanswered.
    pub duration_ms: u64,
    pub sip_status: Option<u16>,
    pub q850_cause: Option<u8>,
    #[serde(flatten)]
    pub detail: Detail,
}

/// The fields of a record beyond its core. Each may be absent.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct Detail {
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "as_text")]
    #[schema(value_type = Option<String>)]
    pub src_ip: Option<IpAddr>,
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "as_text")]
    #[schema(value_type = Option<String>)]
    pub dst_ip: Option<IpAddr>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub released_by: Option<Side>,
    /// Post-dial delay: from the INVITE to the first 18x, else to the final response.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pdd_ms: Option<u32>,
    /// Time on hold. It is part of the duration.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hold_ms: Option<u64>,
    #[serde(deserialize_with = "null_is_empty")]
    pub flags: Vec<Flag>,
    /// What shows the end of an answered call, where that is neither its own BYE nor just its last packet.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub end_sign: Option<EndSign>,
    /// What each probe saw, if the record's times were put together from several.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub timings: Vec<Timing>,
    /// The other leg of a transit call.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub linked_id: Option<Uuid>,

    #[serde(skip_serializing_if = "Option::is_none")]
    pub b_class: Option<NumberClass>,
    /// The short or emergency code.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub service_code: Option<String>,
    /// The network code of a preselected carrier or an emergency routing number.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub carrier_code: Option<String>,
    /// A portability or white-zone prefix that was taken off the B-number.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub routing_prefix: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub a_source: Option<NumberSource>,
    /// The number in From.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub presented_number: Option<Text>,
    /// The caller asked for privacy.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub private: Option<bool>,
    /// The identity asserted in the answer.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub connected_number: Option<Text>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub diverted_from: Option<Text>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub diversion_reason: Option<String>,
    /// The service number before translation.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub access_number: Option<Text>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub caller_category: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub origin_operator: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub origin_area: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub international_origin: Option<bool>,
    /// GSM-R precedence, from 0 (highest) to 4.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub priority: Option<u8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub functional_number: Option<String>,

    #[serde(skip_serializing_if = "Option::is_none")]
    pub service: Option<Service>,
    /// The SDP name of the negotiated codec.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub codec: Option<String>,
    #[serde(deserialize_with = "null_is_empty")]
    pub streams: Vec<Stream>,
    /// Of the worse direction.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mos: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mos_band: Option<Band>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub round_trip_ms: Option<f64>,
    /// How many keys were pressed, never which.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dtmf_events: Option<u32>,

    #[serde(deserialize_with = "null_is_empty")]
    pub findings: Vec<Finding>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub signalled: Option<Box<Signalled>>,
}

/// What the routes and numbers were derived from, as it stood on the wire.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct Signalled {
    pub transport: Option<Transport>,
    pub src_port: u16,
    pub dst_port: u16,
    #[schema(value_type = String)]
    pub from_tag: Text,
    /// That of a retry, if it differs.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub last_from_tag: Option<Text>,
    /// The tag of the answer, else of the last failure.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub to_tag: Option<Text>,
    /// The Via branch of the first INVITE.
    #[schema(value_type = String)]
    pub branch: Text,
    /// How many initial INVITEs the attempt took, not counting retransmissions.
    pub invites: u16,
    /// Of the last initial INVITE; the To URI if no INVITE was seen.
    pub request_uri: String,
    pub from_uri: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub asserted_uris: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub isup_calling: Option<IsupNumber>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub diversion_uri: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub access_uri: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub connected_uris: Vec<String>,
    /// The `src_ip` and `dst_ip` of the other leg of a transit call.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub linked_hop: Option<[String; 2]>,
}

/// A number in an ISUP message.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct IsupNumber {
    pub digits: String,
    /// Q.763 nature of address: 3 is national, 4 international.
    pub nature: u8,
}

/// The RTP packets of one SSRC in one direction.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Stream {
    pub ssrc: u32,
    pub sender: Side,
    pub codec: Option<String>,
    /// Distinct packets.
    #[serde(default)]
    pub packets: u32,
    #[serde(default)]
    pub lost: u32,
    /// Packets that came too late for a 60 ms jitter buffer.
    #[serde(default)]
    pub discarded: u32,
    pub jitter_max_ms: Option<f64>,
    pub jitter_mean_ms: Option<f64>,
    pub dscp: Option<u8>,
    pub mos: Option<f64>,
    pub mos_band: Option<Band>,
}

/// A departure from the operator's interconnect profile.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
pub struct Finding {
    pub rule: String,
    pub sender: Side,
    /// The header, method or status that it is about, if it is about one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub subject: Option<String>,
    pub detail: Option<String>,
    pub clause: Option<String>,
}

impl Finding {
    /// Of one call.
    pub const MAX: usize = 32;
    /// Of its rule, and of its subject.
    pub const MAX_NAME_BYTES: usize = 256;

    /// A call has each rule, sender and subject once.
    pub fn key(&self) -> (&str, Side, Option<&str>) {
        (&self.rule, self.sender, self.subject.as_deref())
    }

    /// In their order, and each once.
    pub fn tidy(findings: &mut Vec<Self>) {
        findings.sort();
        findings.dedup_by(|later, first| later.key() == first.key());
        findings.truncate(Self::MAX);
    }
}

/// Text in binary formats too, because a flattened struct reads nothing else back.
fn as_text<S: Serializer>(address: &Option<IpAddr>, serializer: S) -> Result<S::Ok, S::Error> {
    match address {
        Some(address) if serializer.is_human_readable() => address.serialize(serializer),
        Some(address) => serializer.collect_str(address),
        None => serializer.serialize_none(),
    }
}

fn null_is_empty<'de, D: Deserializer<'de>, T: Deserialize<'de>>(deserializer: D) -> Result<Vec<T>, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or_default())
}

impl Record {
    /// When the call counts for billing and searching: its answer, or its set-up if unanswered.
    pub fn start(&self) -> Timestamp {
        self.answered_at.unwrap_or(self.setup_at)
    }

    /// The billable milliseconds.
    pub fn talk_ms(&self) -> u64 {
        if self.answered_at.is_some() { self.duration_ms } else { 0 }
    }

    pub fn has(&self, flag: Flag) -> bool {
        self.detail.flags.contains(&flag)
    }

    /// Sets or clears a flag, keeping the list sorted.
    pub fn set(&mut self, flag: Flag, on: bool) {
        match self.detail.flags.binary_search(&flag) {
            Err(place) if on => self.detail.flags.insert(place, flag),
            Ok(place) if !on => _ = self.detail.flags.remove(place),
            _ => {}
        }
    }

    /// Which side of the call we are, if we are one.
    pub fn our_side(&self) -> Option<Side> {
        match self.direction {
            Direction::Incoming => Some(Side::Callee),
            Direction::Outgoing => Some(Side::Caller),
            Direction::Unknown => None,
        }
    }

    /// The score and its scale. A record that does not name the scale has its codec's.
    pub fn score(&self) -> Option<(f64, Band)> {
        let by_codec = || Some(crate::codec::impairment(self.detail.codec.as_deref()?)?.band);
        Some((self.detail.mos?, self.detail.mos_band.or_else(by_codec).unwrap_or(Band::Narrowband)))
    }

    /// The route on our own side of the hop. In transit it is the other leg's trunk.
    pub fn other_route(&self) -> Option<&Text> {
        if self.direction == Direction::Incoming { &self.outgoing_route } else { &self.incoming_route }.as_ref()
    }

    pub fn set_other_route(&mut self, route: Option<Text>) {
        *if self.direction == Direction::Incoming { &mut self.outgoing_route } else { &mut self.incoming_route } =
            route;
    }
}
