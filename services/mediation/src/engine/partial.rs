//! Dialogs that were first seen after their set-up. They get no record, and are counted once each.

use cdr::{Span, Timestamp};
use foldhash::HashSet;

use crate::leg::{Key, Names, Token};

/// For each of the two generations.
const MAX_DIALOGS: usize = 100_000;

type Dialog = (Key, Token, Token);

/// A dialog is forgotten when it has gone unseen for a whole generation.
#[derive(Default)]
pub(super) struct PartialDialogs {
    current: HashSet<Dialog>,
    previous: HashSet<Dialog>,
    began: Timestamp,
}

fn dialog(names: &Names) -> Dialog {
    (names.call, names.from.min(names.to), names.from.max(names.to))
}

impl PartialDialogs {
    pub fn knows(&self, names: &Names) -> bool {
        self.current.contains(&dialog(names)) || self.previous.contains(&dialog(names))
    }

    /// Returns whether the dialog is new.
    pub fn note(&mut self, names: &Names, now: Timestamp, generation: Span) -> bool {
        let is_new = !self.knows(names);
        if self.current.len() >= MAX_DIALOGS || now - self.began > generation {
            (self.previous, self.began) = (std::mem::take(&mut self.current), now);
        }
        self.current.insert(dialog(names));
        is_new
    }
}
