//! Agreements.

use axum::extract::{Path, State};
use axum::{Extension, Json};
use billing::ledger::StoredAgreement;
use billing::{Agreement, PeakHours, Terms};
use cdr::Direction;
use chrono::NaiveDate;
use model::ledger::TariffVersion;
use serde::Serialize;
use store::access::Principal;
use store::ledger::tariffs;
use utoipa::ToSchema;

use super::AgreementPath;
use crate::api::problem::{ApiResult, Problem};
use crate::app::{self, App};

#[derive(Serialize, ToSchema)]
pub struct ListedAgreement {
    #[serde(flatten)]
    agreement: StoredAgreement,
    /// The latest version that has taken effect.
    tariff: Option<TariffVersion>,
    /// The next one that will.
    next_tariff: Option<TariffVersion>,
}

/// What the site file says, for the settings that an agreement leaves null.
#[derive(Serialize, ToSchema)]
pub struct AgreementDefaults {
    currency: Option<String>,
    timezone: &'static str,
    peak: Option<PeakHours>,
    holidays: Vec<NaiveDate>,
    /// The groups of A-numbers that a tariff's row may name.
    origins: Vec<String>,
}

#[derive(Serialize, ToSchema)]
pub struct AgreementList {
    rows: Vec<ListedAgreement>,
    defaults: AgreementDefaults,
    /// The largest sheet that can be uploaded.
    max_file_bytes: u64,
    max_unpacked_bytes: u64,
}

/// List the agreements.
#[utoipa::path(
    get, path = "/api/v1/agreements", tag = "Tariffs", security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "By operator and direction.", body = AgreementList)),
)]
pub async fn agreements(State(app): State<App>) -> ApiResult<Json<AgreementList>> {
    let now = crate::now();
    let connection = &mut *app.store.connection().await?;
    let mut rows = Vec::new();
    for agreement in store::ledger::agreements::list(connection, None).await? {
        let mut versions = tariffs::versions(connection, agreement.id).await?;
        versions.retain(|version| version.withdraws.is_none() && version.withdrawn_by.is_none());
        let (mut coming, past): (Vec<_>, Vec<_>) = versions.into_iter().partition(|version| version.effective_at > now);
        rows.push(ListedAgreement { agreement, tariff: past.into_iter().next(), next_tariff: coming.pop() });
    }
    let terms = Terms::of_site(&*app.site_in(connection).await?);
    let origins = terms.origin_names().map(str::to_owned).collect();
    let holidays = terms.holidays.into_iter().collect();
    let defaults = AgreementDefaults {
        currency: terms.currency,
        timezone: terms.zone.name(),
        peak: terms.peak,
        holidays,
        origins,
    };
    Ok(Json(AgreementList {
        rows,
        defaults,
        max_file_bytes: sheets::MAX_FILE_BYTES,
        max_unpacked_bytes: sheets::MAX_UNPACKED_BYTES,
    }))
}

/// Get an agreement.
#[utoipa::path(
    get, path = "/api/v1/agreements/{operator}/{direction}", tag = "Tariffs", params(AgreementPath),
    security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "The agreement.", body = StoredAgreement)),
)]
pub async fn agreement(State(app): State<App>, Path(path): Path<AgreementPath>) -> ApiResult<Json<StoredAgreement>> {
    path.find(&app).await.map(Json)
}

/// Make or replace an agreement.
///
/// It applies to every open month, and a change that bears on prices re-rates those. Closed months stay as they are.
#[utoipa::path(
    put, path = "/api/v1/agreements/{operator}/{direction}", tag = "Tariffs", params(AgreementPath), request_body = Agreement,
    security(("token" = ["admin", "billing"])),
    responses((status = 200, description = "As it is stored.", body = StoredAgreement)),
)]
pub async fn save_agreement(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Path(path): Path<AgreementPath>,
    Json(settings): Json<Agreement>,
) -> ApiResult<Json<StoredAgreement>> {
    if path.direction == Direction::Unknown {
        return Err(Problem::bad_request("an agreement is for incoming or for outgoing calls"));
    }
    Ok(Json(app::save_agreement::run(&app, &path.operator, path.direction, settings, &who.name).await?))
}
