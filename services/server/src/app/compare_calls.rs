//! Comparing a partner's call list with the stored records.

use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;
use billing::{Month, Payer, Schedule, Terms};
use cdr::text::grouped;
use cdr::{Direction, NumberClass, Site, Timestamp};
use chrono::NaiveDate;
use futures_util::TryStreamExt;
use reconcile::list::{ListCorrections, ListError, Source};
use reconcile::{Basis, Cause, Elsewhere, Ours, PatternKind, REACH, Report, Tolerances};
use serde::{Deserialize, Serialize};
use store::Store;
use store::disputes::{Happening, Page};
use store::files::StoredFile;
use store::health::BlindTime;
use store::jobs::Job;
use store::ledger::StoredAgreement;
use store::records::Filter;
use tokio::runtime::Handle;
use utoipa::ToSchema;
use uuid::Uuid;

use super::jobs::Progress;
use super::{App, comparison_pages as pages};

pub const KIND: &str = "comparison";

#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ComparisonOrder {
    /// Up to 100, from `POST /api/v1/files`.
    pub files: Vec<Uuid>,
    /// Only these days of the month. None means all.
    #[serde(default)]
    pub days: Vec<NaiveDate>,
    /// Null takes what was remembered from this partner's last list with the same headings.
    pub corrections: Option<ListCorrections>,
    #[serde(default)]
    pub tolerances: Tolerances,
}

#[derive(Serialize, Deserialize)]
pub struct Input {
    pub operator: String,
    pub direction: Direction,
    pub month: Month,
    /// `None` repeats the stored comparison, to see whether it comes out the same.
    pub order: Option<ComparisonOrder>,
}

/// A comparison, with all that is needed to repeat it.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct Comparison {
    pub files: Vec<StoredFile>,
    pub days: Vec<NaiveDate>,
    /// Those that it was started with.
    pub corrections: ListCorrections,
    /// They were remembered from an earlier list.
    pub remembered: bool,
    /// The last version of the tariff that counted.
    pub tariff_version: i32,
    /// Rows of theirs in these times that we lack are weak evidence.
    #[serde(default)]
    pub blind: Vec<BlindTime>,
    /// The zone in which its days count.
    pub timezone: String,
    pub report: Report,
    pub created_by: String,
    pub created_at: Timestamp,
}

#[derive(Default, Serialize, Deserialize, ToSchema)]
pub struct ComparisonResult {
    /// Why their list cannot be read. An earlier comparison stays.
    pub refusal: Option<ListError>,
    /// With a refusal: the corrections that were applied, remembered ones too. An answer should add to them.
    pub corrections: Option<ListCorrections>,
    /// Of a repetition: whether it came out the same.
    pub reproduced: Option<bool>,
}

/// An agreement's prices for the month.
struct Prices {
    direction: Direction,
    terms: Terms,
    schedule: Schedule,
}

struct Work {
    store: Store,
    site: Arc<Site>,
    operator: String,
    own: Prices,
    /// The other direction's. Its freephone calls are on this invoice.
    other: Option<Prices>,
    periods: Vec<Range<Timestamp>>,
    blind: Vec<Range<Timestamp>>,
    tolerances: Tolerances,
    progress: Progress,
}

async fn prices(
    store: &Store,
    agreement: &StoredAgreement,
    month: Month,
    last_version: Option<i32>,
) -> Result<(Prices, i32)> {
    let (terms, latest) = store.terms_of(agreement, month).await?;
    let (period, version) = (month.period(terms.zone), last_version.unwrap_or(latest));
    let schedule = store.schedule(agreement, period.start - REACH..=period.end + REACH, version).await?;
    Ok((Prices { direction: agreement.direction, terms, schedule }, version))
}

async fn open(store: &Store, files: &[StoredFile], encoding: Option<String>) -> Result<Source> {
    let mut contents = Vec::new();
    for file in files {
        contents.push((file.name.clone(), store::files::content(&mut *store.connection().await?, file).await?));
    }
    Ok(tokio::task::spawn_blocking(move || Source::open(contents, encoding.as_deref()))
        .await?
        .map_err(reconcile::Error::from)?)
}

impl Work {
    async fn load<'a>(&'a self, ours: &mut Ours<'a>) -> Result<()> {
        let (Some(first), Some(last)) = (self.periods.first(), self.periods.last()) else { return Ok(()) };
        let (from, to) = (first.start - REACH, last.end + REACH);
        for prices in [&self.own].into_iter().chain(&self.other) {
            let (direction, is_own) = (prices.direction, prices.direction == self.own.direction);
            let (operator, b_class) = (Some(self.operator.clone()), (!is_own).then_some(NumberClass::Freephone));
            let mut records = crate::app::find_calls::scan(
                &self.store,
                &Filter {
                    from: Some(from),
                    to: Some(to),
                    operator,
                    direction: Some(direction),
                    b_class,
                    ..Filter::default()
                },
            );
            while let Some(record) = records.try_next().await? {
                let row = prices.schedule.row_for(&record, record.start(), &prices.terms).map(|found| found.1);
                let is_due = Payer::of(direction, row) == Payer::of(self.own.direction, None);
                if is_own || is_due {
                    ours.add_priced(&record, row, is_due)?;
                }
                self.progress.set(if is_own {
                    0.15 + 0.45 * (record.start() - from).0 as f64 / (to - from).0 as f64
                } else {
                    0.6
                })?;
            }
        }
        Ok(())
    }

    async fn look_elsewhere(&self, elsewhere: &mut Elsewhere) -> Result<()> {
        for (time, number) in elsewhere.wanted().collect::<Vec<_>>() {
            let number_prefixes = cdr::numbers::search_prefixes(&number, self.site.country_code());
            let filter =
                Filter { from: Some(time - REACH), to: Some(time + REACH), number_prefixes, ..Filter::default() };
            crate::app::find_calls::page(&self.store, &filter, None, 1000)
                .await?
                .0
                .iter()
                .for_each(|record| elsewhere.note(record));
        }
        Ok(())
    }

    /// It blocks. Returns the report, its pages, and the corrections to remember.
    fn compare(&self, source: Source, corrections: &ListCorrections) -> Result<(Report, Vec<Page>, ListCorrections)> {
        let (runtime, Prices { direction, terms, schedule }, progress) = (Handle::current(), &self.own, &self.progress);
        let list = source.read(corrections, &|_| progress.set(0.05).is_ok())?;
        let (periods, blind) = (self.periods.clone(), self.blind.clone());
        let basis = Basis {
            site: &self.site,
            terms,
            schedule: Some(schedule),
            periods,
            blind,
            tolerances: self.tolerances,
            with_detail: true,
        };
        let (mut ours, mut elsewhere, account) =
            (Ours::new(&basis), Elsewhere::of(&list), (Some(&*self.operator), *direction));
        runtime.block_on(self.load(&mut ours))?;
        let mut outcome =
            reconcile::compare(source, list, ours, account, &|done| progress.set(0.6 + 0.2 * done).is_ok())?;
        if outcome.report.hardly_matches() {
            runtime.block_on(self.look_elsewhere(&mut elsewhere))?;
            elsewhere.explain(&mut outcome.report, account, terms.zone);
        }
        let (mut packed, mut done, all) =
            (Vec::new(), 0, outcome.report.causes.values().map(|total| total.all.calls).sum::<u64>().max(1));
        let mut go_on = |rows: usize| {
            done += rows;
            progress.set(0.8 + 0.15 * (done as f64 / all as f64).min(1.0))
        };
        Cause::ALL
            .iter()
            .try_for_each(|&cause| pages::pack(&mut packed, cause.as_str(), outcome.calls(cause), &mut go_on))?;
        PatternKind::ALL
            .iter()
            .try_for_each(|&kind| pages::pack(&mut packed, kind.as_str(), outcome.showing(kind), &mut go_on))?;
        pages::pack(&mut packed, pages::UNREAD, outcome.unread(), go_on)?;
        let corrections = outcome.corrections();
        Ok((outcome.report, packed, corrections))
    }
}

pub async fn run(app: &App, job: &Job, progress: Progress) -> Result<ComparisonResult> {
    let store = &app.store;
    let mut corrections = None;
    match compare(store, job, progress, &mut corrections).await.map_err(anyhow::Error::downcast) {
        Ok(reproduced) => Ok(ComparisonResult { reproduced, ..ComparisonResult::default() }),
        Err(Ok(reconcile::Error::List(refusal))) => {
            Ok(ComparisonResult { refusal: Some(refusal), corrections, reproduced: None })
        }
        Err(other) => Err(other.map_or_else(|error| error, Into::into)),
    }
}

/// The stored comparison of a reconciliation.
pub async fn stored(
    store: &Store,
    agreement: &StoredAgreement,
    month: Month,
) -> Result<(store::disputes::Reconciliation, Comparison)> {
    let found = store
        .reconciliation(agreement, month)
        .await?
        .and_then(|mut found| found.comparison.take().map(|comparison| (found, comparison)));
    let (reconciliation, comparison) = found
        .ok_or_else(|| store::Error::Refused("their calls are not compared yet; upload their list first".to_owned()))?;
    Ok((reconciliation, serde_json::from_value(comparison)?))
}

async fn compare(
    store: &Store,
    job: &Job,
    progress: Progress,
    applied: &mut Option<ListCorrections>,
) -> Result<Option<bool>> {
    let Input { operator, direction, month, order } = super::jobs::input(job)?;
    let agreement = store.agreement(&operator, direction).await?;
    let (order, earlier) = match order {
        Some(order) => (order, None),
        None => {
            let Comparison { files, days, corrections, tariff_version, blind, report, .. } =
                stored(store, &agreement, month).await?.1;
            let files = files.iter().map(|file| file.id).collect();
            (
                ComparisonOrder { files, days, corrections: Some(corrections), tolerances: report.tolerances },
                Some((tariff_version, report.digest, blind)),
            )
        }
    };
    let mut files = Vec::new();
    for &id in &order.files {
        files.push(store::files::get(&mut *store.connection().await?, id).await?);
    }
    let mut source = open(store, &files, None).await?;
    let signature = source.signature();
    let remembered =
        if order.corrections.is_none() { store.remembered_layout(&operator, &signature).await? } else { None };
    let (is_remembered, corrections): (_, ListCorrections) =
        (remembered.is_some(), order.corrections.or(remembered).unwrap_or_default());
    *applied = Some(corrections.clone());
    if corrections.encoding.is_some() {
        source = open(store, &files, corrections.encoding.clone()).await?;
    }

    let (own, tariff_version) = prices(store, &agreement, month, earlier.as_ref().map(|earlier| earlier.0)).await?;
    let is_other = |other: &StoredAgreement| {
        other.operator == operator
            && other.direction != direction
            && other.settings.currency == agreement.settings.currency
    };
    let other = match store.agreements().await?.into_iter().find(is_other) {
        Some(other) => Some(prices(store, &other, month, None).await?.0),
        None => None,
    };
    let (zone, midnight) = (own.terms.zone, |day: NaiveDate| Timestamp::of_local(day.into(), own.terms.zone));
    let days = order.days.iter().map(|&day| midnight(day)..midnight(day + chrono::Days::new(1)));
    let periods: Vec<_> = days.chain(order.days.is_empty().then(|| month.period(zone))).collect();
    for period in &periods {
        crate::app::find_calls::require_records(store, period).await?;
    }
    let (site, tolerances, own_corrections) =
        (store::site::in_force(store).await?, order.tolerances, corrections.clone());
    let blind = match &earlier {
        Some(earlier) => earlier.2.clone(),
        None => store::health::blind_times(&mut *store.connection().await?, &month.period(zone), crate::now()).await?,
    };
    let blind_periods = blind.iter().map(|blind| blind.from..blind.to).collect();
    let work = Work {
        store: store.clone(),
        site,
        operator: operator.clone(),
        own,
        other,
        periods,
        blind: blind_periods,
        tolerances,
        progress,
    };
    let (report, pages, to_remember) =
        tokio::task::spawn_blocking(move || work.compare(source, &own_corrections)).await??;
    if let Some((_, digest, _)) = earlier {
        return Ok(Some(digest == report.digest));
    }
    if !report.hardly_matches() {
        store.remember_layout(&operator, &signature, &to_remember).await?;
    }
    let difference = reconcile::Seconds(report.their_seconds.0 - report.our_seconds.0).formatted();
    let text = format!(
        "Compared {} calls of theirs with {} of ours. Theirs minus ours is {difference} s.",
        grouped(report.their_calls),
        grouped(report.our_calls)
    );
    let (timezone, created_by, created_at) = (zone.name().to_owned(), job.created_by.clone(), crate::now().to_millis());
    let comparison = Comparison {
        files,
        days: order.days,
        corrections,
        remembered: is_remembered,
        tariff_version,
        blind,
        timezone,
        report,
        created_by,
        created_at,
    };
    store
        .keep_comparison(
            job,
            (&agreement, month),
            &comparison,
            &pages,
            Happening { author: &job.created_by, text, files: &order.files },
        )
        .await?;
    Ok(None)
}
