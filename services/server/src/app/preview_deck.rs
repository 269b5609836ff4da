//! What a deck would change if it were put into force.

use anyhow::Result;
use billing::caps::{self, AboveCaps};
use billing::changes::{self, TariffDifference, TariffRow};
use billing::ledger::StoredAgreement;
use billing::statement::Sum;
use billing::{Month, Payer, Rate, Rater, Terms, Version};
use cdr::{Record, Timestamp};
use futures_util::TryStreamExt;
use serde::{Deserialize, Serialize};
use store::ledger::statements;
use store::records::{Filter, Outcome, answered};
use utoipa::ToSchema;

use super::jobs::Progress;
use super::{App, raters};

const SAMPLE_ROWS: usize = 10;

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
    fn add(&mut self, record: &Record, rater: &Rater, rate: Option<Rate<'_>>) {
        let Some(rate) = rate else { return self.unrated_calls += 1 };
        let sum = Sum::of_call(rater.cost(rate.row, record.talk_ms()));
        self.priced +=
            if rate.payer == Payer::caller(record.direction) { sum } else { Sum { amount: -sum.amount, ..sum } };
    }
}

pub(super) async fn run(
    app: &App,
    agreement: &StoredAgreement,
    terms: &Terms,
    version: Version,
    progress: &Progress,
) -> Result<DeckPreview> {
    let effective_at = version.effective_at;
    let mut connection = app.store.connection().await?;
    let times = effective_at..=effective_at;
    let current = raters::at_times(&app.store, &mut connection, agreement.id, terms.clone(), &times, i32::MAX).await?;
    let closed = statements::closed_months(&mut connection, &agreement.operator).await?;
    drop(connection);
    let difference = tokio::task::block_in_place(|| changes::of(current.schedule(), &version));
    let above_caps = tokio::task::block_in_place(|| caps::exceeded_by(&version.tariff, effective_at, terms));
    progress.set(0.5)?;
    Ok(DeckPreview {
        currency: agreement.settings.currency.clone(),
        effective_at,
        prices: version.tariff.prices().count(),
        sample: version.tariff.rows().iter().take(SAMPLE_ROWS).map(Into::into).collect(),
        difference,
        above_caps,
        closed_months: closed.into_iter().filter(|month| month.period(terms.zone).end > effective_at).collect(),
        cost: cost(app, agreement, &current, version, progress).await?,
    })
}

async fn cost(
    app: &App,
    agreement: &StoredAgreement,
    current: &Rater,
    version: Version,
    progress: &Progress,
) -> Result<Option<MonthCost>> {
    let terms = current.terms();
    let mut connection = app.store.connection().await?;
    let this_month = Month::at(crate::now(), terms.zone).period(terms.zone);
    let start =
        answered::latest_start(&mut connection, &agreement.operator, agreement.direction, this_month.start).await?;
    let Some(month) = start.map(|start| Month::at(start, terms.zone)) else { return Ok(None) };
    let period = month.period(terms.zone);
    if !store::archive::days_within(&mut connection, &period, None).await?.is_empty() {
        return Ok(None);
    }
    let times = period.start..=period.end;
    let in_force = raters::at_times(&app.store, &mut connection, agreement.id, terms.clone(), &times, i32::MAX).await?;
    drop(connection);
    let latest =
        version.tariff.rows().iter().filter_map(|row| row.valid_from).fold(version.effective_at, Timestamp::max);
    let amended = Rater::new(terms.clone(), current.schedule().clone().with(version));
    let mut calls = crate::app::find_calls::scan(
        &app.store,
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
        cost.before.add(&record, &in_force, in_force.find(&record));
        cost.after.add(&record, &amended, amended.find_as_of(&record, latest));
        progress.set(0.5 + 0.5 * (record.start() - period.start).0 as f64 / (period.end - period.start).0 as f64)?;
    }
    Ok(Some(cost))
}
