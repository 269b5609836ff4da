//! What a price depends on besides the tariff: the local time, the peak hours and the groups of origins.

use std::collections::{BTreeMap, HashSet};

use cdr::site::Peak;
use cdr::{Site, Timestamp};
use chrono::{Datelike, NaiveDate};
use chrono_tz::Tz;

use crate::TimeBand;

const EEA: &str = "eea";
const OTHER: &str = "other";
const MISSING: &str = "missing";

/// The European Union with France's overseas departments, and Iceland, Liechtenstein and Norway.
const EEA_CODES: [&str; 34] = [
    "30", "31", "32", "33", "34", "351", "352", "353", "354", "356", "357", "358", "359", "36", "370", "371", "372",
    "385", "386", "39", "40", "420", "421", "423", "43", "45", "46", "47", "48", "49", "262", "590", "594", "596",
];

#[derive(Clone, Debug)]
enum Group {
    /// Without the `+`.
    Prefixes(Vec<String>),
    /// A valid number outside the EEA.
    Other,
    /// No number, or an invalid one.
    Missing,
}

#[derive(Clone, Debug)]
pub struct Terms {
    pub zone: Tz,
    pub currency: Option<String>,
    peak: Option<Peak>,
    holidays: HashSet<NaiveDate>,
    /// By name, in lower case.
    origins: BTreeMap<String, Group>,
}

impl Terms {
    /// The site's `[billing]` table. A group that it defines replaces a built-in one of that name.
    pub fn of_site(site: &Site) -> Self {
        let billing = site.billing().cloned().unwrap_or_default();
        let built_in = [
            (EEA, Group::Prefixes(EEA_CODES.map(str::to_owned).into())),
            (OTHER, Group::Other),
            (MISSING, Group::Missing),
        ];
        let mut origins: BTreeMap<String, Group> = built_in.map(|(name, group)| (name.to_owned(), group)).into();
        for (name, prefixes) in billing.origins {
            origins.insert(name.to_lowercase(), Group::Prefixes(prefixes.into_iter().map(|prefix| prefix.0).collect()));
        }
        let (holidays, currency) =
            (billing.holidays.iter().map(|day| day.0).collect(), billing.currency.map(|currency| currency.0));
        Self { zone: site.timezone(), currency, peak: billing.peak, holidays, origins }
    }

    pub(crate) fn has_peak_hours(&self) -> bool {
        self.peak.is_some()
    }

    pub(crate) fn band(&self, at: Timestamp) -> TimeBand {
        let local = at.utc().with_timezone(&self.zone).naive_local();
        let is_peak = |peak: &Peak| {
            let (from, to, time) = (peak.from.0, peak.to.0, local.time());
            let in_hours = if from < to { (from..to).contains(&time) } else { time >= from || time < to };
            in_hours && peak.days.iter().any(|day| day.0 == local.weekday()) && !self.holidays.contains(&local.date())
        };
        if self.peak.as_ref().is_some_and(is_peak) { TimeBand::Peak } else { TimeBand::Offpeak }
    }

    pub(crate) fn origin_names(&self) -> impl Iterator<Item = &str> {
        self.origins.keys().map(String::as_str)
    }

    /// How closely a group names the caller, if it does: the higher, the closer.
    pub(crate) fn origin_fit(&self, group: &str, a_number: Option<&str>) -> Option<usize> {
        let is_valid = || a_number.is_some_and(cdr::numbers::is_plausible_e164);
        match self.origins.get(group)? {
            Group::Prefixes(prefixes) => {
                let digits = a_number?.strip_prefix('+')?;
                prefixes.iter().filter(|prefix| digits.starts_with(*prefix)).map(String::len).max()
            }
            Group::Other => (is_valid() && self.origin_fit(EEA, a_number).is_none()).then_some(0),
            Group::Missing => (!is_valid()).then_some(usize::MAX),
        }
    }

    /// Whether some caller fits both groups equally well.
    pub(crate) fn origins_tie(&self, one: &str, other: &str) -> bool {
        match (self.origins.get(one), self.origins.get(other)) {
            (Some(Group::Prefixes(these)), Some(Group::Prefixes(those))) => {
                one == other || these.iter().any(|prefix| those.contains(prefix))
            }
            _ => one == other,
        }
    }
}
