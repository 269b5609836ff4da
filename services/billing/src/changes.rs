//! What a new version would change in a tariff.

use std::cmp::Ordering;
use std::collections::BTreeSet;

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
            withdrawal: row.is_withdrawal,
            place: row.line.to_string(),
        }
    }
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct PriceChange {
    pub before: Option<TariffRow>,
    pub after: Option<TariffRow>,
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
    fn note(&mut self, before: Option<&Row>, after: Option<&Row>) {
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
            changes.rows.push(PriceChange { before: before.map(Into::into), after: after.map(Into::into) });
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
    targets.sort_by_cached_key(|target| target.to_string());
    let mut difference = TariffDifference::default();
    for target in targets {
        let latest = version.tariff.rows_for(target).filter_map(|(_, row)| row.valid_from).fold(at, Timestamp::max);
        // This tries one call of each kind that some row tells apart.
        let rows = || amended.until(at).flat_map(|version| version.tariff.rows_for(target)).map(|(_, row)| row);
        let origins: BTreeSet<_> = rows().map(|row| &row.origin).collect();
        let mut seen = Vec::new();
        for (origin, &band) in
            origins.into_iter().flat_map(|origin| TimeBand::ALL.iter().map(move |band| (origin, band)))
        {
            let fit = |row: &Row| {
                (row.band.is_none_or(|own| own == band) && (row.origin.is_none() || row.origin == *origin)).then_some(0)
            };
            let before = earlier.best(target, at, fit);
            let after = amended.best(target, latest, fit);
            let sources = [before, after].map(|found| found.map(|(source, _)| source));
            if !seen.contains(&sources) {
                seen.push(sources);
                difference.note(before.map(|found| found.1), after.map(|found| found.1));
            }
        }
    }
    difference
}
