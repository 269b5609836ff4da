//! What goes wrong on our own side in the demo: the probe is away for a while, and the site file lacks an address.

use std::ops::Range;

use cdr::{Side, Span, Timestamp};
use traffic::{Call, Message};

const HOUR: Span = Span::secs(3600);
const STRANGER: [u8; 4] = [198, 51, 100, 13];
const SBC: [u8; 4] = [192, 0, 2, 10];
const STRANGERS_CALLS: i64 = 12;

pub struct Mishaps {
    pub blind: Range<Timestamp>,
    strangers: Vec<Timestamp>,
}

impl Mishaps {
    /// They lie some days before `now`, but none before `earliest`, so that last month's statements stay clean.
    pub fn before(now: Timestamp, earliest: Timestamp) -> Self {
        let ago = |hours: i64| (now - Span(hours * HOUR.0)).floor(HOUR);
        let strangers = (0..STRANGERS_CALLS).map(|number| ago(30) + Span::secs(617 * number));
        Self { blind: ago(140).max(earliest)..ago(137), strangers: strangers.filter(|&at| at >= earliest).collect() }
    }

    /// Changes the messages of the calls that begin in `period`.
    pub fn apply(&self, messages: &mut Vec<Message>, period: &Range<Timestamp>) {
        messages.retain(|message| !self.blind.contains(&message.at));
        for &start in self.strangers.iter().filter(|start| period.contains(start)) {
            let mut call = Call::new(start.micros().unsigned_abs(), start, STRANGER.into(), SBC.into());
            messages.append(&mut call.invite(0.0).ring(1.0).answer(4.0).bye(95.0, Side::Caller).messages);
        }
    }
}
