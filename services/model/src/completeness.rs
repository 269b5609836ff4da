//! What has become of the records that came in.

use serde::Serialize;
use utoipa::ToSchema;

/// `records_in` is counted at ingest. The others are counted now, record by record, and add up to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, ToSchema)]
pub struct Fates {
    pub records_in: i64,
    /// It has a price, or is billed as a late record.
    pub billed: i64,
    pub unanswered: i64,
    /// Answered, and no agreement or no row of a tariff prices it.
    pub unrated: i64,
    /// Answered, and the site file does not name its peer.
    pub unknown: i64,
    /// It is being priced.
    pub waiting: i64,
    /// It is past its retention.
    pub expired: i64,
    /// It has left the database for the archive.
    pub archived: i64,
    /// The rest. Anything but 0 is a fault.
    pub unexplained: i64,
}

cdr::words! {
    /// The counts of [`Fates`].
    Fate {
        RecordsIn = "records_in",
        Billed = "billed",
        Unanswered = "unanswered",
        Unrated = "unrated",
        Unknown = "unknown",
        Waiting = "waiting",
        Expired = "expired",
        Archived = "archived",
        Unexplained = "unexplained",
    }
}

impl Fates {
    /// `unexplained` is not counted but is what the others leave, so that a record which has vanished shows too.
    pub fn add(&mut self, fate: Fate, calls: i64) {
        let count = match fate {
            Fate::RecordsIn => &mut self.records_in,
            Fate::Billed => &mut self.billed,
            Fate::Unanswered => &mut self.unanswered,
            Fate::Unrated => &mut self.unrated,
            Fate::Unknown => &mut self.unknown,
            Fate::Waiting => &mut self.waiting,
            Fate::Expired => &mut self.expired,
            Fate::Archived => &mut self.archived,
            Fate::Unexplained => return,
        };
        *count += calls;
        self.unexplained += if fate == Fate::RecordsIn { calls } else { -calls };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_with_no_fate_is_unexplained_whether_it_was_found_or_has_vanished() {
        let mut fates = Fates::default();
        for (fate, calls) in [(Fate::Billed, 5), (Fate::Unexplained, 1), (Fate::RecordsIn, 10), (Fate::Archived, 2)] {
            fates.add(fate, calls);
        }
        assert_eq!(fates, Fates { records_in: 10, billed: 5, archived: 2, unexplained: 3, ..Fates::default() });
    }
}
