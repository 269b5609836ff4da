//! Reading an uploaded deck, to show what it would change or to make it a version of the tariff.

use std::sync::Arc;

use anyhow::Result;
use billing::deck::{self, Corrections, Question, Reading};
use billing::ledger::deck_dates::{self, OwnDates};
use billing::ledger::preview::MonthChange;
use billing::ledger::{StoredAgreement, amendments};
use billing::{Coverage, Month, Version};
use cdr::{Direction, Timestamp};
use serde::{Deserialize, Serialize};
use store::jobs::Job;
use store::ledger::tariffs::Upload;
use store::ledger::{agreements, unrated};
use tokio::task::spawn_blocking;
use utoipa::ToSchema;
use uuid::Uuid;

use super::add_tariff::{self, NewVersion};
use super::jobs::Progress;
use super::preview_deck::{self, DeckPreview};
use super::{App, Error, preview_months, settled_months};

pub const KIND: &str = "deck";

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = DeckOrder)]
pub struct DeckRequest {
    /// From `POST /api/v1/files`.
    file: Uuid,
    coverage: Coverage,
    /// An RFC 3339 time, or a date, which begins at midnight in the agreement's time zone. Left out, the deck's own
    /// dates decide, and a deck for `gaps` holds from the first call that has no price.
    #[schema(example = "2026-03-01")]
    effective_at: Option<String>,
    #[serde(default)]
    corrections: Corrections,
    /// True makes it a version, for good. False only previews it.
    #[serde(default)]
    apply: bool,
}

#[derive(Serialize, Deserialize)]
struct Input {
    operator: String,
    direction: Direction,
    file: Uuid,
    coverage: Coverage,
    effective_at: Option<Timestamp>,
    corrections: Corrections,
    apply: bool,
}

/// Of a deck, one of `refusal`, `preview` and `version` is set. A withdrawal and a repricing give `months`.
#[derive(Default, Serialize, Deserialize, ToSchema)]
pub struct DeckResult {
    /// Why the deck cannot be taken: the row, the value and the remedy. The tariff stays as it was.
    pub refusal: Option<String>,
    /// The correction that would settle the refusal.
    pub question: Option<Question>,
    pub reading: Option<Reading>,
    pub preview: Option<DeckPreview>,
    /// The number of the version that it has become. Of a repricing, the tariff's last version.
    pub version: Option<i32>,
    /// The refusal is for want of an effective time.
    #[serde(default)]
    pub needs_date: bool,
    /// Null if no row of the deck has a date.
    pub own_dates: Option<OwnDates>,
    /// What to know before relying on it, in sentences.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// The months that a withdrawal or a repricing changes.
    #[serde(default)]
    pub months: Vec<MonthChange>,
    /// The months that it reaches, and whose records are in the archive or past their retention.
    #[serde(default)]
    pub unchecked_months: Vec<Month>,
    /// The number of the credit note that a repricing has issued.
    pub credit_note: Option<String>,
}

impl DeckResult {
    /// A refusal is a job's answer, and not its failure.
    pub(super) fn or_refusal(outcome: Result<Self>) -> Result<Self> {
        outcome.or_else(|error| match error.downcast_ref() {
            Some(Error::Refused(why)) => Ok(Self { refusal: Some(why.clone()), ..Self::default() }),
            _ => Err(error),
        })
    }
}

pub async fn start(app: &App, agreement: StoredAgreement, request: DeckRequest, by: &str) -> super::Result<Job> {
    let DeckRequest { file, coverage, effective_at, corrections, apply } = request;
    let zone = agreement.settings.zone(&*app.site().await?);
    let effective_at = effective_at
        .map(|text| Timestamp::parse_edge(text.trim(), zone))
        .transpose()
        .map_err(|problem| Error::Invalid(format!("effective_at: {problem}")))?;
    let StoredAgreement { operator, direction, .. } = agreement;
    let input = Input { operator, direction, file, coverage, effective_at, corrections, apply };
    let connection = &mut *app.store.connection().await?;
    let name = store::files::get(connection, file).await?.name;
    let job = store::jobs::create(connection, KIND, &name, by, &input).await?;
    app.new_job.notify_waiters();
    Ok(job)
}

pub async fn run(app: &App, job: &Job, progress: Progress) -> Result<DeckResult> {
    let Input { operator, direction, file, coverage, effective_at, corrections, apply } = super::jobs::input(job)?;
    let mut connection = app.store.connection().await?;
    let agreement = agreements::find(&mut connection, &operator, direction).await?;
    let terms = agreement.settings.terms(&*app.site_in(&mut connection).await?);
    let stored = store::files::get(&mut connection, file).await?;
    let bytes = store::files::content(&mut connection, &stored).await?;
    let first_unrated = unrated::first_start(&mut connection, agreement.id).await?;
    drop(connection);
    progress.set(0.1)?;

    let own_terms = terms.clone();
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
    result.warnings = result.reading.iter().flat_map(|reading| reading.warnings.clone()).collect();
    if let Err(refusal) = amendments::check_deck(&agreement.settings, &tariff, coverage) {
        return Ok(DeckResult { refusal: Some(refusal), ..result });
    }
    result.own_dates = OwnDates::of(&tariff, effective_at);
    let given = effective_at.or(first_unrated.filter(|_| coverage == Coverage::Gaps));
    let effective_at = match given.map_or_else(|| deck_dates::own_effective_time(&tariff, coverage, terms.zone), Ok) {
        Ok(time) => time,
        Err(why) => return Ok(DeckResult { refusal: Some(why), needs_date: true, ..result }),
    };
    result.warnings.extend(result.own_dates.as_ref().and_then(|dates| dates.warning(effective_at, terms.zone)));
    result.warnings.extend(amendments::name_warning(&tariff));
    if apply {
        let upload = Upload { file, job: job.id, by: &job.created_by };
        result.version =
            Some(add_tariff::run(app, &agreement, NewVersion { tariff, coverage, effective_at, upload }).await?);
    } else {
        let version = Version { number: i32::MAX, coverage, effective_at, tariff };
        result.preview = Some(preview_deck::run(&app.store, &agreement, &terms, version, &progress).await?);
    }
    let reached = match &result.preview {
        Some(preview) => preview.months.iter().map(|change| change.month).collect(),
        None => preview_months::with_calls(&app.store, &agreement, effective_at).await?,
    };
    result.warnings.extend(settled_months::warnings(&mut *app.store.connection().await?, &agreement, &reached).await?);
    Ok(result)
}
