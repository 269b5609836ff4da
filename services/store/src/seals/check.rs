//! Whether a closed month is still what its seal says.

use billing::Month;
use cdr::text::grouped;
use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

use super::{CheckedDay, DayState, SEAL_FORMAT, SEALING, Seal, compare, subject};
use crate::db::{Error, Result, Store, storable};

cdr::words! {
    SealState {
        Intact = "intact",
        Changed = "changed",
        /// It has just been closed, and its seal is being made.
        Sealing = "sealing",
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct SealCheck {
    pub state: SealState,
    /// What has changed, in sentences.
    pub problems: Vec<String>,
    pub days: Vec<CheckedDay>,
    /// The calls that have come or changed since the closing. The seal holds them as they were, or not at all.
    pub late_calls: i64,
}

impl CheckedDay {
    /// What has changed, if anything has.
    pub fn problem(&self) -> Option<String> {
        let [sealed, found] = [self.sealed_records, self.found_records].map(grouped);
        (self.state == DayState::Changed).then(|| match sealed == found {
            true => {
                format!("{} (UTC) has changed: one or more of its {sealed} records or their prices differ.", self.day)
            }
            false => format!("{} (UTC) has changed: {sealed} records were sealed, and there are {found}.", self.day),
        })
    }
}

impl Store {
    /// The months that the log says were sealed, and that now have neither a statement nor a seal.
    pub async fn vanished_seals(&self) -> Result<Vec<String>> {
        let select = sqlx::query_scalar(
            "SELECT substr(subject, 7) FROM audit_log WHERE kind = 'change' AND action = $1
             EXCEPT SELECT operator || to_char(month, '/YYYY-MM') FROM statements FULL JOIN seals USING (operator, month) ORDER BY 1",
        );
        Ok(select.bind(SEALING).fetch_all(self.pool()).await?)
    }

    pub async fn check_seal(&self, operator: &str, month: Month) -> Result<SealCheck> {
        let select = sqlx::query_as(
            "SELECT seal, (SELECT seal ->> 'hash' FROM seals WHERE number = own.number - 1),
                 (SELECT after FROM audit_log WHERE kind = 'change' AND action = $3 AND subject = $4 ORDER BY number LIMIT 1)
             FROM statements FULL JOIN seals AS own USING (operator, month) WHERE operator = $1 AND month = $2",
        );
        let select = select.bind(storable(operator)).bind(month.first_day()).bind(SEALING);
        let found = select.bind(storable(&subject(operator, month))).fetch_optional(self.pool()).await?;
        let missing = || Error::Missing(format!("{} is not closed for {}", month.name(), cdr::text::quoted(operator)));
        let (seal, previous, logged): (Option<Value>, Option<String>, Option<String>) = found.ok_or_else(missing)?;
        let mut check = SealCheck { state: SealState::Sealing, problems: Vec::new(), days: Vec::new(), late_calls: 0 };
        match seal.map(serde_json::from_value::<Seal>) {
            None if logged.is_none() => return Ok(check),
            None | Some(Err(_)) => check.problems.push("Its seal is deleted, or cannot be read.".to_owned()),
            Some(Ok(seal)) => {
                let is_sound = seal.format == SEAL_FORMAT && seal.hash == seal.due_hash();
                let faults = [
                    (!is_sound || (&*seal.operator, seal.month) != (operator, month), "The seal itself has changed."),
                    (seal.previous != previous, "The seal before it in the chain has changed, or is deleted."),
                    (
                        !logged.is_some_and(|after| after.contains(&seal.hash)),
                        "The audit log has another hash for it, or none.",
                    ),
                ];
                check.problems.extend(faults.into_iter().filter(|fault| fault.0).map(|fault| fault.1.to_owned()));
                self.check_contents(&seal, &mut check).await?;
            }
        }
        check.state = if check.problems.is_empty() { SealState::Intact } else { SealState::Changed };
        Ok(check)
    }

    async fn check_contents(&self, seal: &Seal, check: &mut SealCheck) -> Result<()> {
        let found = match self.digests(&seal.operator, seal.month).await {
            Err(Error::Missing(_)) => {
                check.problems.push("Its statement is deleted.".to_owned());
                return Ok(());
            }
            found => found?,
        };
        if (&found.statement, found.closed_at) != (&seal.statement, seal.closed_at) {
            check.problems.push("The statement has changed.".to_owned());
        }
        let mut numbers: Vec<&String> = seal.invoices.keys().chain(found.invoices.keys()).collect();
        numbers.retain(|number| seal.invoices.get(*number) != found.invoices.get(*number));
        numbers.sort();
        numbers.dedup();
        check.problems.extend(numbers.iter().map(|number| format!("Invoice {number} has changed.")));
        (check.days, check.late_calls) = (compare(&seal.days, &found.days, &found.expired_days), found.late_calls);
        for day in check.days.iter_mut().filter(|day| found.archived_days.contains(&day.day)) {
            day.state = DayState::Archived;
        }
        check.problems.extend(check.days.iter().filter_map(CheckedDay::problem));
        Ok(())
    }
}
