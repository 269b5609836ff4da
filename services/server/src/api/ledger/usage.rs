//! The calls behind a statement: as a page, and as a usage report.

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::response::Response;
use billing::statement::Sum;
use billing::{Decimal, Item, Month, Payer, TimeBand};
use cdr::Direction;
use cdr::numbers::Mask;
use chrono::NaiveDate;
use chrono_tz::Tz;
use serde::{Deserialize, Serialize};
use sheets::write::Value;
use store::ledger::{PricedCall, PricedCalls, Selection, Statement, StoredAgreement};
use utoipa::{IntoParams, ToSchema};

use super::StatementPath;
use crate::api::calls::{Call, Paging};
use crate::api::client::Visitor;
use crate::api::export::{Form, Output, Parameters, deliver};
use crate::api::problem::ApiResult;
use crate::app::App;
use crate::app::export::ExportRequest;
use crate::export::calls::{BILLING_COLUMNS, billing_cells};
use crate::export::{Column, ExportKind, Kind, Totals, wait};

const CALLS_IN_A_READ: usize = 2000;
/// After the billing columns. New ones are only ever added at the end.
const COLUMNS: [Column; 11] = [
    ("payer", Kind::Text, 7),
    ("destination", Kind::Text, 28),
    ("band", Kind::Text, 8),
    ("origin", Kind::Text, 8),
    ("rate", Kind::Decimal, 10),
    ("setup_fee", Kind::Decimal, 10),
    ("billed_seconds", Kind::Decimal, 15),
    ("amount", Kind::Decimal, 12),
    ("currency", Kind::Text, 9),
    ("timezone", Kind::Text, 16),
    ("corrects_month", Kind::Text, 15),
];

/// Each is as the statement spells it. An empty text selects the calls that have none.
#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Figure {
    payer: Option<Payer>,
    destination: Option<String>,
    band: Option<String>,
    origin: Option<String>,
    point: Option<String>,
    day: Option<NaiveDate>,
    rate: Option<Decimal>,
    setup_fee: Option<Decimal>,
    /// The operator on the other leg of transit calls.
    transit: Option<String>,
    /// In place of the month's own calls, the late and corrected records of this month that the statement takes.
    late_of: Option<Month>,
}

impl From<Figure> for Selection {
    fn from(
        Figure { payer, destination, band, origin, point, day, rate, setup_fee, transit, late_of }: Figure,
    ) -> Self {
        Self { payer, destination, band, origin, point, transit, rate, setup_fee, day, late_of }
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct OneDirection {
    direction: Direction,
}

#[derive(Serialize, ToSchema)]
pub struct BilledCall {
    call: Call,
    payer: Payer,
    /// Null for a late or corrected record, whose seconds and amount are differences.
    item: Option<Item>,
    seconds: Decimal,
    amount: Decimal,
}

#[derive(Serialize, ToSchema)]
pub struct BilledCallPage {
    /// Of all pages.
    total: Sum,
    currency: String,
    rows: Vec<BilledCall>,
    /// Null on the last page.
    next_cursor: Option<String>,
}

/// List the calls behind a figure of a statement.
///
/// They add up to that figure exactly. A closed month gives its records as they were when it was closed.
#[utoipa::path(
    get, path = "/api/v1/statements/{operator}/{month}/calls", tag = "Statements", params(StatementPath, OneDirection, Figure, Paging),
    security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "The oldest first.", body = BilledCallPage)),
)]
pub async fn statement_calls(
    State(app): State<App>,
    Path(path): Path<StatementPath>,
    Query(one): Query<OneDirection>,
    Query(figure): Query<Figure>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<BilledCallPage>> {
    let (agreement, (after, limit)) = (app.store.agreement(&path.operator, one.direction).await?, paging.resolve()?);
    let (selection, zone): (Selection, _) = (figure.into(), agreement.settings.terms(&*app.site().await?).zone);
    crate::app::find_calls::require_records(&app.store, &selection.late_of.unwrap_or(path.month).period(zone)).await?;
    let mut calls = app.store.priced_calls(&agreement, path.month, selection).await?;
    let (total, (rows, next)) = (calls.total().await?, calls.page(after, limit).await?);
    let billed = |PricedCall { record, payer, item, seconds, amount }| BilledCall {
        call: record.into(),
        payer,
        item,
        seconds,
        amount,
    };
    let (rows, next_cursor) = (rows.into_iter().map(billed).collect(), next.map(|cursor| cursor.to_string()));
    Ok(Json(BilledCallPage { total, currency: agreement.settings.currency, rows, next_cursor }))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Report {
    /// By default both.
    direction: Option<Direction>,
}

/// One run of calls in a report.
struct Part {
    agreement: StoredAgreement,
    zone: Tz,
    selection: Selection,
}

impl Part {
    /// It blocks its thread.
    fn write(
        &self,
        calls: &mut PricedCalls,
        table: &mut Output<'_, '_>,
        mask: Option<Mask>,
        totals: &mut Totals,
    ) -> anyhow::Result<()> {
        let (late_of, currency) =
            (self.selection.late_of.map(|month| month.to_string()), &self.agreement.settings.currency);
        calls.select(&self.agreement, self.selection.clone());
        let mut after = None;
        loop {
            let (page, next) = wait(calls.page(after, CALLS_IN_A_READ))?;
            for PricedCall { mut record, payer, item, seconds, amount } in page {
                mask.inspect(|mask| mask.record(&mut record));
                let (id, item) = (record.id.to_string(), item.as_ref());
                let price: [Value<'_>; COLUMNS.len()] = [
                    payer.as_str().into(),
                    item.map(|item| &*item.destination).into(),
                    item.and_then(|item| item.band).map(TimeBand::as_str).into(),
                    item.and_then(|item| item.origin.as_deref()).into(),
                    item.map(|item| item.rate).into(),
                    item.map(|item| item.setup_fee).into(),
                    seconds.into(),
                    amount.into(),
                    Value::Text(currency),
                    self.zone.name().into(),
                    late_of.as_deref().into(),
                ];
                table.row(&[&billing_cells(&record, &id, self.zone)[..], &price].concat())?;
                totals.add_call(&record);
                totals.add_price(currency, payer, seconds, amount);
            }
            after = next;
            if after.is_none() {
                return Ok(());
            }
        }
    }
}

/// Each agreement's own calls, and then the late records of earlier months, unless `selection` is narrower.
async fn parts(
    app: &App,
    statement: &Statement,
    direction: Option<Direction>,
    selection: &Selection,
) -> ApiResult<Vec<Part>> {
    let (site, mut parts) = (app.site().await?, Vec::new());
    let is_wanted = |agreement: &StoredAgreement| {
        agreement.operator == statement.operator && direction.is_none_or(|wanted| wanted == agreement.direction)
    };
    for agreement in app.store.agreements().await?.into_iter().filter(is_wanted) {
        let usage = statement
            .accounts
            .iter()
            .flat_map(|account| &account.usage)
            .find(|usage| usage.direction == agreement.direction);
        let zone = usage.and_then(|usage| usage.timezone.parse().ok()).unwrap_or(agreement.settings.terms(&site).zone);
        let adjustments = statement.accounts.iter().flat_map(|account| &account.adjustments);
        let is_whole = *selection == Selection { payer: selection.payer, ..Selection::default() };
        let late = adjustments
            .filter(|line| is_whole && line.direction == agreement.direction)
            .filter_map(|line| line.for_month);
        for late_of in [selection.late_of].into_iter().chain(late.map(Some).collect::<std::collections::BTreeSet<_>>())
        {
            parts.push(Part {
                agreement: agreement.clone(),
                zone,
                selection: Selection { late_of, ..selection.clone() },
            });
        }
    }
    Ok(parts)
}

/// Download a usage report.
///
/// One row for each priced call: the nine billing columns, with the start in the agreement's time zone, and then
/// the price. Late and corrected records of earlier months follow, with their differences. `payer=them` gives the
/// calls of our invoice. The report of a closed month never changes.
#[utoipa::path(
    get, path = "/api/v1/statements/{operator}/{month}/usage", tag = "Statements", params(StatementPath, Form, Report, Figure),
    security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "The header `Link` names its manifest.", body = String, content_type = "text/csv")),
)]
pub async fn usage_report(
    State(app): State<App>,
    visitor: Visitor,
    Path(path): Path<StatementPath>,
    Query(form): Query<Form>,
    Query(report): Query<Report>,
    Query(figure): Query<Figure>,
    Query(mut filter): Query<Parameters>,
) -> ApiResult<Response> {
    let (StatementPath { operator, month }, store, mask) = (path, app.store.clone(), visitor.who.mask());
    let statement = store.statement(&operator, month, crate::now()).await?.statement;
    let parts = parts(&app, &statement, report.direction, &figure.into()).await?;
    let no_agreement = || store::Error::Missing(format!("there is no agreement with {}", cdr::text::quoted(&operator)));
    let agreement = parts.first().ok_or_else(no_agreement)?.agreement.clone();
    for part in &parts {
        crate::app::find_calls::require_records(&store, &part.selection.late_of.unwrap_or(month).period(part.zone))
            .await?;
    }
    let (name, columns) = (format!("usage_{operator}_{month}"), [&BILLING_COLUMNS[..], &COLUMNS].concat());
    filter.extend([("operator".to_owned(), operator), ("month".to_owned(), month.to_string())]);
    let order = ExportRequest {
        kind: ExportKind::Usage,
        name,
        format: form.format.unwrap_or_default(),
        columns,
        filter,
        seal: None,
    };
    deliver(app, visitor, order, move |table| {
        let (mut calls, mut rows) = (wait(store.priced_calls(&agreement, month, Selection::default()))?, 0);
        for part in &parts {
            calls.select(&part.agreement, part.selection.clone());
            rows += wait(calls.total())?.calls.unsigned_abs();
        }
        table.format.check_rows(rows)?;
        let mut totals = Totals::default();
        parts.iter().try_for_each(|part| part.write(&mut calls, table, mask, &mut totals))?;
        Ok((totals, Vec::new()))
    })
    .await
}
