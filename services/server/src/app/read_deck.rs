//! Reading an uploaded deck, to show what it would change or to make it a version of the tariff.

use std::sync::Arc;

use anyhow::Result;
use billing::caps::{self, AboveCaps};
use billing::changes::{self, TariffDifference, TariffRow};
use billing::deck::{self, Corrections, Question, Reading};
use billing::statement::Sum;
use billing::{Coverage, Decimal, Month, Payer, Row, Schedule, Terms, Version};
use cdr::{Direction, Record, Timestamp};
use futures_util::TryStreamExt;
use serde::{Deserialize, Serialize};
use store::Store;
use store::jobs::Job;
use store::ledger::{NewVersion, StoredAgreement};
use store::records::{Filter, Outcome};
use tokio::task::spawn_blocking;
use utoipa::ToSchema;
use uuid::Uuid;

use super::App;
use super::jobs::Progress;

pub const KIND: &str = "deck";
const SAMPLE_ROWS: usize = 10;

#[derive(Serialize, Deserialize)]
pub struct Input {
    pub operator: String,
    pub direction: Direction,
    pub file: Uuid,
    pub coverage: Coverage,
    pub effective_at: Timestamp,
    pub corrections: Corrections,
    pub apply: bool,
}

/// One of `refusal`, `preview` and `version` is set.
#[derive(Default, Serialize, Deserialize, ToSchema)]
pub struct DeckResult {
    /// Why the deck cannot be taken: the row, the value and the remedy. The tariff stays as it was.
    pub refusal: Option<String>,
    /// The correction that would settle the refusal.
    pub question: Option<Question>,
    pub reading: Option<Reading>,
    pub preview: Option<DeckPreview>,
    /// The number of the version that it has become.
    pub version: Option<i32>,
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct DeckPreview {
    pub currency: String,
    pub effective_at: Timestamp,
    pub prices: usize,
    /// The first rows, as they were understood.
    pub sample: Vec<TariffRow>,
    pub difference: TariffDifference,
    pub above_caps: AboveCaps,
    /// Null if the agreement has no calls yet.
    pub cost: Option<MonthCost>,
    /// Closed months that it reaches back into. They stay as they were issued.
    pub closed_months: Vec<Month>,
}

/// Last month's answered calls, or those of the latest month that has any.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct MonthCost {
    pub month: Month,
    /// Under the versions that were in force.
    pub before: Cost,
    /// Had the deck's latest prices held all month.
    pub after: Cost,
}

/// Calls that the called side pays count as negative.
#[derive(Default, Serialize, Deserialize, ToSchema)]
pub struct Cost {
    #[serde(flatten)]
    pub priced: Sum,
    pub unrated_calls: u64,
}

impl Cost {
    fn add(&mut self, record: &Record, row: Option<&Row>, terms: &Terms) {
        let Some((seconds, amount)) = row.map(|row| row.charge(record.talk_ms(), terms)) else {
            return self.unrated_calls += 1;
        };
        let sign = if Payer::of(record.direction, row) == Payer::of(record.direction, None) { 1 } else { -1 };
        self.priced += Sum { calls: 1, seconds, amount: amount * Decimal::from(sign) };
    }
}

pub async fn run(app: &App, job: &Job, progress: Progress) -> Result<DeckResult> {
    let store = &app.store;
    let Input { operator, direction, file, coverage, effective_at, corrections, apply } = super::jobs::input(job)?;
    let agreement = store.agreement(&operator, direction).await?;
    let (terms, currency) =
        (agreement.settings.terms(&*store::site::in_force(store).await?), &agreement.settings.currency);
    let stored = store::files::get(&mut *store.connection().await?, file).await?;
    let bytes = store::files::content(&mut *store.connection().await?, &stored).await?;
    let own_terms = terms.clone();
    progress.set(0.1)?;
    let mut reading = Reading::default();
    let (read, reading) =
        spawn_blocking(move || (deck::read_into(&mut reading, &bytes, &corrections, &own_terms), reading)).await?;
    let mut result =
        DeckResult { reading: Some(reading).filter(|reading| !reading.tables.is_empty()), ..DeckResult::default() };
    let tariff = match read {
        Ok(tariff) => Arc::new(tariff),
        Err(error) => return Ok(DeckResult { refusal: Some(error.to_string()), question: error.question, ..result }),
    };
    progress.set(0.4)?;
    if let Some(other) = tariff.currency.as_ref().filter(|named| *named != currency) {
        result.refusal =
            Some(format!("the deck is in {other}, but the agreement is in {currency}; ask for it in {currency}"));
    } else if coverage == Coverage::Full && tariff.prices().next().is_none() {
        result.refusal = Some("the deck only withdraws prices; take it as a partial deck".to_owned());
    } else if apply {
        let new = NewVersion { tariff, coverage, effective_at, file, job: job.id, created_by: &job.created_by };
        result.version = Some(store.add_tariff(&agreement, new).await?);
        app.new_prices.notify_one();
    } else {
        let version = Version { number: i32::MAX, coverage, effective_at, tariff };
        result.preview = Some(preview(store, &agreement, &terms, version, &progress).await?);
    }
    Ok(result)
}

async fn preview(
    store: &Store,
    agreement: &StoredAgreement,
    terms: &Terms,
    version: Version,
    progress: &Progress,
) -> Result<DeckPreview> {
    let effective_at = version.effective_at;
    let current = store.schedule(agreement, effective_at..=effective_at, i32::MAX).await?;
    let (difference, above_caps) = tokio::task::block_in_place(|| {
        (changes::of(&current, &version), caps::exceeded_by(&version.tariff, effective_at, terms))
    });
    progress.set(0.5)?;
    let closed = store.closed_months(&agreement.operator).await?.into_iter();
    Ok(DeckPreview {
        currency: agreement.settings.currency.clone(),
        effective_at,
        prices: version.tariff.prices().count(),
        sample: version.tariff.rows().iter().take(SAMPLE_ROWS).map(Into::into).collect(),
        difference,
        above_caps,
        closed_months: closed.filter(|month| month.period(terms.zone).end > effective_at).collect(),
        cost: cost(store, agreement, terms, current, version, progress).await?,
    })
}

async fn cost(
    store: &Store,
    agreement: &StoredAgreement,
    terms: &Terms,
    current: Schedule,
    version: Version,
    progress: &Progress,
) -> Result<Option<MonthCost>> {
    let Some(month) = store.latest_month(agreement, terms, Month::at(crate::now(), terms.zone)).await? else {
        return Ok(None);
    };
    let latest =
        version.tariff.rows().iter().filter_map(|row| row.valid_from).fold(version.effective_at, Timestamp::max);
    let (period, amended) = (month.period(terms.zone), current.with(version));
    if !crate::app::find_calls::archived_days(store, &period).await?.is_empty() {
        return Ok(None);
    }
    let in_force = store.schedule(agreement, period.start..=period.end, i32::MAX).await?;
    let mut calls = crate::app::find_calls::scan(
        store,
        &Filter {
            from: Some(period.start),
            to: Some(period.end),
            operator: Some(agreement.operator.clone()),
            direction: Some(agreement.direction),
            outcome: Some(Outcome::Answered),
            ..Filter::default()
        },
    );
    let mut cost = MonthCost { month, before: Cost::default(), after: Cost::default() };
    while let Some(record) = calls.try_next().await? {
        cost.before.add(&record, in_force.row_for(&record, record.start(), terms).map(|found| found.1), terms);
        cost.after.add(&record, amended.row_for(&record, latest, terms).map(|found| found.1), terms);
        progress.set(0.5 + 0.5 * (record.start() - period.start).0 as f64 / (period.end - period.start).0 as f64)?;
    }
    Ok(Some(cost))
}
