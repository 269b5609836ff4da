//! Bringing what later messages will need into the cache. It changes no call, so a wrong guess costs only time.
//!
//! What has to be read to find a call is read for a whole batch at once, so that the waits overlap. The bulk is then
//! asked for bit by bit, between the messages.

use std::collections::VecDeque;
use std::hint::black_box;

use cdr::Timestamp;
use cdr::cache::{prefetch, prefetch_some};

use super::{Call, CallId, State};
use crate::batch::Batch;

/// The messages between following one pointer and the next.
const GAP: usize = 2;
/// The same while only their Call-IDs are looked up.
const LOOK_UP_GAP: usize = 10;
const MAX_CLOSING: usize = 64;

#[derive(Default)]
pub(super) struct Ahead {
    /// The call that each message of the batch may belong to.
    calls: Vec<Option<CallId>>,
    /// Those that are about to close, and how many parts of the first have been asked for.
    closing: (VecDeque<CallId>, u8),
    /// Up to when they have been listed.
    listed: Timestamp,
}

impl Ahead {
    pub fn begin(&mut self, state: &State, batch: &Batch) {
        self.calls.clear();
        // A single message has nothing to overlap with.
        let [first, .., last] = &batch.messages[..] else { return };
        for (place, sip) in batch.messages.iter().enumerate() {
            prefetch_some(batch.messages.get(place + 2 * LOOK_UP_GAP).map(|later| &later.call));
            batch.messages.get(place + LOOK_UP_GAP).inspect(|later| state.by_call_id.fetch_or_room(&later.call));
            self.calls.push(state.by_call_id.get(&sip.call).last().copied());
        }
        batch.endpoints().for_each(|address| state.media.fetch_claims_at(address));

        let (closing, until) = (&mut self.closing.0, last.now.max(first.now) + (last.now - first.now));
        let time = std::mem::replace(&mut self.listed, until).max(first.now)..until;
        closing.drain(..closing.len().saturating_sub(MAX_CLOSING));
        let listed_before = closing.len();
        state.timers.iter().for_each(|timers| closing.extend(timers.due(time.clone()).take(MAX_CLOSING)));

        let ids = || self.calls.iter().flatten().chain(closing.range(listed_before..));
        let calls = || ids().filter_map(|&id| state.calls.get(id));
        calls().for_each(|call| _ = black_box((call.leg.session, call.timer, &raw const *call.leg.record)));
        for call in calls() {
            black_box(state.media.unsettled(call.leg.session));
            call.timer.inspect(|&(answered, _, timer)| state.timers[usize::from(answered)].load(timer));
        }
    }

    fn call<'a>(&self, state: &'a State, message: usize) -> Option<&'a Call> {
        state.calls.get((*self.calls.get(message)?)?)
    }

    /// Before each message.
    pub fn step(&mut self, state: &State, batch: &Batch, message: usize) {
        prefetch_some(batch.messages.get(message + 3 * GAP));
        prefetch_some(self.call(state, message + 3 * GAP));
        if let Some(Call { leg, .. }) = self.call(state, message + 2 * GAP) {
            prefetch(&leg.record.operator);
            prefetch(&leg.record.direction);
            prefetch(&leg.record.detail.signalled);
            state.media.unsettled(leg.session).inspect(|session| session.fetch());
        }
        let draft = |gap: usize| batch.messages.get(message + gap).map(|later| later.draft.borrow());
        if let Some(Some(record)) = draft(2 * GAP).as_deref() {
            prefetch(&**record);
        }
        if let Some(Some(record)) = draft(GAP).as_deref() {
            prefetch_some(record.detail.signalled.as_ref().map(|signalled| &signalled.invites));
        }
        // The parties are read from its head, unless it has a draft.
        if let Some(next) = batch.messages.get(message + 1)
            && next.outline.names_parties()
            && next.draft.borrow().is_none()
        {
            prefetch_some(
                batch.bytes.get(next.bytes.start as usize..next.bytes.end.min(next.bytes.start + 512) as usize),
            );
        }
        if let Some(call) = self.call(state, message + GAP)
            && batch.messages[message + GAP].outline.names_parties()
        {
            prefetch_some(call.leg.record.detail.signalled.as_deref());
            prefetch_some(state.media.unsettled(call.leg.session));
        }
        self.step_closing(state);
    }

    fn step_closing(&mut self, state: &State) {
        let (closing, part) = &mut self.closing;
        let Some(&id) = closing.front() else { return };
        let call = state.calls.get(id);
        let session = call.and_then(|call| state.media.unsettled(call.leg.session));
        match (call, std::mem::replace(part, *part + 1)) {
            (Some(call), 0) => prefetch(call),
            (Some(call), 1) => prefetch(&*call.leg.record),
            (Some(_), 2) => prefetch_some(session),
            _ => {
                if let Some(Call { leg, .. }) = call {
                    state.by_call_id.fetch(&leg.call);
                    session.inspect(|session| state.media.fetch_claims_of(session));
                }
                (_, *part) = (closing.pop_front(), 0);
            }
        }
    }
}
