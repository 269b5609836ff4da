//! Dialogs that were first seen after their set-up. They get no record, and are counted once each.

use std::net::IpAddr;

use cdr::{Span, Timestamp};
use foldhash::HashSet;

use crate::leg::{Key, Names, Token};

/// For each of the two generations.
const MAX_ENTRIES: usize = 200_000;

/// Each is entered alone, and with every pair of addresses between which it was seen.
type Dialog = (Key, Token, Token, Option<(IpAddr, IpAddr)>);

/// A dialog is forgotten when it has gone unseen for a whole generation.
#[derive(Default)]
pub(super) struct PartialDialogs {
    current: HashSet<Dialog>,
    previous: HashSet<Dialog>,
    began: Timestamp,
}

fn entries(names: &Names) -> [Dialog; 2] {
    let one = names.asker.ip();
    let other = names.asked.ip();
    [None, Some((one.min(other), one.max(other)))]
        .map(|hop| (names.call, names.from.min(names.to), names.from.max(names.to), hop))
}

impl PartialDialogs {
    fn has(&self, entry: &Dialog) -> bool {
        self.current.contains(entry) || self.previous.contains(entry)
    }

    /// On this hop. Through a proxy, the other hop's answer may be yet to come.
    pub fn knows(&self, names: &Names) -> bool {
        self.has(&entries(names)[1])
    }

    /// Returns whether the dialog is new.
    pub fn note(&mut self, names: &Names, now: Timestamp, generation: Span) -> bool {
        let is_new = !self.has(&entries(names)[0]);
        if self.current.len() >= MAX_ENTRIES || now - self.began > generation {
            self.previous = std::mem::take(&mut self.current);
            self.began = now;
        }
        self.current.extend(entries(names));
        is_new
    }
}
