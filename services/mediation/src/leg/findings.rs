//! A leg's departures from its operator's profile.

use cdr::{Finding, Side, Site};

use super::Leg;
use crate::batch::Seen;
use crate::conformance::{Circumstances, examine, sections};

impl Leg {
    /// `asker` is given for a message inside a dialog. One that went by another hop is not this operator's.
    pub fn note_findings(&mut self, site: &Site, seen: &Seen<'_>, asker: Option<Side>) {
        let &Seen { ref envelope, ref message, ref names, examined, .. } = seen;
        let side = asker.unwrap_or(Side::Caller);
        let code = self.record.operator.as_deref();
        let ahead = examined.and_then(|examined| examined.findings(site, code, message, asker.is_none()));
        if ahead.is_some_and(<[Finding]>::is_empty) || !self.is_on_hop(names, side) {
            return;
        }
        let Some(operator) = code.and_then(|code| site.operator(code)) else { return };
        let circumstances = Circumstances {
            sender: if message.status().is_none() { side } else { side.other() },
            is_initial: asker.is_none(),
            transport: envelope.transport,
            is_ipv4: envelope.src.is_ipv4(),
            b_class: self.record.detail.b_class,
        };
        let findings = &mut self.record.detail.findings;
        let mut note = |finding: &Finding| {
            let key = (&*finding.rule, circumstances.sender, finding.subject.as_deref());
            if let (Err(index), true) =
                (findings.binary_search_by(|known| known.key().cmp(&key)), findings.len() < Finding::MAX)
                && !operator.waives(finding)
            {
                findings.insert(index, Finding { sender: circumstances.sender, ..finding.clone() });
            }
        };
        match ahead {
            Some(found) => found.iter().for_each(note),
            None => operator.checks().into_iter().for_each(|checks| {
                examine(checks, (message, &sections(message)), circumstances, |finding, _| note(&finding))
            }),
        }
    }
}
