//! Checking a message before its call is known, on the likely guess. Where that proves wrong, the engine checks it again.

use cdr::{Finding, Side, Site};
use wire::sip::{Header, Message, Method};
use wire::{Envelope, sdp};

use super::{Circumstances, examine};

pub(crate) struct Examined {
    /// An index into the site's operators.
    operator: usize,
    is_initial: bool,
    /// Their `sender` is a placeholder, because only the engine knows who is the caller.
    findings: Vec<Finding>,
}

impl Examined {
    /// `index` is that of the operator on whose hop the message is.
    pub fn ahead<'a>(
        site: &Site,
        index: usize,
        envelope: &Envelope,
        (message, sections): (&Message<'a>, &sdp::Sections<'a>),
    ) -> Option<Self> {
        // A diversion is judged by the called number, and most other methods are outside any call.
        if message.method == Method::Other || message.kinds().has(Some(Header::Diversion)) {
            return None;
        }
        let operator = site.operators().get(index)?;
        let is_initial = message.status().is_some() || message.to().tag.is_empty();
        let mut findings = Vec::new();
        let transport = envelope.transport;
        let is_ipv4 = envelope.src.is_ipv4();
        let circumstances = Circumstances { sender: Side::Caller, is_initial, transport, is_ipv4, b_class: None };
        if let Some(checks) = operator.checks() {
            examine(checks, (message, sections), circumstances, |finding, _| {
                findings.extend((!operator.waives(&finding)).then_some(finding))
            });
        }
        Some(Self { operator: index, is_initial, findings })
    }

    /// `None` if the guess was wrong.
    pub fn findings(
        &self,
        site: &Site,
        operator: Option<&str>,
        message: &Message<'_>,
        is_initial: bool,
    ) -> Option<&[Finding]> {
        let is_theirs = site.operators().get(self.operator).map(|known| &*known.code) == operator;
        (is_theirs && (message.method != Method::Invite || is_initial == self.is_initial)).then_some(&self.findings)
    }
}
