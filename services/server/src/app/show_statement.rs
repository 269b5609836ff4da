//! A statement as it stands: worked out from the totals while its month is open, and read back once that is closed.

use billing::documents::IssuedInvoice;
use billing::ledger::closing::{self, Blocker, Pending};
use billing::ledger::open_month::{OpenMonth, months_taken};
use billing::ledger::{Rerating, StoredAgreement, credit};
use billing::statement::{Gaps, Statement, Sum};
use billing::{Month, Payer};
use cdr::{Direction, Site, Timestamp};
use serde::Serialize;
use store::Connection;
use store::ledger::{adjustments, agreements, corrections, gaps, invoices, queue, reratings, statements, totals};
use utoipa::ToSchema;

use super::{App, Result};

/// A statement, and what stands around it now.
#[derive(Debug, Serialize, ToSchema)]
pub struct StatementView {
    #[serde(flatten)]
    pub statement: Statement,
    /// Changes with any figure or warning. Give it when closing, to close only what you have seen.
    pub fingerprint: String,
    /// Why the month cannot be closed yet.
    #[serde(rename = "obstacles")]
    pub blockers: Vec<Blocker>,
    /// This operator's calls, of any month, that have just come and are not yet priced.
    pub queued_calls: i64,
    pub reratings: Vec<Rerating>,
    /// With their credit notes.
    pub invoices: Vec<IssuedInvoice>,
    /// The late and corrected records of this closed month that are on no closed statement or credit note yet.
    pub late: Vec<LateRecords>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct LateRecords {
    pub direction: Direction,
    pub payer: Payer,
    pub currency: String,
    /// The number of the invoice whose credit note would take them.
    pub invoice: Option<String>,
    #[serde(flatten)]
    pub sum: Sum,
}

async fn load_gaps(
    connection: &mut Connection,
    operator: &str,
    month: Month,
    agreements: &[StoredAgreement],
    site: &Site,
    now: Timestamp,
) -> Result<Gaps> {
    let mut of_agreements = Vec::new();
    for agreement in agreements {
        of_agreements.push(gaps::of_agreement(connection, agreement, month, agreement.period(month, site)).await?);
    }
    let period = month.period(site.timezone());
    let blind = store::health::blind_times(connection, &period, now).await?;
    let probes = store::health::heard(connection).await?;
    Ok(Gaps {
        agreements: of_agreements,
        without_agreement: gaps::without_agreement(connection, Some(operator), &period).await?,
        without_outcome: gaps::without_outcome(connection, operator, &period).await?,
        blind: blind.into_iter().map(|blind| blind.from..blind.to).collect(),
        probes: probes.into_iter().filter(|probe| !probe.is_silent(now)).map(|probe| probe.health).collect(),
    })
}

pub(super) async fn load_open_month(
    connection: &mut Connection,
    operator: &str,
    month: Month,
    site: &Site,
    now: Timestamp,
) -> Result<OpenMonth> {
    let agreements = agreements::list(connection, Some(operator)).await?;
    let months = months_taken(month, &statements::closed_months(connection, operator).await?);
    let mut usage = Vec::new();
    for agreement in &agreements {
        for &payer in Payer::ALL {
            usage.push(totals::usage(connection, agreement.id, month, payer).await?);
        }
    }
    Ok(OpenMonth {
        operator: operator.to_owned(),
        month,
        usage,
        corrections: corrections::waiting(connection, &agreements, &months).await?,
        adjustments: adjustments::waiting(connection, operator, &months).await?,
        transit: totals::transit(connection, operator, month).await?,
        gaps: load_gaps(connection, operator, month, &agreements, site, now).await?,
        months_taken: months,
        agreements,
    })
}

pub(super) async fn load_pending(connection: &mut Connection, operator: &str) -> Result<Pending> {
    Ok(Pending {
        reratings: reratings::list(connection, Some(operator)).await?,
        reassigned_until: store::site::pending(connection).await?.map(|work| work.done_until),
    })
}

async fn late_records(
    connection: &mut Connection,
    statement: &Statement,
    issued: &[IssuedInvoice],
) -> Result<Vec<LateRecords>> {
    let agreements = agreements::list(connection, Some(&statement.operator)).await?;
    let sums = corrections::waiting(connection, &agreements, &(statement.month..=statement.month)).await?;
    let documents: Vec<_> = issued.iter().map(|issued| issued.invoice.clone()).collect();
    let mut lines = Vec::new();
    for agreement in &agreements {
        let invoice = credit::invoice_of(agreement, statement, &documents);
        lines.extend(sums.iter().filter(|late| late.agreement == agreement.id).map(|late| LateRecords {
            direction: agreement.direction,
            payer: late.payer,
            currency: agreement.settings.currency.clone(),
            invoice: invoice.filter(|_| late.payer == Payer::Them).map(|invoice| invoice.number.clone()),
            sum: late.sum,
        }));
    }
    Ok(lines)
}

pub async fn run(app: &App, operator: &str, month: Month, now: Timestamp) -> Result<StatementView> {
    let snapshot = &mut *app.store.snapshot().await?;
    let pending = load_pending(snapshot, operator).await?;
    let invoices = invoices::of_month(snapshot, operator, month).await?;
    let (statement, blockers, late) = match statements::closed(snapshot, operator, month).await? {
        Some(statement) => {
            let late = late_records(snapshot, &statement, &invoices).await?;
            (statement, Vec::new(), late)
        }
        None => {
            let site = app.site_in(snapshot).await?;
            let open = load_open_month(snapshot, operator, month, &site, now).await?;
            let statement = open.statement(&site, now);
            let blockers = closing::blockers(&statement, &open.agreements, &pending, &site, now);
            (statement, blockers, Vec::new())
        }
    };
    Ok(StatementView {
        fingerprint: statement.fingerprint(),
        statement,
        blockers,
        queued_calls: queue::count(snapshot, Some(operator)).await?,
        reratings: pending.reratings,
        invoices,
        late,
    })
}
