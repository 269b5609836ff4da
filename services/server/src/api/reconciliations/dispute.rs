//! Step 3: the dispute.

use axum::extract::{Path, Query, State};
use axum::{Extension, Json};
use billing::Decimal;
use billing::ledger::disputes::{DisputeChange, DisputeState};
use billing::ledger::settlement::{Booking, Settlement};
use model::access::Principal;
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use super::calls::{Started, started};
use super::{ReconciliationPath, view};
use crate::api::problem::ApiResult;
use crate::app::App;
use crate::app::reconcile::change_dispute;
use crate::app::reconcile::make_pack::{self, PackRequest};
use crate::app::reconcile::show::ReconciliationView;

/// Make the dispute pack.
///
/// It is a zip of a PDF summary, a workbook with a sheet for each cause, and a pcapng of the disputed calls'
/// signalling on this partner's hop. Without a comparison it has only the summary, which then rests on the check of
/// their totals. It opens the dispute, and is downloaded from `/api/v1/files/{id}`. Results that are out of date are refused.
#[utoipa::path(
    post, path = "/api/v1/reconciliations/{operator}/{direction}/{month}/pack", tag = "Reconciliation", params(ReconciliationPath),
    request_body = PackRequest, security(("token" = ["admin", "billing"])),
    responses((status = 202, description = "It is started.", body = ReconciliationView)),
)]
pub async fn make_pack(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Path(path): Path<ReconciliationPath>,
    Json(request): Json<PackRequest>,
) -> Started {
    let agreement = path.agreement(&app).await?;
    make_pack::start(&app, &agreement, path.month, request, &who.name).await?;
    started(&app, &agreement, path.month).await
}

/// Open a dispute, or change it.
///
/// It cannot be sent with a result that is out of date. While it is sent, its figures stay as they are. Settling it cannot be undone.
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
    let agreement = path.agreement(&app).await?;
    change_dispute::run(&app, &agreement, path.month, &change, &who.name).await?;
    view::of(&app, &agreement, path.month).await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Proposal {
    /// What is paid for the calls in all, without VAT.
    #[param(value_type = String)]
    agreed_total: Decimal,
    /// By default an adjustment.
    booking: Option<Booking>,
    /// The credit notes that our invoice has were for something else.
    besides_credit_notes: Option<bool>,
}

/// See what a settlement would book.
///
/// Nothing changes. It is refused just as the settlement would be.
#[utoipa::path(
    get, path = "/api/v1/reconciliations/{operator}/{direction}/{month}/settlement", tag = "Reconciliation", params(ReconciliationPath, Proposal),
    security(("token" = ["admin", "billing", "auditor"])), responses((status = 200, description = "What would be booked where.", body = Settlement)),
)]
pub async fn preview_settlement(
    State(app): State<App>,
    Path(path): Path<ReconciliationPath>,
    Query(proposal): Query<Proposal>,
) -> ApiResult<Json<Settlement>> {
    let change = DisputeChange {
        state: Some(DisputeState::Settled),
        agreed_total: Some(proposal.agreed_total),
        booking: proposal.booking,
        besides_credit_notes: proposal.besides_credit_notes.unwrap_or_default(),
        ..DisputeChange::default()
    };
    Ok(Json(change_dispute::preview(&app, &path.agreement(&app).await?, path.month, &change).await?))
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
    let agreement = path.agreement(&app).await?;
    change_dispute::add_note(&app, &agreement, path.month, note.text, &who.name).await?;
    view::of(&app, &agreement, path.month).await
}
