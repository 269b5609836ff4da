//! Statements, their adjustments, and closing a month.

use std::collections::BTreeSet;

use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::{Extension, Json};
use billing::statement::{self, Balance};
use billing::{Decimal, Month, Payer, money};
use cdr::Direction;
use futures_util::{StreamExt, TryStreamExt, stream};
use serde::{Deserialize, Serialize};
use store::access::Principal;
use store::ledger::{Closing, Doubt, NewAdjustment, StatementView};
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::StatementPath;
use crate::api::problem::{ApiResult, Problem};
use crate::app::App;

/// The statements of a list that are worked out side by side, each on a connection of its own.
const AT_ONCE: usize = 3;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct WhichMonth {
    /// By default the latest that has ended and has calls, else the present one.
    month: Option<Month>,
}

#[derive(Serialize, ToSchema)]
pub struct StatementSummary {
    operator: String,
    has_agreement: bool,
    closed: Option<Closing>,
    /// The priced ones, in both directions.
    calls: i64,
    seconds: Decimal,
    balances: Vec<Balance>,
    doubts: Vec<Doubt>,
    /// The numbers of its invoices and credit notes.
    invoices: Vec<String>,
}

#[derive(Serialize, ToSchema)]
pub struct StatementList {
    month: Month,
    /// From the first month with calls to the present one.
    months: Vec<Month>,
    rows: Vec<StatementSummary>,
    /// Over all operators.
    balances: Vec<Balance>,
}

/// List a month's statements.
#[utoipa::path(
    get, path = "/api/v1/statements", tag = "Statements", params(WhichMonth), security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "One for each operator.", body = StatementList)),
)]
pub async fn statements(State(app): State<App>, Query(which): Query<WhichMonth>) -> ApiResult<Json<StatementList>> {
    let (site, agreements, now) = (app.site().await?, app.store.agreements().await?, crate::now());
    let (present, extent) =
        (Month::at(now, site.timezone()), store::records::extent(&mut *app.store.connection().await?).await?);
    let [first, last] = extent
        .map_or([present; 2], |(from, to)| [from, to - cdr::Span(1)].map(|time| Month::at(time, site.timezone())));
    let month = which.month.unwrap_or(if first < present { last.min(present.previous()) } else { present });
    let months =
        std::iter::successors(Some(first.min(present)), |month| (*month < present).then(|| month.next())).collect();
    let operators: BTreeSet<&str> = site
        .operators()
        .iter()
        .map(|operator| &*operator.code)
        .chain(agreements.iter().map(|agreement| &*agreement.operator))
        .collect();
    let (mut rows, mut accounts) = (Vec::new(), Vec::new());
    let work: Vec<_> = operators.iter().map(|operator| app.store.statement(operator, month, now)).collect();
    let views: Vec<StatementView> = stream::iter(work).buffered(AT_ONCE).try_collect().await?;
    for (operator, StatementView { statement, invoices, .. }) in operators.into_iter().zip(views) {
        let totals = || statement.accounts.iter().flat_map(|account| &account.usage).map(|usage| usage.total);
        rows.push(StatementSummary {
            has_agreement: agreements.iter().any(|agreement| agreement.operator == operator),
            calls: totals().map(|sum| sum.calls).sum(),
            seconds: totals().map(|sum| sum.seconds).sum(),
            operator: statement.operator,
            closed: statement.closed,
            balances: statement.balances,
            doubts: statement.doubts,
            invoices: invoices.into_iter().map(|issued| issued.invoice.number).collect(),
        });
        accounts.extend(statement.accounts);
    }
    Ok(Json(StatementList { month, months, rows, balances: statement::balances(&accounts) }))
}

async fn view(app: &App, path: &StatementPath) -> ApiResult<Json<StatementView>> {
    let has_agreement = app.store.agreements().await?.iter().any(|agreement| agreement.operator == path.operator);
    if !has_agreement && app.site().await?.operator(&path.operator).is_none() {
        return Err(Problem::new(
            StatusCode::NOT_FOUND,
            format!("there is no operator {}", cdr::text::quoted(&path.operator)),
        ));
    }
    Ok(Json(app.store.statement(&path.operator, path.month, crate::now()).await?))
}

/// Get a statement.
///
/// The month counts in each agreement's time zone, and a call belongs wholly to the month of its answer.
#[utoipa::path(
    get, path = "/api/v1/statements/{operator}/{month}", tag = "Statements", params(StatementPath),
    security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "As it stands, or as it was closed.", body = StatementView)),
)]
pub async fn statement(State(app): State<App>, Path(path): Path<StatementPath>) -> ApiResult<Json<StatementView>> {
    view(&app, &path).await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CloseOrder {
    /// That of the statement which you have looked at. It can be left out only if the month has no doubts.
    fingerprint: Option<String>,
}

/// Close a month.
///
/// This freezes the statement, and issues an invoice for what is receivable. It cannot be undone.
/// Closing a closed month changes nothing. 409 says why a month cannot be closed.
#[utoipa::path(
    post, path = "/api/v1/statements/{operator}/{month}/close", tag = "Statements", params(StatementPath), request_body = CloseOrder,
    security(("token" = ["admin", "billing"])),
    responses((status = 200, description = "The closed statement, with its invoices.", body = StatementView)),
)]
pub async fn close_month(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Path(path): Path<StatementPath>,
    Json(order): Json<CloseOrder>,
) -> ApiResult<Json<StatementView>> {
    if app.store.close_month(&path.operator, path.month, order.fingerprint.as_deref(), &who.name, crate::now()).await? {
        crate::app::seal_months::run(&app).await?;
    }
    view(&app, &path).await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct AdjustmentOrder {
    /// `incoming` adjusts what they owe us, and `outgoing` what we owe them.
    direction: Direction,
    /// Without VAT. A negative amount lowers what is owed.
    amount: Decimal,
    /// It is printed on the invoice.
    reason: String,
}

/// A reason that is more than blank.
pub fn reason(text: String) -> ApiResult<String> {
    let reason = billing::typed_text(text, "reason").map_err(Problem::unprocessable)?;
    if reason.is_empty() { Err(Problem::unprocessable("reason: say why")) } else { Ok(reason) }
}

pub fn amount(typed: Decimal) -> ApiResult<Decimal> {
    money::typed(typed).map_err(|problem| Problem::unprocessable(format!("amount: {problem}")))
}

/// Add an adjustment to an open month.
#[utoipa::path(
    post, path = "/api/v1/statements/{operator}/{month}/adjustments", tag = "Statements", params(StatementPath), request_body = AdjustmentOrder,
    security(("token" = ["admin", "billing"])),
    responses((status = 200, description = "The statement with it.", body = StatementView)),
)]
pub async fn add_adjustment(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Path(path): Path<StatementPath>,
    Json(order): Json<AdjustmentOrder>,
) -> ApiResult<Json<StatementView>> {
    let (amount, reason) = (amount(order.amount)?, reason(order.reason)?);
    if amount.is_zero() {
        return Err(Problem::unprocessable("amount: it is 0, and would change nothing"));
    }
    let new = NewAdjustment {
        month: path.month,
        payer: Payer::of(order.direction, None),
        amount,
        reason: &reason,
        created_by: &who.name,
    };
    app.store.add_adjustment(&path.operator, order.direction, new).await?;
    view(&app, &path).await
}

/// Remove an adjustment from an open month.
#[utoipa::path(
    delete, path = "/api/v1/adjustments/{id}", tag = "Statements", params(("id" = Uuid, Path, description = "The adjustment's id.")),
    security(("token" = ["admin", "billing"])), responses((status = 204, description = "It is removed.")),
)]
pub async fn remove_adjustment(State(app): State<App>, Path(id): Path<Uuid>) -> ApiResult<StatusCode> {
    app.store.remove_adjustment(id).await?;
    Ok(StatusCode::NO_CONTENT)
}
