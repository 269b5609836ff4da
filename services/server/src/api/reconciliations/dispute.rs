//! Step 3: the dispute.

use axum::extract::{Path, State};
use axum::{Extension, Json};
use billing::{Decimal, Month};
use chrono::{Datelike, NaiveDate};
use serde::Deserialize;
use store::access::Principal;
use store::disputes::{DisputeChange, Happening};
use utoipa::ToSchema;

use super::ReconciliationPath;
use super::calls::{Started, start};
use super::view::{self, ReconciliationView};
use crate::api::problem::{ApiResult, Problem};
use crate::app::App;
use crate::app::{compare_calls, make_pack};

fn cents(field: &str, typed: Option<Decimal>) -> ApiResult<Option<Decimal>> {
    typed
        .map(billing::money::typed)
        .transpose()
        .map_err(|problem| Problem::unprocessable(format!("{field}: {problem}")))
}

fn claim(typed: Option<Decimal>, due_on: Option<NaiveDate>, month: Month) -> ApiResult<Option<Decimal>> {
    match cents("claimed", typed)? {
        Some(amount) if amount.is_sign_negative() => Err(Problem::unprocessable("claimed: it cannot be negative")),
        _ if due_on.is_some_and(|day| day < month.first_day() || day.year() > 9998) => {
            Err(Problem::unprocessable(format!("due_on: it cannot be before {}", month.name())))
        }
        amount => Ok(amount),
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct PackOrder {
    /// Without VAT. By default the report's `claim`.
    claimed: Option<Decimal>,
    /// By default the dispute's, else after the agreement's payment term.
    due_on: Option<NaiveDate>,
}

/// Make the dispute pack.
///
/// It is a zip of a PDF summary, a workbook with a sheet for each cause, and a pcapng of the disputed calls'
/// signalling on this partner's hop. It opens the dispute, and is downloaded from `/api/v1/files/{id}`.
#[utoipa::path(
    post, path = "/api/v1/reconciliations/{operator}/{direction}/{month}/pack", tag = "Reconciliation", params(ReconciliationPath),
    request_body = PackOrder, security(("token" = ["admin", "billing"])),
    responses((status = 202, description = "It is started.", body = ReconciliationView)),
)]
pub async fn make_pack(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Path(path): Path<ReconciliationPath>,
    Json(order): Json<PackOrder>,
) -> Started {
    let (agreement, ReconciliationPath { operator, direction, month }) = (path.open_agreement(&app).await?, path);
    compare_calls::stored(&app.store, &agreement, month).await?;
    let input = make_pack::Input {
        operator,
        direction,
        month,
        claimed: claim(order.claimed, order.due_on, month)?,
        due_on: order.due_on,
    };
    start(&app, &agreement, month, make_pack::KIND, &who, &input).await
}

/// Open a dispute, or change it.
///
/// While it is sent, its figures stay as they are. Settling it cannot be undone.
#[utoipa::path(
    put, path = "/api/v1/reconciliations/{operator}/{direction}/{month}/dispute", tag = "Reconciliation", params(ReconciliationPath),
    request_body = DisputeChange, security(("token" = ["admin", "billing"])),
    responses((status = 200, description = "The reconciliation.", body = ReconciliationView)),
)]
pub async fn change_dispute(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Path(path): Path<ReconciliationPath>,
    Json(change): Json<DisputeChange>,
) -> ApiResult<Json<ReconciliationView>> {
    let change = DisputeChange {
        claimed: claim(change.claimed, change.due_on, path.month)?,
        settled: cents("settled", change.settled)?,
        ..change
    };
    let agreement = path.agreement(&app).await?;
    app.store.change_dispute(&agreement, path.month, &change, &who.name).await?;
    view::of(&app, &agreement, path.month).await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Note {
    text: String,
}

/// Add a note to the history.
#[utoipa::path(
    post, path = "/api/v1/reconciliations/{operator}/{direction}/{month}/notes", tag = "Reconciliation", params(ReconciliationPath),
    request_body = Note, security(("token" = ["admin", "billing"])),
    responses((status = 200, description = "The reconciliation.", body = ReconciliationView)),
)]
pub async fn add_note(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Path(path): Path<ReconciliationPath>,
    Json(note): Json<Note>,
) -> ApiResult<Json<ReconciliationView>> {
    let (agreement, text) =
        (path.agreement(&app).await?, billing::typed_text(note.text, "text").map_err(Problem::unprocessable)?);
    if text.is_empty() {
        return Err(Problem::unprocessable("text: the note is empty"));
    }
    app.store.add_note(&agreement, path.month, Happening { author: &who.name, text, files: &[] }).await?;
    view::of(&app, &agreement, path.month).await
}
