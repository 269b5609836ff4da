//! A leg's departures from its operator's profile.

use cdr::{Finding, Side, Site};
use wire::Envelope;
use wire::sip::Message;

use super::{Leg, Names};
use crate::conformance::{Circumstances, examine};

impl Leg {
    /// `asker` is given for a message inside a dialog. One that went by another hop is not this operator's.
    pub fn note_findings(
        &mut self,
        site: &Site,
        envelope: &Envelope,
        message: &Message<'_>,
        names: &Names,
        asker: Option<Side>,
    ) {
        let (side, operator) =
            (asker.unwrap_or(Side::Caller), self.record.operator.as_deref().and_then(|code| site.operator(code)));
        let Some((operator, checks)) = operator
            .and_then(|operator| Some((operator, site.checks(operator)?)))
            .filter(|_| self.is_on_hop(names, side))
        else {
            return;
        };
        let circumstances = Circumstances {
            sender: if message.status().is_none() { side } else { side.other() },
            is_initial: asker.is_none(),
            transport: envelope.transport,
            is_ipv4: envelope.src.is_ipv4(),
            b_class: self.record.detail.b_class,
        };
        let findings = &mut self.record.detail.findings;
        examine(checks, message, circumstances, |finding, _| {
            if let (Err(place), true) =
                (findings.binary_search_by(|known| known.key().cmp(&finding.key())), findings.len() < Finding::MAX)
                && !operator.waives(&finding)
            {
                findings.insert(place, finding);
            }
        });
    }
}
