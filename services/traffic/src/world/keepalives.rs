//! The OPTIONS that our SBCs send on each link, once a minute.

use std::ops::Range;

use cdr::{Span, Timestamp};

use super::{MINUTE, Partner, World, ends};
use crate::{Call, Message};

impl World {
    /// Those of the minutes that begin in `period`, in the order of their times.
    pub fn keepalives(&self, period: Range<Timestamp>) -> Vec<Message> {
        let mut messages = Vec::new();
        let mut minute = period.start.ceil(MINUTE);
        while minute < period.end {
            for (index, (partner, point)) in
                (0..).zip(Partner::ALL.into_iter().flat_map(|partner| [(partner, 1), (partner, 2)]))
            {
                let (ours, theirs) = ends(partner, point);
                let at = minute + Span::secs(index);
                let mut ping = Call::new(self.seed ^ at.micros().unsigned_abs(), at, ours, theirs);
                ping.keepalive(0.0);
                // The outage takes one link, and leaves too few circuits on the other.
                if point == 2 || !self.is_outage(partner, at) {
                    ping.respond(
                        if partner == Partner::Mistral { 0.038 } else { 0.004 * f64::from(point) },
                        "OPTIONS",
                        200,
                    );
                }
                messages.append(&mut ping.messages);
            }
            minute = minute + MINUTE;
        }
        messages
    }
}
