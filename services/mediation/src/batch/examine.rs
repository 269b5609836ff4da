//! Reading the SDP of a batch's messages and checking them against their profiles. This is a pass of its own, after
//! all are scanned, because the code of one pass fits into a core's first cache and that of both does not.

use cdr::Site;

use super::Batch;
use crate::conformance::{self, Examined};
use crate::hops::Whose;
use crate::media;

impl Batch {
    /// Reads the SDP of the messages that have come since the last time, and checks them against their profiles.
    pub(crate) fn examine(&mut self, site: &Site) {
        for index in std::mem::replace(&mut self.examined, self.messages.len())..self.messages.len() {
            let sip = &self.messages[index];
            let message = sip.message(&self.bytes, &self.fields);
            let sections = conformance::sections(&message);
            let first = self.sections.len() as u32;
            for section in &sections {
                let own = media::owned(section);
                if own.formats.spilled() {
                    self.spilled_bytes += size_of_val(&own.formats[0]) * own.formats.capacity();
                }
                self.sections.push(own);
            }
            let examined = match sip.whose {
                Whose::Operator(operator) => {
                    Examined::ahead(site, operator, &self.envelope(sip.now, sip.ends), (&message, &sections))
                }
                Whose::Core | Whose::Nobody => None,
            };
            let sip = &mut self.messages[index];
            sip.sections = first..self.sections.len() as u32;
            sip.examined = examined;
        }
    }
}
