//! The versions of one tariff, and which of them has the last word on a prefix at a time.

use std::ops::RangeInclusive;
use std::sync::Arc;

use cdr::Timestamp;

use crate::tariff::{Row, Target, Tariff};

cdr::words! {
    /// A `full` deck withdraws what it lacks. A `partial` one amends the versions before it.
    Coverage {
        Full = "full",
        Partial = "partial",
    }
}

/// A version without its rows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VersionHead {
    pub number: i32,
    pub coverage: Coverage,
    pub effective_at: Timestamp,
}

#[derive(Clone, Debug)]
pub struct Version {
    pub number: i32,
    pub coverage: Coverage,
    pub effective_at: Timestamp,
    pub tariff: Arc<Tariff>,
}

impl VersionHead {
    pub fn with(self, tariff: Arc<Tariff>) -> Version {
        Version { number: self.number, coverage: self.coverage, effective_at: self.effective_at, tariff }
    }
}

/// Names one row of one version for good.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RowKey {
    pub version: i32,
    pub index: u32,
}

/// The versions that can price a call at these times, so that the older ones need not be loaded.
pub fn versions_needed(mut heads: Vec<VersionHead>, times: &RangeInclusive<Timestamp>) -> Vec<VersionHead> {
    heads.retain(|head| head.effective_at <= *times.end());
    heads.sort_by_key(|head| std::cmp::Reverse((head.effective_at, head.number)));
    // A full deck's prices may begin later than the deck, and no search goes beyond the full deck before it.
    let is_earlier_full_deck =
        |head: &VersionHead| head.coverage == Coverage::Full && head.effective_at <= *times.start();
    let second = heads.iter().enumerate().filter(|(_, head)| is_earlier_full_deck(head)).nth(1);
    heads.truncate(second.map_or(usize::MAX, |(index, _)| index + 1));
    heads
}

/// Of two versions with the same effective time, the higher number is the later.
#[derive(Clone, Debug, Default)]
pub struct Schedule(Vec<Version>);

/// A tariff that has always been in force.
impl From<Tariff> for Schedule {
    fn from(tariff: Tariff) -> Self {
        Self(vec![Version { number: 1, coverage: Coverage::Full, effective_at: Timestamp::MIN, tariff: tariff.into() }])
    }
}

impl FromIterator<Version> for Schedule {
    fn from_iter<Versions: IntoIterator<Item = Version>>(versions: Versions) -> Self {
        let mut versions = Vec::from_iter(versions);
        versions.sort_by_key(|version| (version.effective_at, version.number));
        Self(versions)
    }
}

impl Schedule {
    pub fn with(self, version: Version) -> Self {
        self.0.into_iter().chain([version]).collect()
    }

    /// The versions that have taken effect, the latest first.
    pub(crate) fn until(&self, at: Timestamp) -> impl Iterator<Item = &Version> {
        self.0[..self.0.partition_point(|version| version.effective_at <= at)].iter().rev()
    }

    /// The best row for one target. `fit` says how closely a row names the call, if it does.
    ///
    /// The latest version with a fitting price gives it. The search ends at a withdrawal, and at a full deck,
    /// unless that announces a price for later: until then the one before holds.
    pub(crate) fn best(
        &self,
        target: &Target,
        at: Timestamp,
        fit: impl Fn(&Row) -> Option<usize> + Copy,
    ) -> Option<(RowKey, &Row)> {
        let mut has_passed_a_full_deck = false;
        for version in self.until(at) {
            let mut rows = version.tariff.rows_for(target).filter_map(|(index, row)| Some((index, row, fit(row)?)));
            let prices = rows.clone().filter(|(_, row, _)| row.is_price_at(at));
            if let Some((index, row, _)) =
                prices.max_by_key(|&(_, row, fit)| (row.origin.is_some(), row.valid_from, row.band.is_some(), fit))
            {
                return Some((RowKey { version: version.number, index }, row));
            }
            let is_full = version.coverage == Coverage::Full;
            if rows.clone().any(|(_, row, _)| row.is_withdrawal && row.has_begun(at))
                || (is_full && (has_passed_a_full_deck || rows.all(|(_, row, _)| row.has_begun(at))))
            {
                break;
            }
            has_passed_a_full_deck |= is_full;
        }
        None
    }
}
