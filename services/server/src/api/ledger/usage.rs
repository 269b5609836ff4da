//! The calls behind a statement: as a page, and as a usage report.

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::response::Response;
use billing::statement::Sum;
use billing::{Decimal, Item, Month, Payer, TimeBand};
use cdr::Direction;
use cdr::numbers::Mask;
use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use sheets::write::Value;
use store::ledger::calls::{Entry, Selection};
use utoipa::{IntoParams, ToSchema};

use super::StatementPath;
use crate::api::calls::{Call, Paging};
use crate::api::client::Visitor;
use crate::api::export::{Form, Output, Parameters, deliver};
use crate::api::problem::ApiResult;
use crate::app::App;
use crate::app::billed_calls::{self, BilledCalls, Part};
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

/// Each is as the statement writes it. An empty text selects the calls that have none.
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
    /// Instead of the month's own calls, the late and corrected records of this month that the statement takes.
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
    let (after, limit) = paging.resolve()?;
    let part = billed_calls::part(&app, &path.operator, one.direction, path.month, figure.into()).await?;
    let mut calls = BilledCalls::open(&app, &path.operator, path.month).await?;
    let total = calls.total(&part).await?;
    let (rows, next) = calls.page(&part, after, limit).await?;
    let billed = |(record, Entry { payer, item, cost, .. }): (cdr::Record, _)| BilledCall {
        call: record.into(),
        payer,
        item,
        seconds: cost.seconds,
        amount: cost.amount.amount,
    };
    Ok(Json(BilledCallPage {
        total,
        currency: part.agreement.settings.currency,
        rows: rows.into_iter().map(billed).collect(),
        next_cursor: next.map(|cursor| cursor.to_string()),
    }))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Report {
    /// By default both.
    direction: Option<Direction>,
}

/// It blocks its thread.
fn write_part(
    part: &Part,
    calls: &mut BilledCalls,
    table: &mut Output<'_, '_>,
    mask: Option<Mask>,
    totals: &mut Totals,
) -> anyhow::Result<()> {
    let late_of = part.selection.late_of.map(|month| month.to_string());
    let currency = &part.agreement.settings.currency;
    let mut after = None;
    loop {
        let (page, next) = wait(calls.page(part, after, CALLS_IN_A_READ))?;
        for (mut record, Entry { payer, item, cost, .. }) in page {
            mask.inspect(|mask| mask.record(&mut record));
            let id = record.id.to_string();
            let item = item.as_ref();
            let price: [Value<'_>; COLUMNS.len()] = [
                payer.as_str().into(),
                item.map(|item| &*item.destination).into(),
                item.and_then(|item| item.band).map(TimeBand::as_str).into(),
                item.and_then(|item| item.origin.as_deref()).into(),
                item.map(|item| item.rate).into(),
                item.map(|item| item.setup_fee).into(),
                cost.seconds.into(),
                cost.amount.amount.into(),
                Value::Text(currency),
                part.zone.name().into(),
                late_of.as_deref().into(),
            ];
            table.row(&[&billing_cells(&record, &id, part.zone)[..], &price].concat())?;
            totals.add_call(&record);
            totals.add_price(currency, payer, cost.seconds, cost.amount.amount);
        }
        after = next;
        if after.is_none() {
            return Ok(());
        }
    }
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
    let StatementPath { operator, month } = path;
    let mask = visitor.who.mask();
    let parts = billed_calls::report_parts(&app, &operator, report.direction, month, &figure.into()).await?;
    let name = format!("usage_{operator}_{month}");
    let columns = [&BILLING_COLUMNS[..], &COLUMNS].concat();
    filter.extend([("operator".to_owned(), operator.clone()), ("month".to_owned(), month.to_string())]);
    let order = ExportRequest {
        kind: ExportKind::Usage,
        name,
        format: form.format.unwrap_or_default(),
        columns,
        filter,
        seal: None,
    };
    deliver(app.clone(), visitor, order, move |table| {
        let mut calls = wait(BilledCalls::open(&app, &operator, month))?;
        let mut rows = 0;
        for part in &parts {
            rows += wait(calls.total(part))?.calls.unsigned_abs();
        }
        table.format.check_rows(rows)?;
        let mut totals = Totals::default();
        parts.iter().try_for_each(|part| write_part(part, &mut calls, table, mask, &mut totals))?;
        Ok((totals, Vec::new()))
    })
    .await
}
