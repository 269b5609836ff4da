//! Linking an outgoing leg to the incoming leg that it continues.

use std::collections::VecDeque;
use std::net::IpAddr;

use cdr::{Direction, Flag, Record, Span, Text, Timestamp};
use serde::{Deserialize, Serialize};
use slotmap::SlotMap;
use uuid::Uuid;
use wire::sip::{Header, Message, parameter};

use super::{Call, CallId};
use crate::leg::{Key, Leg};
use crate::lists::Lists;

/// How soon an outgoing leg must start for its numbers alone to link it.
const NUMBERS_WINDOW: Span = Span::secs(2);
/// Ringing calls with one Call-ID, `icid-value` or pair of numbers. Beyond this the oldest cannot be linked.
const MAX_CANDIDATES: usize = 1024;
const MAX_RECENT: usize = 256;

type Calls = SlotMap<CallId, Call>;

/// What two legs may have in common, from the surest to the weakest.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Clues {
    call_id: Key,
    icid: Option<Key>,
    numbers: Key,
}

impl Clues {
    fn keys(&self) -> impl Iterator<Item = Key> + use<> {
        [Some(self.call_id), self.icid, Some(self.numbers)].into_iter().flatten()
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct OtherLeg {
    call: CallId,
    id: Uuid,
    hop: [IpAddr; 2],
    route: Option<Text>,
    answered: bool,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Onward {
    is_open: bool,
    /// Its end or, for a trunk that does not respond at all, its last INVITE.
    ended_at: Option<Timestamp>,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Link {
    clues: Option<Clues>,
    /// An incoming leg that is listed in [`Transit::waiting`].
    waiting: bool,
    other: Option<Box<OtherLeg>>,
    /// Of an incoming leg: how many INVITEs it has taken, and when the latest came.
    invited: (u16, Timestamp),
    /// Of an incoming leg: how its latest outgoing leg stands.
    onward: Onward,
}

impl Link {
    pub fn apply(&self, record: &mut Record) {
        let Some(other) = &self.other else { return };
        record.set_other_route(other.route.clone());
        record.detail.signalled.get_or_insert_default().linked_hop = Some(other.hop.map(|end| end.to_string()));
        record.detail.linked_id = Some(other.id);
        record.set(Flag::Transit, true);
    }

    /// The call that this one's messages may change too.
    pub fn other(&self) -> Option<CallId> {
        Some(self.other.as_ref()?.call)
    }
}

#[derive(Default)]
pub(super) struct Transit {
    /// Incoming legs that are still unanswered, under each of their clues, oldest first.
    waiting: Lists<Key, [CallId; 2]>,
    /// The latest outgoing legs without a link. Their incoming INVITE may yet come by a slower mirror port.
    recent: VecDeque<(Timestamp, CallId)>,
}

impl Transit {
    /// Called after each message of a call. `invited_at` is given if it began a new attempt.
    pub fn update(&mut self, id: CallId, invited_at: Option<Timestamp>, message: &Message<'_>, calls: &mut Calls) {
        let call = &mut calls[id];
        if let Some(at) = invited_at {
            call.link.invited = (call.link.invited.0.saturating_add(1), at);
        }
        let direction = call.leg.record.direction;
        let learns = direction != Direction::Unknown
            && (call.link.clues.is_none() || message.is_untagged_invite())
            && call.link.other.is_none();
        if learns {
            self.forget(id, calls);
            let call = &mut calls[id];
            let record = &call.leg.record;
            let icid = message.header(Header::ChargingVector).and_then(|value| parameter(value, "icid-value"));
            let [a, b] =
                [&record.a_number, &record.b_number].map(|number| number.as_deref().unwrap_or_default().as_bytes());
            let icid = icid.filter(|icid| !icid.is_empty()).map(|icid| Key::of_parts(&[b"\n", icid]));
            call.link.clues = Some(Clues { call_id: call.leg.call, icid, numbers: Key::of_parts(&[a, b"\n\n", b]) });
        }
        match direction {
            Direction::Incoming => self.update_incoming(id, learns, calls),
            Direction::Outgoing if learns => {
                let setup_at = calls[id].leg.setup_at();
                if !self.link(id, calls) {
                    self.recent.truncate(MAX_RECENT - 1);
                    self.recent.push_front((setup_at, id));
                }
            }
            Direction::Outgoing => report_back(id, calls),
            Direction::Unknown => {}
        }
    }

    fn update_incoming(&mut self, id: CallId, learnt: bool, calls: &mut Calls) {
        let call = &mut calls[id];
        if !call.leg.is_ringing() {
            return self.forget(id, calls);
        }
        if !std::mem::replace(&mut call.link.waiting, true) {
            for key in call.link.clues.iter().flat_map(Clues::keys) {
                let candidates = self.waiting.list(key);
                if candidates.len() == MAX_CANDIDATES {
                    candidates.remove(0);
                }
                candidates.push(id);
            }
        }
        if learnt {
            let setup_at = call.leg.setup_at();
            let overtakers = self.recent.iter().take_while(|&&(at, _)| at > setup_at).count();
            for index in (0..overtakers).rev() {
                self.link(self.recent[index].1, calls);
            }
        }
    }

    /// Finds the incoming leg that `id` continues.
    fn link(&self, id: CallId, calls: &mut Calls) -> bool {
        let Some((outgoing, clues)) =
            calls.get(id).filter(|call| call.link.other.is_none()).and_then(|call| Some((call, call.link.clues?)))
        else {
            return false;
        };
        let start = outgoing.leg.setup_at();
        let best = |key: Key| {
            let candidates = self.waiting.get(&key).iter().map(|&incoming| (incoming, &calls[incoming]));
            let in_time = |call: &Call| {
                let mut moments = [Some(call.link.invited.1), call.link.onward.ended_at].into_iter().flatten();
                key != clues.numbers || moments.any(|moment| start - moment <= NUMBERS_WINDOW)
            };
            // Our own call that comes back to us started before the incoming leg, and continues nothing.
            let candidates = candidates.filter(|(_, call)| call.leg.setup_at() <= start && in_time(call));
            // Among many calls between the same numbers, first in is first out.
            let is_taken =
                |call: &Call| call.link.onward.is_open || call.link.other.as_ref().is_some_and(|other| other.answered);
            candidates.min_by_key(|(_, call)| is_taken(call)).map(|(incoming, _)| incoming)
        };
        let Some(incoming) = clues.keys().find_map(best) else { return false };
        let Leg { record, caller, callee, .. } = &calls[incoming].leg;
        let hop = [caller.ip(), callee.ip()];
        let route = record.incoming_route.clone();
        let other = OtherLeg { call: incoming, id: record.id, hop, route, answered: false };
        calls[id].link.other = Some(other.into());
        take_over(incoming, id, calls);
        report_back(id, calls);
        true
    }

    /// Lists a call from a checkpoint again. `renamed` gives the other calls' new ids.
    pub fn restore(&mut self, id: CallId, calls: &mut Calls, renamed: impl Fn(CallId) -> CallId) {
        let link = &mut calls[id].link;
        link.other.iter_mut().for_each(|other| other.call = renamed(other.call));
        if std::mem::take(&mut link.waiting) {
            self.update_incoming(id, false, calls);
        }
    }

    /// The incoming leg can no longer be continued.
    pub fn forget(&mut self, id: CallId, calls: &mut Calls) {
        let Some(link) = calls.get_mut(id).map(|call| &mut call.link).filter(|link| link.waiting) else { return };
        link.waiting = false;
        link.clues.iter().flat_map(Clues::keys).for_each(|key| self.waiting.remove(&key, |listed| *listed == id));
    }
}

/// Makes the incoming record name this outgoing leg, unless another has answered.
fn take_over(incoming: CallId, outgoing: CallId, calls: &mut Calls) {
    let leg = &calls[outgoing].leg;
    let other = OtherLeg {
        call: outgoing,
        id: leg.record.id,
        hop: [leg.caller.ip(), leg.callee.ip()],
        route: leg.record.outgoing_route.clone(),
        answered: leg.answered_at().is_some(),
    };
    if let Some(call) =
        calls.get_mut(incoming).filter(|call| !call.link.other.as_ref().is_some_and(|known| known.answered))
    {
        call.link.other = Some(other.into());
    }
}

/// Tells the incoming leg how an outgoing leg of it stands.
fn report_back(outgoing: CallId, calls: &mut Calls) {
    let Some(incoming) = calls[outgoing].link.other.as_ref().map(|other| other.call) else { return };
    let leg = &calls[outgoing].leg;
    let is_open = leg.ended_at().is_none();
    let ended_at = leg.ended_at().or(leg.unheard_since());
    if leg.answered_at().is_some() {
        take_over(incoming, outgoing, calls);
    }
    // Only the latest outgoing leg can be waited for, but any that ends opens the window again.
    if let Some(link) = calls.get_mut(incoming).map(|call| &mut call.link) {
        if link.other.as_ref().is_some_and(|other| other.call == outgoing) {
            link.onward = Onward { is_open, ended_at };
        } else if !is_open {
            link.onward.ended_at = link.onward.ended_at.max(ended_at);
        }
    }
}
