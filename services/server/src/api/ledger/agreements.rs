//! Agreements.

use axum::extract::{Path, Query, State};
use axum::{Extension, Json};
use billing::ledger::StoredAgreement;
use billing::{Agreement, PeakHours, Terms};
use cdr::Direction;
use chrono::NaiveDate;
use model::ledger::TariffVersion;
use serde::{Deserialize, Serialize};
use store::access::Principal;
use store::ledger::tariffs;
use utoipa::{IntoParams, ToSchema};

use super::AgreementPath;
use crate::api::problem::{ApiResult, Problem};
use crate::app::{App, save_agreement};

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

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Precondition {
    /// The `changed_at` of the agreement that you loaded, or `none` if there was none. If it has changed since,
    /// nothing is saved, and 409 says who changed what. Without this, whatever is stored is replaced.
    based_on: Option<String>,
}

/// Make or replace an agreement.
///
/// It applies to every open month, and a change that bears on prices re-rates those. Closed months stay as they are.
#[utoipa::path(
    put, path = "/api/v1/agreements/{operator}/{direction}", tag = "Tariffs", params(AgreementPath, Precondition), request_body = Agreement,
    security(("token" = ["admin", "billing"])),
    responses((status = 200, description = "As it is stored.", body = StoredAgreement)),
)]
pub async fn save_agreement(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Path(path): Path<AgreementPath>,
    Query(precondition): Query<Precondition>,
    Json(settings): Json<Agreement>,
) -> ApiResult<Json<StoredAgreement>> {
    if path.direction == Direction::Unknown {
        return Err(Problem::bad_request("an agreement is for incoming or for outgoing calls"));
    }
    let based_on = precondition.based_on.map(|text| text.parse()).transpose();
    let based_on = based_on.map_err(|problem| Problem::bad_request(format!("based_on: {problem}")))?;
    Ok(Json(save_agreement::unless_stale(&app, &path.operator, path.direction, settings, based_on, &who.name).await?))
}
