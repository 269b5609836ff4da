//! Pricing a closed month again under today's tariff. What was issued stays, and each call's difference is a correction.

use anyhow::Result;
use billing::Month;
use billing::ledger::credit::{self, CreditRequest};
use billing::ledger::preview::MonthChange;
use billing::ledger::{StoredAgreement, amendments};
use cdr::Direction;
use serde::{Deserialize, Serialize};
use serde_json::json;
use store::Lock;
use store::audit::{self, Actor};
use store::jobs::Job;
use store::ledger::{agreements, invoices, queue, statements, tariffs};
use utoipa::ToSchema;

use super::jobs::{self, Progress};
use super::preview_months::{self, Amendment};
use super::read_deck::DeckResult;
use super::{App, Error, credit_invoice, find_calls, rate_calls, settled_months};

pub const KIND: &str = "repricing";

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RepricingRequest {
    pub month: Month,
    /// True books the difference, for good. False only shows it.
    #[serde(default)]
    pub apply: bool,
    /// The tariff's last version, as you have seen it. If there is a later one, nothing is booked.
    pub version: Option<i32>,
    /// A difference that lowers our invoice is issued as a credit note, with the invoice's other waiting corrections.
    /// Otherwise it goes on the next open statement.
    #[serde(default)]
    pub credit_note: bool,
    /// The new prices are for something else than the month's settled dispute. Without this, such a month is refused.
    #[serde(default)]
    pub besides_settlement: bool,
}

#[derive(Serialize, Deserialize)]
struct Input {
    operator: String,
    direction: Direction,
    request: RepricingRequest,
}

pub async fn start(app: &App, agreement: StoredAgreement, request: RepricingRequest, by: &str) -> super::Result<Job> {
    let periods = agreements::closed_periods(&mut *app.store.connection().await?, agreement.id).await?;
    find_calls::require_records(&app.store, &amendments::closed_period(&periods, request.month)?.period).await?;
    let title = format!("{} {} {}", agreement.operator, agreement.direction.as_str(), request.month);
    let input = Input { operator: agreement.operator, direction: agreement.direction, request };
    let job = store::jobs::create(&mut *app.store.connection().await?, KIND, &title, by, &input).await?;
    app.new_job.notify_waiters();
    Ok(job)
}

pub async fn run(app: &App, job: &Job, progress: Progress) -> Result<DeckResult> {
    DeckResult::or_refusal(reprice(app, job, progress).await)
}

async fn reprice(app: &App, job: &Job, progress: Progress) -> Result<DeckResult> {
    let Input { operator, direction, request } = jobs::input(job)?;
    let month = request.month;
    let agreement = agreements::find(&mut *app.store.connection().await?, &operator, direction).await?;
    let version = tariffs::last_version(&mut *app.store.connection().await?, agreement.id).await?;
    let found = preview_months::run(&app.store, &agreement, &[month], &Amendment::Nothing, &progress).await?;
    let mut result = DeckResult { version: Some(version), unchecked_months: found.unchecked, ..DeckResult::default() };
    if !request.apply && !found.changes.is_empty() {
        result.warnings = settled_months::warnings(&mut *app.store.connection().await?, &agreement, &[month]).await?;
    }
    if request.apply {
        if let Some(change) = found.changes.first() {
            let seen = request.version.unwrap_or(version);
            write(app, &agreement, change, seen, request.besides_settlement, &job.created_by).await?;
        }
        // The job ends only when the corrections are there to be seen.
        while rate_calls::step_for(&app.store, Some(&operator)).await? {}
        // An attempt that was interrupted may have booked the difference already.
        if request.credit_note && (!found.changes.is_empty() || job.attempt > 1) {
            match credit_note(app, &agreement, month, &job.created_by).await {
                Ok(number) => result.credit_note = Some(number),
                Err(Error::Refused(why)) => {
                    result
                        .warnings
                        .push(format!("The difference goes on the next statement, and gets no credit note: {why}."));
                }
                Err(error) => return Err(error.into()),
            }
        }
    }
    Ok(DeckResult { months: found.changes, ..result })
}

async fn write(
    app: &App,
    agreement: &StoredAgreement,
    change: &MonthChange,
    seen: i32,
    is_besides_settlement: bool,
    by: &str,
) -> super::Result<()> {
    let mut transaction = app.store.locked(Lock::Ledger).await?;
    let connection = &mut *transaction;
    let periods = agreements::closed_periods(connection, agreement.id).await?;
    let closed = amendments::closed_period(&periods, change.month)?;
    let repriced = amendments::reprice(closed, tariffs::last_version(connection, agreement.id).await?, seen)?;
    let settled = settled_months::warnings(connection, agreement, &[change.month]).await?;
    if let Some(warning) = settled.first().filter(|_| !is_besides_settlement) {
        return Err(Error::Refused(format!("{warning} If they are for something else, say so")));
    }

    agreements::set_repriced(connection, &repriced).await?;
    let ids =
        store::records::answered::ids(connection, &agreement.operator, agreement.direction, &closed.period).await?;
    queue::add(connection, &agreement.operator, agreement.direction, &ids).await?;
    let action = format!(
        "Priced the {} calls of {} with {} again, which adjusts them by {}",
        agreement.direction.as_str(),
        change.month.name(),
        app.site_in(connection).await?.operator_name(&agreement.operator),
        agreement.money(change.after - change.before).rounded()
    );
    let subject = format!("agreements/{}/{}/tariffs", agreement.operator, agreement.direction.as_str());
    let after = json!({ "version": repriced.last_version, "month": change.month, "amount": change.after });
    let mut entry = Actor::named(by).makes(&action, &subject, after);
    entry.before = Some(json!({ "version": closed.last_version, "month": change.month, "amount": change.before }));
    audit::append(connection, &entry).await?;
    Ok(transaction.commit().await?)
}

/// Returns its number.
async fn credit_note(app: &App, agreement: &StoredAgreement, month: Month, by: &str) -> super::Result<String> {
    let mut connection = app.store.connection().await?;
    let statement = statements::closed(&mut connection, &agreement.operator, month).await?;
    let issued = invoices::of_month(&mut connection, &agreement.operator, month).await?;
    drop(connection);
    let documents: Vec<_> = issued.into_iter().map(|issued| issued.invoice).collect();
    let invoice = statement.and_then(|statement| credit::invoice_of(agreement, &statement, &documents));
    let invoice = invoice.ok_or_else(|| Error::Refused("these calls are on no invoice of ours".to_owned()))?;
    let today = crate::now().local(app.site().await?.timezone()).date();
    let request =
        CreditRequest { amount: None, expected: None, reason: &format!("New prices for {}", month.name()), today };
    let note = credit_invoice::run(app, &invoice.number, request, false, by).await?.invoice;
    let action = format!(
        "Issued credit note {} of {} to {} for {}, on invoice {}",
        note.number,
        note.money(note.subtotal),
        app.site().await?.operator_name(&agreement.operator),
        month.name(),
        invoice.number
    );
    let entry = Actor::named(by).makes(&action, &format!("invoices/{}", note.number), json!({ "total": note.total }));
    super::audit::log(&app.store, &entry).await?;
    Ok(note.number)
}
