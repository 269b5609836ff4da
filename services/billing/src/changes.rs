//! What a new version would change in a tariff.

use std::cmp::Ordering;

use cdr::Timestamp;
use foldhash::HashSet;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Coverage, Price, Row, Schedule, Target, TimeBand, Version};

/// Each kind of change lists this many of its rows.
const LISTED: usize = 200;

/// A row of a tariff.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct TariffRow {
    /// Digits, a class, or `preselection`.
    pub prefix: String,
    pub name: Option<String>,
    #[serde(flatten)]
    pub price: Price,
    pub band: Option<TimeBand>,
    pub origin: Option<String>,
    pub valid_from: Option<Timestamp>,
    /// The first moment at which it no longer holds.
    pub valid_until: Option<Timestamp>,
    /// It is no price: it ends the earlier one.
    pub withdrawal: bool,
    /// Its calls get no price, not even that of a shorter prefix. It is a withdrawal too.
    #[serde(default)]
    pub blocked: bool,
    /// Where it stood in its file, like "line 12".
    pub place: String,
}

impl From<&Row> for TariffRow {
    fn from(row: &Row) -> Self {
        Self {
            prefix: row.target.to_string(),
            name: row.name.as_deref().map(cdr::text::printable),
            price: row.price,
            band: row.band,
            origin: row.origin.as_deref().map(str::to_owned),
            valid_from: row.valid_from,
            valid_until: row.valid_until,
            withdrawal: row.is_withdrawal || row.is_blocked,
            blocked: row.is_blocked,
            place: row.line.to_string(),
        }
    }
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct PriceChange {
    pub before: Option<TariffRow>,
    pub after: Option<TariffRow>,
    /// Of a removed prefix: the shorter one that prices its calls from then on, or null if they get no price.
    /// The calls of a removed class fall to the prefixes of their numbers.
    pub falls_to: Option<TariffRow>,
}

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct PriceChanges {
    pub count: u64,
    /// The first 200, by prefix.
    pub rows: Vec<PriceChange>,
}

/// A price is dearer if its rate is higher, else if its fee is, else if its increment is longer.
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct TariffDifference {
    pub new: PriceChanges,
    pub dearer: PriceChanges,
    pub cheaper: PriceChanges,
    pub removed: PriceChanges,
    pub unchanged: u64,
}

impl TariffDifference {
    fn note(&mut self, [before, after, falls_to]: [Option<&Row>; 3]) {
        let changes = match (before, after) {
            (None, None) => return,
            (None, Some(_)) => &mut self.new,
            (Some(_), None) => &mut self.removed,
            (Some(before), Some(after)) => match after.price.compare(&before.price) {
                Ordering::Greater => &mut self.dearer,
                Ordering::Less => &mut self.cheaper,
                Ordering::Equal => return self.unchanged += 1,
            },
        };
        changes.count += 1;
        if changes.rows.len() < LISTED {
            let [before, after, falls_to] = [before, after, falls_to].map(|row| row.map(TariffRow::from));
            changes.rows.push(PriceChange { before, after, falls_to });
        }
    }
}

/// Compares the prices at the version's effective time with those once its own dates have all come.
pub fn of(current: &Schedule, version: &Version) -> TariffDifference {
    let at = version.effective_at;
    let earlier: Schedule = current.until(at).cloned().collect();
    let amended = earlier.clone().with(version.clone());
    let withdrawn = earlier.until(at).filter(|_| version.coverage == Coverage::Full);
    let targets: HashSet<&Target> = withdrawn.chain([version]).flat_map(|version| version.tariff.targets()).collect();
    let mut targets: Vec<&Target> = targets.into_iter().collect();
    targets.sort_unstable_by_key(|target| target.as_str());
    let mut difference = TariffDifference::default();
    for target in targets {
        let latest = version.tariff.rows_for(target).filter_map(|(_, row)| row.valid_from).fold(at, Timestamp::max);
        let mut seen = Vec::new();
        for kind in amended.call_kinds(target, at) {
            let fit = |row: &Row| kind.fit(row);
            let before = earlier.best(target, at, fit);
            let after = amended.best(target, latest, fit);
            let shorter = match target {
                Target::Prefix(digits) if after.is_none() => {
                    amended.layers().into_iter().find_map(|layer| layer.by_prefix(digits, latest, fit))
                }
                _ => None,
            };
            let keys = [before, after].map(|found| found.map(|(key, _)| key));
            if !seen.contains(&keys) {
                seen.push(keys);
                difference.note(
                    [before, after, shorter].map(|found| found.map(|(_, row)| row).filter(|row| !row.is_blocked)),
                );
            }
        }
    }
    difference
}
