//! The work on a batch's messages that follows their scanning, one kind at a time. All the code for one message is several
//! times what a core's first cache holds, and that of one pass fits.

use cdr::Site;
use cdr::cache::prefetch_room;
use wire::Envelope;

use super::Batch;
use crate::conformance::{self, Examined};
use crate::hops::Whose;
use crate::leg::{describe, draft};
use crate::{Blanks, media};

impl Batch {
    /// Reads the SDP of the messages that have come since the last time, and checks them against their profiles.
    pub(crate) fn examine(&mut self, site: &Site) {
        for place in std::mem::replace(&mut self.examined, self.messages.len())..self.messages.len() {
            let sip = &self.messages[place];
            let message = sip.message(&self.bytes, &self.fields);
            let (sections, first) = (conformance::sections(&message), self.sections.len() as u32);
            for section in &sections {
                prefetch_room(&self.sections, 1);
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
            let sip = &mut self.messages[place];
            (sip.sections, sip.examined) = (first..self.sections.len() as u32, examined);
        }
    }

    /// Begins the records of its initial INVITEs, unless that is done. Where the site changes, the engine begins each in its turn.
    #[inline(never)]
    pub(crate) fn draft(&self, site: &Site, blanks: &mut Blanks) {
        let Some(places) = self.invites.take() else { return };
        let invites = places.iter().map(|&place| &self.messages[place as usize]);
        let invites = invites.map(|sip| (sip, self.envelope(sip.now, sip.ends)));
        for (sip, Envelope { src, dst, transport, .. }) in invites.clone() {
            let message = sip.message(&self.bytes, &self.fields);
            sip.draft.replace(Some(draft(blanks.take(), &message, transport, (&src, &dst))));
        }
        for (sip, Envelope { src, dst, .. }) in invites {
            sip.draft.borrow_mut().iter_mut().for_each(|record| describe(record, site, (&src, &dst)));
        }
    }
}
