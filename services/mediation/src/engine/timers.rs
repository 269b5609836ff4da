//! When calls are next looked at.
//!
//! Most deadlines move several times before they come near. So only the near ones are kept in order, and the others are
//! gone through every few seconds.

use std::collections::BTreeSet;

use cdr::{Span, Timestamp};
use slotmap::SlotMap;

use super::CallId;

const REACH: Span = Span::secs(8);

slotmap::new_key_type! {
    pub(super) struct TimerId;
}

/// When it is due, and its call's serial, which breaks a tie.
pub(super) type Timer = (Timestamp, u64, CallId);

#[derive(Default)]
pub(super) struct Timers {
    all: SlotMap<TimerId, Timer>,
    /// The timers that are due by the horizon, which never moves back.
    near: BTreeSet<Timer>,
    horizon: Timestamp,
    /// None beyond the horizon is due before this.
    earliest_far: Timestamp,
}

impl Timers {
    pub fn len(&self) -> usize {
        self.all.len()
    }

    pub fn contains(&self, id: TimerId) -> bool {
        self.all.contains_key(id)
    }

    /// The calls of the near timers, in the order in which they are due.
    pub fn near_calls(&self) -> impl Iterator<Item = CallId> {
        self.near.iter().map(|&(.., id)| id)
    }

    pub fn is_near(&self, due: Timestamp) -> bool {
        due <= self.horizon
    }

    pub fn add(&mut self, timer: Timer) -> TimerId {
        if self.is_near(timer.0) {
            self.near.insert(timer);
        } else {
            self.earliest_far = self.earliest_far.min(timer.0);
        }
        self.all.insert(timer)
    }

    pub fn remove(&mut self, id: TimerId) {
        if let Some(timer) = self.all.remove(id).filter(|timer| self.is_near(timer.0)) {
            self.near.remove(&timer);
        }
    }

    fn reach_beyond(&mut self, moment: Timestamp) {
        let before = std::mem::replace(&mut self.horizon, moment + REACH);
        if self.is_near(self.earliest_far) {
            let mut arrivals = Vec::new();
            self.earliest_far = Timestamp::MAX;
            for &timer @ (due, ..) in self.all.values() {
                if due > self.horizon {
                    self.earliest_far = self.earliest_far.min(due);
                } else if due > before {
                    arrivals.push(timer);
                }
            }
            self.near.append(&mut arrivals.into_iter().collect());
        }
    }

    /// The first timer, if it is near. Otherwise the error is a moment, from `now` on, before which none is due.
    pub fn first_at(&mut self, now: Timestamp) -> Result<Timer, Timestamp> {
        if self.horizon < now {
            self.reach_beyond(now);
        }
        self.near.first().copied().ok_or(self.horizon)
    }

    /// The first timer, however far away it is.
    pub fn first(&mut self) -> Option<Timer> {
        while self.near.is_empty() && !self.all.is_empty() {
            self.reach_beyond(self.earliest_far.max(self.horizon));
        }
        self.near.first().copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn timers_come_in_the_order_of_one_sorted_list() {
        let mut random = fastrand::Rng::with_seed(9);
        let mut ids = SlotMap::<CallId, ()>::default();
        let ids: Vec<CallId> = (0..40).map(|_| ids.insert(())).collect();
        for _ in 0..200 {
            let mut timers = Timers::default();
            let mut plain = BTreeSet::new();
            let mut now = Timestamp::default();
            let mut own = [TimerId::default(); 40];
            for _ in 0..300 {
                let index = random.usize(..ids.len());
                let wait = Span::secs(random.i64(-2..90));
                plain.retain(|timer: &Timer| timer.2 != ids[index]);
                timers.remove(own[index]);
                if random.bool() {
                    plain.insert((now + wait, index as u64, ids[index]));
                    own[index] = timers.add((now + wait, index as u64, ids[index]));
                }
                now = now + Span::secs(random.i64(-3..6));
                match timers.first_at(now) {
                    Ok(first) => assert_eq!(Some(&first), plain.first()),
                    Err(quiet) => assert!(quiet >= now && plain.iter().all(|timer| timer.0 >= quiet)),
                }
                assert_eq!(timers.len(), plain.len());
                assert!(random.u8(..20) > 0 || timers.first().as_ref() == plain.first());
            }
        }
    }
}
