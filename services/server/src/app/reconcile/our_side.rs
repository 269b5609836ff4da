//! Loading our side of a reconciliation: our one figure, and the tariff and terms that it rests on.

use std::collections::{BTreeMap, HashMap};
use std::time::{Duration, Instant};

use billing::ledger::our_figure::{DayFigure, OurFigure};
use billing::ledger::{AgreementId, ClosedPeriod, StoredAgreement};
use billing::statement::Usage;
use billing::{Month, Payer, Terms};
use cdr::{Span, Timestamp};
use store::Connection;
use store::ledger::figures::{self, AgreementMonth};
use store::ledger::{agreements, queue, reratings, totals};

use crate::app::{App, Error, Result, rate_calls};

/// A request waits this long for calls that are being priced.
pub(super) const SHORT_WAIT: Duration = Duration::from_secs(10);
/// No time zone's month ends later than this after UTC's.
const DAY: Span = Span::secs(86_400);

pub(super) struct OurSide {
    pub month: Month,
    pub figure: OurFigure,
    pub terms: Terms,
    /// The last version that counts for the month and starts before its end.
    pub tariff_version: i32,
    pub is_closed: bool,
    /// Some of its records are past their retention, and their corrections have gone with them.
    pub is_expired: bool,
}

impl OurSide {
    /// A corrected call may have moved out of its month, and then counts on the nearest day.
    fn day_at(&mut self, time: Timestamp) -> &mut DayFigure {
        let day = time.local(self.terms.zone).date().clamp(self.month.first_day(), self.month.last_day());
        self.figure.days.entry(day).or_default()
    }
}

/// The agreements whose calls are on this one's invoice: itself, and the other direction's where the called side pays.
pub(super) fn on_same_invoice<'a>(
    agreement: &'a StoredAgreement,
    all: &'a [StoredAgreement],
) -> impl Iterator<Item = &'a StoredAgreement> {
    all.iter().filter(|it| it.operator == agreement.operator && it.settings.currency == agreement.settings.currency)
}

/// Our side of many months, in a few queries. The figures have only their days. `all` has their operators' agreements.
pub(super) async fn by_day(
    app: &App,
    connection: &mut Connection,
    all: &[StoredAgreement],
    wanted: &[(&StoredAgreement, Month)],
) -> Result<HashMap<AgreementMonth, OurSide>> {
    let site = app.site_in(connection).await?;
    // Each agreement's calls that one side pays go into the figure of one reconciliation.
    let mut targets: HashMap<(AgreementMonth, Payer), AgreementMonth> = HashMap::new();
    let mut periods: BTreeMap<AgreementId, Vec<ClosedPeriod>> = BTreeMap::new();
    for &(agreement, month) in wanted {
        for source in on_same_invoice(agreement, all) {
            targets.insert(((source.id, month), Payer::caller(agreement.direction)), (agreement.id, month));
            periods.entry(source.id).or_default();
        }
    }
    for (&agreement, own) in &mut periods {
        *own = agreements::closed_periods(connection, agreement).await?;
    }
    let closed_period =
        |(agreement, month): AgreementMonth| periods.get(&agreement)?.iter().find(|it| it.month == month);
    let mut sources: Vec<AgreementMonth> = targets.keys().map(|&(source, _)| source).collect();
    sources.sort_unstable();
    sources.dedup();
    let (closed, open): (Vec<AgreementMonth>, Vec<AgreementMonth>) =
        sources.iter().partition(|&&source| closed_period(source).is_some());

    let versions = figures::versions(connection, &sources).await?;
    let expired = store::retention::expired_days(connection, &(Timestamp::MIN..crate::now())).await?;
    let mut sides = HashMap::new();
    for &(agreement, month) in wanted {
        let closed = closed_period((agreement.id, month));
        let terms = closed.map_or_else(|| agreement.settings.terms(&site), |closed| closed.terms.clone());
        let period = month.period(terms.zone);
        let last_version = closed.map_or(i32::MAX, |closed| closed.last_version);
        let own = versions.iter().filter(|it| it.agreement == agreement.id && it.version <= last_version);
        let side = OurSide {
            month,
            figure: OurFigure::default(),
            terms,
            tariff_version: own.filter(|it| it.effective_at < period.end).map(|it| it.version).max().unwrap_or(0),
            is_closed: closed.is_some(),
            is_expired: closed.is_some() && expired.iter().any(|&day| Month::of(day) == month),
        };
        sides.insert((agreement.id, month), side);
    }

    for usage in figures::usage(connection, &open, &closed).await? {
        let target = targets.get(&((usage.agreement, usage.month), usage.payer));
        if let Some(side) = target.and_then(|target| sides.get_mut(target)) {
            let day = side.figure.days.entry(usage.day).or_default();
            day.usage += usage.into_sum();
        }
    }
    for late in figures::late(connection, &closed).await? {
        let target = targets.get(&((late.agreement, late.month), late.payer));
        if let Some(side) = target.and_then(|target| sides.get_mut(target)) {
            side.day_at(late.quarter).late += late.sum();
        }
    }
    for unpriced in figures::unpriced(connection, &sources).await? {
        if let Some(side) = sides.get_mut(&(unpriced.agreement, unpriced.month)) {
            side.day_at(unpriced.quarter).unpriced += unpriced.calls();
        }
    }
    Ok(sides)
}

/// Our side of one month, with its destinations, its rounding and the count of its late calls.
pub(super) async fn load(
    app: &App,
    connection: &mut Connection,
    agreement: &StoredAgreement,
    month: Month,
) -> Result<OurSide> {
    let all = agreements::list(connection, Some(&agreement.operator)).await?;
    let side = by_day(app, connection, &all, &[(agreement, month)]).await?.into_values().next();
    let mut side = side.ok_or_else(|| Error::Failed("our figure was not loaded".to_owned()))?;
    let site = app.site_in(connection).await?;
    let payer = Payer::caller(agreement.direction);
    for source in on_same_invoice(agreement, &all) {
        let closed = agreements::closed_periods(connection, source.id).await?.into_iter().find(|it| it.month == month);
        if closed.is_some() {
            for (quarter, calls) in figures::late_calls(connection, (source.id, month), payer).await? {
                side.day_at(quarter).late.calls += calls;
            }
        }
        let terms = closed.map_or_else(|| source.settings.terms(&site), |closed| closed.terms);
        let lines = totals::usage(connection, source.id, month, payer).await?.lines;
        side.figure.add_lines(Usage::new(source.direction, month, &terms, lines, &[]));
    }
    Ok(side)
}

/// Prices the operator's calls that have come so far, and finishes re-rating the month. Until then our figure is
/// neither the old one nor the new one. Calls that come meanwhile are not waited for, because they never stop.
pub(super) async fn await_prices(app: &App, agreement: &StoredAgreement, month: Month, wait: Duration) -> Result<()> {
    let began = Instant::now();
    let operator = &agreement.operator;
    let end = month.period(chrono_tz::UTC).end + DAY;
    let mut awaited = None;
    loop {
        let mut connection = app.store.connection().await?;
        let batches = queue::waiting_batches(&mut connection, operator).await?;
        let is_queued = batches.is_some_and(|(first, last)| first <= *awaited.get_or_insert(last));
        let is_rerated = reratings::list(&mut connection, Some(operator)).await?.iter().any(|it| it.done_until < end);
        drop(connection);
        if !is_queued && !is_rerated {
            return Ok(());
        }
        if began.elapsed() > wait {
            let text = "our calls are still being priced, so our figure is not final; try again when that is done";
            return Err(Error::Refused(text.to_owned()));
        }
        if is_queued {
            rate_calls::step_for(&app.store, Some(operator)).await?;
        } else {
            rate_calls::step(&app.store).await?;
        }
    }
}
