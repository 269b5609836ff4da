//! Where a record's findings show in its kept messages.

use cdr::evidence::Trace;
use cdr::{Finding, Record, Side, Site};
use wire::sip::Message;

use super::{Circumstances, examine, sections};

/// A finding, and the line of the message that shows it. All indexes count from 0.
#[derive(Debug, PartialEq)]
pub struct Mark {
    pub message: usize,
    pub line: usize,
    /// Its index into the record's findings.
    pub index: usize,
    /// As this message shows it.
    pub finding: Finding,
}

/// Only what the record has is marked, whatever its profile or its waivers say today.
pub fn marks(site: &Site, record: &Record, trace: &Trace) -> Vec<Mark> {
    let checks = record.operator.as_deref().and_then(|code| site.operator(code)?.checks());
    let (Some(checks), Some(hop)) = (checks, record.detail.src_ip.zip(record.detail.dst_ip)) else { return Vec::new() };
    let mut marks = Vec::new();
    let mut initial_cseqs = Vec::new();
    for (message_index, traced) in trace.messages.iter().enumerate() {
        let Some(message) = Message::parse(&traced.data) else { continue };
        let sender = match (traced.src.ip(), traced.dst.ip()) {
            ends if ends == hop => Side::Caller,
            (src, dst) if (dst, src) == hop => Side::Callee,
            _ => continue,
        };
        if message.is_untagged_invite() {
            initial_cseqs.push(message.cseq);
        }
        let is_callers_transaction = (sender == Side::Caller) == message.status().is_none();
        let circumstances = Circumstances {
            sender,
            is_initial: is_callers_transaction && initial_cseqs.contains(&message.cseq),
            transport: traced.transport,
            is_ipv4: traced.src.is_ipv4(),
            b_class: record.detail.b_class,
        };
        examine(checks, (&message, &sections(&message)), circumstances, |finding, part| {
            let before =
                part.as_ptr().addr().checked_sub(traced.data.as_ptr().addr()).and_then(|at| traced.data.get(..at));
            let line = before.unwrap_or_default().iter().filter(|&&byte| byte == b'\n').count();
            if let Some(known) = record.detail.findings.iter().position(|known| known.key() == finding.key()) {
                marks.push(Mark { message: message_index, line, index: known, finding });
            }
        });
    }
    marks
}
