//! The scenarios of chapter 15 of the Croatian conditions, and how a record shows each.

use cdr::{Flag, NumberClass, Record, Service};

pub struct Scenario {
    pub name: &'static str,
    /// Which calls count, and what makes one pass, or why a passive probe cannot tell.
    pub method: &'static str,
    /// `None` if it cannot be judged.
    pub test: Option<Test>,
}

pub struct Test {
    pub applies: fn(&Record) -> bool,
    /// Why a call fails, beyond what fails any call.
    fault: fn(&Record) -> Option<&'static str>,
}

impl Test {
    /// `ner_causes` tell a subscriber who did not answer from a network that did not deliver.
    pub fn failure(&self, record: &Record, ner_causes: &[u8]) -> Option<String> {
        let is_delivered = is_answered(record) || record.q850_cause.is_some_and(|cause| ner_causes.contains(&cause));
        let finding =
            record.detail.findings.first().map(|finding| finding.detail.as_ref().unwrap_or(&finding.rule).clone());
        let undelivered =
            (!is_delivered).then(|| format!("The network did not deliver it: {}.", cdr::cause::outcome(record)));
        (self.fault)(record).map(str::to_owned).or(undelivered).or(finding)
    }
}

fn is_answered(record: &Record) -> bool {
    record.answered_at.is_some()
}

fn is_private(record: &Record) -> bool {
    record.detail.private == Some(true)
}

fn no_fault(_: &Record) -> Option<&'static str> {
    None
}

const fn judged(
    name: &'static str,
    method: &'static str,
    applies: fn(&Record) -> bool,
    fault: fn(&Record) -> Option<&'static str>,
) -> Scenario {
    Scenario { name, method, test: Some(Test { applies, fault }) }
}

const fn unjudged(name: &'static str, method: &'static str) -> Scenario {
    Scenario { name, method, test: None }
}

pub const ALL: &[Scenario] = &[
    unjudged("IP connectivity", "Routing, failover and bandwidth take test traffic."),
    judged(
        "Basic call",
        "Answered voice calls. Audio must not be one-way.",
        |call| is_answered(call) && call.detail.service.is_none_or(|service| service == Service::Voice),
        |call| call.has(Flag::OneWayAudio).then_some("Audio went only one way."),
    ),
    judged("Unanswered call", "Calls that were refused or cancelled.", |call| !is_answered(call), no_fault),
    judged(
        "Fax",
        "Calls that went over to T.38. The page itself is not seen.",
        |call| call.detail.service == Some(Service::Fax),
        no_fault,
    ),
    judged("Diversion", "Calls that name a diverting number.", |call| call.detail.diverted_from.is_some(), no_fault),
    judged(
        "Announcement",
        "Calls with audio before an answer. Its words are not heard.",
        |call| call.has(Flag::EarlyMedia),
        no_fault,
    ),
    judged(
        "Data",
        "Calls over CLEARMODE. No packet may be lost. A modem over G.711 looks like speech.",
        |call| call.detail.service == Some(Service::Clearmode),
        |call| call.detail.streams.iter().any(|stream| stream.lost > 0).then_some("Packets were lost."),
    ),
    judged(
        "Ported number",
        "Calls with a routing prefix. In Croatia a ported number has none, and cannot be told.",
        |call| call.detail.routing_prefix.is_some(),
        no_fault,
    ),
    unjudged("Roaming", "The interconnect's messages do not say where a subscriber is."),
    judged(
        "Carrier preselection",
        "Calls with a carrier's code, other than emergency calls.",
        |call| call.detail.carrier_code.is_some() && !is_emergency(call),
        no_fault,
    ),
    judged(
        "Emergency call",
        "Calls to an emergency number. It must be answered, unless the caller gives up.",
        is_emergency,
        |call| (!is_answered(call) && call.sip_status != Some(487)).then_some("It was not answered."),
    ),
    judged(
        "CLIP",
        "Calls without privacy. From must have the caller's number.",
        |call| !is_private(call),
        |call| call.detail.presented_number.is_none().then_some("From has no number to show."),
    ),
    judged(
        "CLIR",
        "Calls with privacy. The caller's number must still be asserted. The display is not seen.",
        is_private,
        |call| call.a_number.is_none().then_some("No number is asserted."),
    ),
    judged(
        "Codecs and voice quality",
        "Calls whose audio was measured. The score must be at least 3.1.",
        |call| call.detail.mos.is_some(),
        |call| call.detail.mos.is_some_and(|mos| mos < 3.1).then_some("Its score is below 3.1."),
    ),
    unjudged("Transcoding", "It happens inside a network, where the probe does not see."),
    judged(
        "CDR validation",
        "Answered calls. Both numbers, the answer and the BYE must be seen. A reconciliation compares the partner's own records.",
        is_answered,
        |call| {
            let lacks_number = call.a_number.is_none() || call.b_number.is_none();
            let is_unsure = call.has(Flag::NoBye) || call.has(Flag::AnswerInferred);
            lacks_number
                .then_some("A number is missing.")
                .or(is_unsure.then_some("Its answer or its BYE was not seen."))
        },
    ),
];

fn is_emergency(record: &Record) -> bool {
    matches!(record.detail.b_class, Some(NumberClass::Emergency | NumberClass::Ecall))
}
