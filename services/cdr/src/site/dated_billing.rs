//! Which peak hours, holidays and origins hold at a call's time.
//!
//! A version that was saved with a time of its own changes them from then on, and any other for all times. Either way
//! it applies only what it changes, unless its text is that of the version before.

use std::sync::Arc;

use super::{Billing, History, Site};
use crate::Timestamp;

/// Each holds from its time until the next one's. The first holds since always.
pub type DatedBilling = Vec<(Timestamp, Billing)>;

fn apply(billing: &mut Billing, before: Option<&Billing>, after: &Billing) {
    if before.is_none_or(|before| before.peak != after.peak) {
        billing.peak.clone_from(&after.peak);
    }
    if before.is_none_or(|before| before.holidays != after.holidays) {
        billing.holidays.clone_from(&after.holidays);
    }
    if before.is_none_or(|before| before.origins != after.origins) {
        billing.origins.clone_from(&after.origins);
    }
}

impl History {
    fn dated_billing(&self) -> DatedBilling {
        let mut timeline = vec![(Timestamp::MIN, Billing::default())];
        let mut before = None;
        for version in &self.0 {
            let Some(after) = version.site.billing() else { continue };
            let from = if version.is_dated { version.effective_at.max(Timestamp::MIN) } else { Timestamp::MIN };
            let index = timeline.partition_point(|(start, _)| *start < from);
            if timeline.get(index).is_none_or(|(start, _)| *start > from) {
                timeline.insert(index, (from, timeline[index - 1].1.clone()));
            }
            for (_, billing) in &mut timeline[index..] {
                apply(billing, before.filter(|_| !version.is_repeat), after);
            }
            timeline.dedup_by(|later, earlier| later.1 == earlier.1);
            before = Some(after);
        }
        timeline
    }

    /// The latest version whose time has come, with the peak hours and origins of all times.
    pub fn in_force(&self, now: Timestamp) -> Arc<Site> {
        let Some(current) = self.0.iter().rev().find(|version| version.effective_at <= now) else {
            return Arc::default();
        };
        if self.0.iter().all(|version| !version.is_dated) {
            return current.site.clone();
        }
        Arc::new(Site { dated_billing: self.dated_billing(), ..(*current.site).clone() })
    }
}

impl Site {
    /// It is empty where [`Site::billing`] holds for all times.
    pub fn dated_billing(&self) -> &[(Timestamp, Billing)] {
        &self.dated_billing
    }
}
