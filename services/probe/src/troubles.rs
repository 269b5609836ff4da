//! What is wrong with this probe. Each trouble is printed once, and goes to the server with every report while it lasts.

use std::time::SystemTime;

use cdr::Timestamp;
use cdr::health::Troubles;

use crate::output::note;

static TROUBLES: Troubles = Troubles::new();

fn raise_until(kind: &'static str, text: &str, until: Timestamp) {
    if TROUBLES.raise(kind, text, until) {
        note(format_args!("warning: {text}"));
    }
}

/// It lasts until it is cleared.
pub fn raise(kind: &'static str, text: &str) {
    raise_until(kind, text, Timestamp::MAX);
}

/// Something that has happened once.
pub fn incident(kind: &'static str, text: &str) {
    raise_until(kind, text, Timestamp::from(SystemTime::now()) + Troubles::INCIDENT);
}

/// `news` is printed if there was one.
pub fn clear(kind: &'static str, news: &str) {
    if TROUBLES.clear(kind) {
        note(news);
    }
}

pub fn all() -> Vec<String> {
    TROUBLES.at(SystemTime::now().into())
}
