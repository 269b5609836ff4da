//! Every figure that a page, a report, an alert rule or a metric can name, and what it means.

use std::collections::BTreeMap;

use cdr::Site;
use cdr::text::grouped;
use serde::Serialize;
use utoipa::ToSchema;

use super::QosRow;

cdr::words! {
    /// Those of calls and load are fields of a row of `GET /api/v1/qos`.
    Figure {
        Attempts = "attempts",
        Asr = "asr",
        Ner = "ner",
        Seer = "seer",
        Blocking = "blocking",
        Acd = "acd_s",
        PddMean = "pdd_mean_ms",
        PddP95 = "pdd_p95_ms",
        FailedCalls = "failed_calls",
        UnknownPeerCalls = "unknown_peer_calls",
        Mos = "mos",
        MosWideband = "mos_wideband",
        Loss = "loss",
        Jitter = "jitter_ms",
        RoundTrip = "round_trip_ms",
        OneWayAudio = "one_way_audio",
        DscpCorrect = "dscp_correct",
        CallsPerSecond = "calls_per_s",
        ConcurrentCalls = "concurrent_calls",
        Erlangs = "erlangs",
        BusyHour = "busy_hour_erlangs",
        LinkDown = "link_down",
        LinkAvailability = "link_availability",
        LinkResponse = "link_response_ms",
        WorkingLinks = "working_links",
        AreaShare = "area_share",
        ProbeSilence = "probe_silence_s",
        ProbeDropping = "probe_dropping",
        ProbePackets = "probe_packets_per_s",
        ProbeBacklog = "probe_backlog",
        ProbeClock = "probe_clock_offset_ms",
        ProbeTroubles = "probe_troubles",
        ServerTroubles = "server_troubles",
    }
}

cdr::words! {
    /// What a figure is measured on.
    FigureKind {
        Calls = "calls",
        Load = "load",
        Link = "link",
        Operator = "operator",
        Probe = "probe",
        Server = "server",
    }
}

cdr::words! {
    /// A `ratio` is a fraction, and a `flag` is 0 or 1.
    FigureUnit {
        Count = "count",
        Ratio = "ratio",
        Seconds = "seconds",
        Milliseconds = "milliseconds",
        Score = "score",
        PerSecond = "per_second",
        Erlangs = "erlangs",
        Flag = "flag",
    }
}

cdr::words! {
    Better {
        Higher = "higher",
        Lower = "lower",
    }
}

/// The field that holds a sample's size, what it counts, and the search that finds its calls.
type Sample = (&'static str, &'static str, &'static str);

const ATTEMPTS: Sample = ("attempts", "attempts", "");
const ANSWERED: Sample = ("answered", "answered calls", "result=answered");
const DELAYS: Sample = ("pdd_calls", "calls", "measured=pdd");

pub struct Meaning {
    pub label: &'static str,
    pub unit: FigureUnit,
    pub of: FigureKind,
    pub better: Option<Better>,
    pub sample: Option<Sample>,
    /// The search that finds the calls that spoil it.
    pub bad_calls: &'static str,
    definition: &'static str,
}

#[derive(Serialize, ToSchema)]
pub struct FigureInfo {
    figure: Figure,
    label: &'static str,
    unit: FigureUnit,
    definition: String,
    of: FigureKind,
    better: Option<Better>,
    can_have_target: bool,
    /// The field of a row that holds the size of its sample.
    sample: Option<&'static str>,
    /// What that counts, in words.
    sample_of: Option<&'static str>,
    /// The parameters with which the search finds the calls behind it.
    calls: BTreeMap<&'static str, &'static str>,
    /// The same for the calls that spoil it.
    bad_calls: Option<BTreeMap<&'static str, &'static str>>,
}

pub fn parameters(query: &'static str) -> BTreeMap<&'static str, &'static str> {
    query.split('&').filter_map(|pair| pair.split_once('=')).collect()
}

impl Figure {
    #[rustfmt::skip]
    pub fn meaning(self) -> Meaning {
        use Better::{Higher, Lower};
        use FigureKind::{Calls, Link, Load, Operator, Probe, Server};
        use FigureUnit::{Count, Erlangs, Flag, Milliseconds, PerSecond, Ratio, Score, Seconds};
        let (label, unit, of, better, sample, bad_calls, definition) = match self {
            Self::Attempts => ("Attempts", Count, Calls, None, Some(ATTEMPTS), "",
                "Calls, answered or not. Each counts at its answer, or at its set-up if unanswered."),
            Self::Asr => ("ASR", Ratio, Calls, Some(Higher), Some(ATTEMPTS), "result=unanswered",
                "Answered calls ÷ attempts."),
            Self::Ner => ("NER", Ratio, Calls, Some(Higher), Some(ATTEMPTS), "result=network_failure",
                "(Answered calls + those with cause CAUSES) ÷ attempts."),
            Self::Seer => ("SEER", Ratio, Calls, Some(Higher), Some(("seer_calls", "attempts", "")), "result=session_failure",
                "(Answered calls + those with status 480, 486, 600 or 603) ÷ attempts that were not redirected (RFC 6076)."),
            Self::Blocking => ("Blocking", Ratio, Calls, Some(Lower), Some(ATTEMPTS), "result=blocked",
                "Unanswered calls with cause CAUSES ÷ attempts."),
            Self::Acd => ("ACD", Seconds, Calls, Some(Higher), Some(ANSWERED), "",
                "The mean duration of the answered calls."),
            Self::PddMean => ("Post-dial delay", Milliseconds, Calls, Some(Lower), Some(DELAYS), "",
                "The mean time from the INVITE to the first 18x, else to the final response."),
            Self::PddP95 => ("Post-dial delay, 95th percentile", Milliseconds, Calls, Some(Lower), Some(DELAYS), "",
                "The post-dial delay that 95% of calls stay within, interpolated in classes that are 250 ms wide up to 3 s."),
            Self::FailedCalls => ("Failed calls", Count, Calls, Some(Lower), Some(ATTEMPTS), "result=failed",
                "Unanswered calls that the caller did not give up."),
            Self::UnknownPeerCalls => ("Calls of unknown peers", Count, Calls, Some(Lower), Some(ATTEMPTS), "flag=unknown_peer",
                "Calls to or from an address that the site file does not name."),
            Self::Mos => ("MOS", Score, Calls, Some(Higher), Some(("mos_calls", "calls", "mos_band=narrowband")),
                "mos_band=narrowband&mos_below=3.6", "The mean E-model score of the narrowband calls, each by its worse direction."),
            Self::MosWideband => ("MOS, wideband", Score, Calls, Some(Higher), Some(("mos_wideband_calls", "calls", "mos_band=wideband")),
                "mos_band=wideband&mos_below=3.6", "The mean E-model score of the wideband calls, on their own scale."),
            Self::Loss => ("Packet loss", Ratio, Calls, Some(Lower), Some(("packets", "packets", "measured=packets")), "measured=loss",
                "Lost RTP packets ÷ those sent, in both directions. Calls in which the capture itself dropped packets are left out."),
            Self::Jitter => ("Jitter", Milliseconds, Calls, Some(Lower), Some(("jitter_calls", "calls", "measured=jitter")), "",
                "The mean over the calls of their worst stream's mean interarrival jitter (RFC 3550)."),
            Self::RoundTrip => ("Round trip", Milliseconds, Calls, Some(Lower), Some(("round_trip_calls", "calls", "measured=round_trip")), "",
                "The mean time from caller to callee and back, where RTCP shows it."),
            Self::OneWayAudio => ("One-way audio", Ratio, Calls, Some(Lower), Some(("audio_calls", "calls", "measured=audio")),
                "flag=one_way_audio", "Calls with audio in one direction only ÷ answered calls with audio."),
            Self::DscpCorrect => ("DSCP as in IR.34", Ratio, Calls, Some(Higher), Some(("dscp_calls", "calls", "measured=dscp")),
                "measured=wrong_dscp", "Calls whose every stream is marked EF (46) ÷ calls with audio."),
            Self::CallsPerSecond => ("Calls a second", PerSecond, Load, None, Some(ATTEMPTS), "",
                "Attempts ÷ the seconds of the range."),
            Self::ConcurrentCalls => ("Concurrent calls", Count, Load, None, Some(ATTEMPTS), "",
                "The most calls in progress at the start of any minute, ringing included. A call counts once it has ended."),
            Self::Erlangs => ("Traffic", Erlangs, Load, None, Some(ATTEMPTS), "",
                "The mean number of calls in progress, from set-up to end. A call counts once it has ended."),
            Self::BusyHour => ("Busy hour", Erlangs, Load, None, Some(ATTEMPTS), "",
                "The traffic of the four consecutive quarter-hours that carried the most."),
            Self::LinkDown => ("Link down", Flag, Link, Some(Lower), None, "",
                "1 while the link's last keep-alive had no response."),
            Self::LinkAvailability => ("Link availability", Ratio, Link, Some(Higher), None, "",
                "The time that the link was up ÷ the time that it was up or down."),
            Self::LinkResponse => ("Link response time", Milliseconds, Link, Some(Lower), None, "",
                "How long the partner takes to answer our keep-alives."),
            Self::WorkingLinks => ("Working links", Count, Operator, Some(Higher), None, "",
                "The operator's links that are up, if any of its keep-alives are seen."),
            Self::AreaShare => ("Share of the busiest area", Ratio, Operator, Some(Lower), None, "",
                "Attempts in the busiest access area ÷ all attempts, for operators that have to split them evenly."),
            Self::ProbeSilence => ("Probe silence", Seconds, Probe, Some(Lower), None, "",
                "The time since the probe's last report."),
            Self::ProbeDropping => ("Probe dropping packets", Flag, Probe, Some(Lower), None, "",
                "1 if the probe's capture has dropped packets in the window."),
            Self::ProbePackets => ("Probe packet rate", PerSecond, Probe, None, None, "",
                "The packets that the probe sees in a second."),
            Self::ProbeBacklog => ("Probe backlog", Count, Probe, Some(Lower), None, "",
                "The batches that wait at the probe."),
            Self::ProbeClock => ("Probe clock offset", Milliseconds, Probe, Some(Lower), None, "",
                "How far the probe's clock is from the server's, in either direction."),
            Self::ProbeTroubles => ("Probe troubles", Count, Probe, Some(Lower), None, "",
                "The faults that the probe reports of itself."),
            Self::ServerTroubles => ("Server troubles", Count, Server, Some(Lower), None, "",
                "The faults that the server has found in itself."),
        };
        Meaning { label, unit, of, better, sample, bad_calls, definition }
    }

    pub fn is_of_calls(self) -> bool {
        matches!(self.meaning().of, FigureKind::Calls | FigureKind::Load)
    }

    pub fn definition(self, site: &Site) -> String {
        let causes = if self == Self::Ner { &site.quality().ner_causes } else { &site.quality().blocking_causes };
        self.meaning().definition.replace("CAUSES", &causes.iter().map(u8::to_string).collect::<Vec<_>>().join(", "))
    }

    pub fn info(self, site: &Site) -> FigureInfo {
        let Meaning { label, unit, of, better, sample, bad_calls, .. } = self.meaning();
        FigureInfo {
            figure: self,
            label,
            unit,
            definition: self.definition(site),
            of,
            better,
            can_have_target: self.can_have_target(),
            sample: sample.map(|sample| sample.0),
            sample_of: sample.map(|sample| sample.1),
            calls: parameters(sample.map_or("", |sample| sample.2)),
            bad_calls: (!bad_calls.is_empty()).then(|| parameters(bad_calls)),
        }
    }

    /// Its value in a row, and the size of its sample.
    pub fn of(self, row: &QosRow) -> Option<(f64, u64)> {
        let row = serde_json::to_value(row).ok()?;
        row[self.as_str()].as_f64().zip(row[self.meaning().sample?.0].as_u64())
    }

    /// A value for people, with its unit.
    pub fn show(self, value: f64) -> String {
        match self.meaning().unit {
            FigureUnit::Count | FigureUnit::Flag if value.fract() == 0.0 => grouped(value as u64),
            FigureUnit::Count | FigureUnit::Flag => ((value * 1000.0).round() / 1000.0).to_string(),
            FigureUnit::Ratio => format!("{:.2}%", 100.0 * value),
            FigureUnit::Seconds => format!("{value:.0} s"),
            FigureUnit::Milliseconds => format!("{value:.*} ms", usize::from(value < 100.0)),
            FigureUnit::Score => format!("{value:.2}"),
            FigureUnit::PerSecond => format!("{value:.3}/s"),
            FigureUnit::Erlangs => format!("{value:.2} Erl"),
        }
    }

    /// Refuses a limit that no value can have, such as a ratio that was given in percent.
    pub fn check(self, limit: f64) -> Result<(), String> {
        let (range, words) = match self.meaning().unit {
            FigureUnit::Ratio | FigureUnit::Flag => (0.0..=1.0, "from 0 to 1, so 1.5% is 0.015"),
            FigureUnit::Score => (1.0..=5.0, "from 1 to 5"),
            _ => (0.0..=1e12, "0 or more"),
        };
        range.contains(&limit).then_some(()).ok_or_else(|| format!("{} is {words}, not {limit}", self.as_str()))
    }
}
