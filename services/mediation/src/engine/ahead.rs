//! Fetching what the next items will need into the cache. It changes nothing, so a wrong guess costs only time.
//!
//! Each step follows one pointer for all the items. Their misses then overlap, where one item after another would
//! wait for each in turn.

use cdr::Timestamp;
use cdr::cache::{prefetch, prefetch_text};
use smallvec::SmallVec;

use super::{Call, CallId, State};
use crate::batch::{Batch, Item, Sip};

/// So many items at a time. All that they need fits into a core's own cache.
pub(super) const AHEAD: usize = 32;

impl State {
    /// `messages` are those of the batch from the first of `items` on.
    pub(super) fn fetch(&self, batch: &Batch, items: &[Item], messages: &[Sip]) {
        self.media.fetch::<AHEAD>(items.iter().filter_map(|item| match *item {
            Item::Datagram { now, ends, .. } => Some(batch.envelope(now, ends).dst),
            _ => None,
        }));
        let sips = items.iter().filter_map(|item| if let Item::Sip { now, .. } = item { Some(*now) } else { None });
        let (count, end) = sips.fold((0, self.now), |(count, _), now| (count + 1, now));
        if count > 0 {
            let (messages, later) = messages.split_at(count);
            messages.iter().flat_map(|sip| batch.sections(sip)).for_each(|it| self.media.fetch_claims(it.endpoint()));
            self.fetch_due(end);
            self.fetch_for(messages);
            prefetch(&later[..later.len().min(count)]);
        }
    }

    fn fetch_calls(&self, ids: &[CallId]) -> SmallVec<[&Call; AHEAD]> {
        let calls: SmallVec<[&Call; AHEAD]> = ids.iter().filter_map(|&id| self.calls.get(id)).collect();
        calls.iter().for_each(|call| prefetch(*call));
        calls
    }

    /// The calls that these messages may belong to.
    fn fetch_for(&self, messages: &[Sip]) {
        let newest = |sip: &Sip| self.by_call_id.get(&sip.names.call)?.last().copied();
        let calls = self.fetch_calls(&messages.iter().filter_map(newest).collect::<SmallVec<[_; AHEAD]>>());
        for Call { leg, .. } in &calls {
            prefetch(&leg.record.operator);
            prefetch(&leg.record.direction);
            prefetch(&leg.record.detail.signalled);
        }
        calls.iter().filter_map(|call| self.media.session(call.leg.session)).for_each(prefetch);
        for Call { leg, .. } in &calls {
            leg.record.operator.iter().for_each(|code| prefetch_text(code));
            leg.record.detail.signalled.iter().for_each(|signalled| prefetch(&signalled.invites));
        }
    }

    /// The calls that may close before `end`.
    fn fetch_due(&self, end: Timestamp) {
        if self.next_timer >= end {
            return;
        }
        let due = self.timers.iter().flat_map(|timers| timers.iter().take_while(|timer| timer.0 < end).take(AHEAD / 2));
        let calls = self.fetch_calls(&due.map(|timer| timer.2).collect::<SmallVec<[_; AHEAD]>>());
        calls.iter().for_each(|call| prefetch(&*call.leg.record));
        let sessions = || calls.iter().filter_map(|call| self.media.session(call.leg.session));
        sessions().for_each(prefetch);
        calls.iter().for_each(|call| _ = std::hint::black_box(self.by_call_id.get(&call.leg.call).map(SmallVec::len)));
        sessions().for_each(|session| self.media.fetch_claims_of(session));
    }
}
