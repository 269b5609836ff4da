//! Bringing what later packets will need into the cache, while the present one is worked on.
//!
//! A group of packets is looked up at once, so that the waits overlap. One that has a run needs only that. The others'
//! sessions, and then their streams, are asked for a few packets before their turn.

use std::collections::VecDeque;
use std::hint::black_box;

use cdr::Side;

use super::runs::Destination;
use super::{Address, Media, SessionId};

const GROUP: usize = 24;
/// The packets between asking for a session and for its stream, and between that and its use.
const GAP: usize = 5;

pub(crate) struct Ahead<Addresses> {
    addresses: Addresses,
    /// For each packet from the present one on: its likely session and who sent it, unless it has a run.
    found: VecDeque<Option<(SessionId, Side)>>,
}

impl<Addresses: Iterator<Item = Address>> Ahead<Addresses> {
    /// `addresses` are those that the packets go to, in their order.
    pub fn of(addresses: Addresses) -> Self {
        Self { addresses, found: VecDeque::new() }
    }

    fn look_up(&mut self, media: &Media) {
        let (mut places, mut count, before) = ([None; GROUP], 0, self.found.len());
        for (place, address) in places.iter_mut().zip(&mut self.addresses) {
            let has_run = Destination::of(address).is_some_and(|to| media.runs.fetch(to));
            (*place, count) = (if has_run { None } else { media.claims.fetch(&address) }, count + 1);
        }
        let claims = places[..count].iter().map(|&place| media.claims.at(place?).last());
        self.found.extend(claims.map(|claim| claim.map(|claim| (claim.session, claim.side.other()))));
        self.found.range(before..).flatten().for_each(|&(id, _)| _ = black_box(media.sessions.contains_key(id)));
    }

    /// Before each packet.
    #[inline]
    pub fn step(&mut self, media: &Media) {
        if self.found.len() <= 2 * GAP {
            self.look_up(media);
        }
        let later = |gap: usize| (*self.found.get(gap)?).and_then(|(id, side)| Some((media.sessions.get(id)?, side)));
        later(2 * GAP).inspect(|(session, _)| session.fetch());
        later(GAP).inspect(|(session, sender)| session.fetch_stream(*sender));
        self.found.pop_front();
    }
}
