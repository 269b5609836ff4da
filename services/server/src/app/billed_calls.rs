//! The calls behind the figures of a statement.

use std::collections::{BTreeSet, HashMap};

use billing::Month;
use billing::ledger::StoredAgreement;
use billing::statement::Sum;
use cdr::{Direction, Record, Timestamp};
use chrono_tz::Tz;
use store::ledger::calls::{self, Entry, Figure, Selection};
use store::ledger::{agreements, statements};
use store::{Cursor, Transaction};
use uuid::Uuid;

use super::{App, Error, Result, show_statement};

/// Some of one agreement's calls on a statement.
pub struct Part {
    pub agreement: StoredAgreement,
    pub zone: Tz,
    pub selection: Selection,
}

/// Reads one snapshot of a statement, page by page.
pub struct BilledCalls {
    snapshot: Transaction,
    month: Month,
    closed_at: Option<Timestamp>,
}

impl BilledCalls {
    pub async fn open(app: &App, operator: &str, month: Month) -> Result<Self> {
        let mut snapshot = app.store.long_snapshot().await?;
        let closed_at = statements::closed_at(&mut snapshot, operator, month).await?;
        Ok(Self { snapshot, month, closed_at })
    }

    fn figure<'a>(&self, part: &'a Part) -> Figure<'a> {
        Figure {
            agreement: &part.agreement,
            month: self.month,
            is_closed: self.closed_at.is_some(),
            selection: &part.selection,
        }
    }

    pub async fn total(&mut self, part: &Part) -> Result<Sum> {
        let figure = self.figure(part);
        calls::total(&mut self.snapshot, &figure).await
    }

    /// The oldest come first, with the cursor of the next page if there is one. A closed month has its records as
    /// they were when it was closed.
    pub async fn page(
        &mut self,
        part: &Part,
        after: Option<Cursor>,
        limit: usize,
    ) -> Result<(Vec<(Record, Entry)>, Option<Cursor>)> {
        let figure = self.figure(part);
        let (entries, next) = calls::entries(&mut self.snapshot, &figure, after, limit).await?;
        let ids: Vec<Uuid> = entries.iter().map(|entry| entry.id).collect();
        let mut versions = store::records::load(&mut self.snapshot, &ids).await?;
        if let Some(time) = self.closed_at {
            versions.extend(store::records::as_of::replaced_since(&mut self.snapshot, &ids, time).await?);
        }
        let records: HashMap<Uuid, Record> = versions.into_iter().map(|record| (record.id, record)).collect();
        let with_record = |entry: Entry| Some((records.get(&entry.id)?.clone(), entry));
        Ok((entries.into_iter().filter_map(with_record).collect(), next))
    }
}

async fn require_records(app: &App, part: &Part, month: Month) -> Result<()> {
    crate::app::find_calls::require_records(&app.store, &part.selection.late_of.unwrap_or(month).period(part.zone))
        .await
}

/// It fails if the calls' records have expired or are in the archive.
pub async fn part(app: &App, operator: &str, direction: Direction, month: Month, selection: Selection) -> Result<Part> {
    let agreement = agreements::find(&mut *app.store.connection().await?, operator, direction).await?;
    let part = Part { zone: agreement.settings.zone(&*app.site().await?), agreement, selection };
    require_records(app, &part, month).await?;
    Ok(part)
}

/// A usage report has each agreement's own calls, and then the late records of earlier months, unless `selection`
/// is narrower than a payer.
pub async fn report_parts(
    app: &App,
    operator: &str,
    direction: Option<Direction>,
    month: Month,
    selection: &Selection,
) -> Result<Vec<Part>> {
    let accounts = show_statement::run(app, operator, month, crate::now()).await?.statement.accounts;
    let site = app.site().await?;
    let is_whole = *selection == Selection { payer: selection.payer, ..Selection::default() };
    let mut agreements = agreements::list(&mut *app.store.connection().await?, Some(operator)).await?;
    agreements.retain(|agreement| direction.is_none_or(|wanted| wanted == agreement.direction));
    let mut parts = Vec::new();
    for agreement in agreements {
        let usage =
            accounts.iter().flat_map(|account| &account.usage).find(|usage| usage.direction == agreement.direction);
        let zone = usage.and_then(|usage| usage.timezone.parse().ok()).unwrap_or(agreement.settings.zone(&site));
        let lines = accounts.iter().flat_map(|account| &account.adjustments);
        let own = lines.filter(|line| is_whole && line.direction == agreement.direction);
        let late: BTreeSet<Month> = own.filter_map(|line| line.for_month).collect();
        for late_of in [selection.late_of].into_iter().chain(late.into_iter().map(Some)) {
            let part =
                Part { agreement: agreement.clone(), zone, selection: Selection { late_of, ..selection.clone() } };
            require_records(app, &part, month).await?;
            parts.push(part);
        }
    }
    if parts.is_empty() {
        return Err(Error::Missing(format!("there is no agreement with {}", cdr::text::quoted(operator))));
    }
    Ok(parts)
}
