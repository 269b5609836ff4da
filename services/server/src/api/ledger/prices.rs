//! The prices of stored calls, and the calls that have none.

use axum::Json;
use axum::extract::{Path, Query, State};
use billing::{Decimal, Month, Payer};
use cdr::Direction;
use serde::{Deserialize, Serialize};
use store::ledger::{BookedCall, CallPrice, Correction, Rerating, UnratedGroup};
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use crate::api::calls::{self, CallPage, Paging};
use crate::api::problem::ApiResult;
use crate::api::range::given;
use crate::app::App;

#[derive(Serialize, ToSchema)]
pub struct RatingState {
    /// Calls that have just come, and are priced within seconds.
    queued_calls: i64,
    reratings: Vec<Rerating>,
}

/// Follow the rating.
#[utoipa::path(
    get, path = "/api/v1/rating", tag = "Statements", security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "What waits to be priced.", body = RatingState)),
)]
pub async fn rating_state(State(app): State<App>) -> ApiResult<Json<RatingState>> {
    let (queued_calls, reratings) = app.store.rating_state().await?;
    Ok(Json(RatingState { queued_calls, reratings }))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Scope {
    /// The partner's code. Unknown peers' calls are listed whichever it is.
    operator: Option<String>,
    month: Option<Month>,
}

#[derive(Serialize, ToSchema)]
pub struct UnratedList {
    rows: Vec<UnratedGroup>,
}

/// List the answered calls that have no price, by what is missing.
///
/// They are on no statement. Each is priced as soon as what it lacks is there.
#[utoipa::path(
    get, path = "/api/v1/unrated", tag = "Statements", params(Scope), security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "The largest groups first.", body = UnratedList)),
)]
pub async fn unrated(State(app): State<App>, Query(scope): Query<Scope>) -> ApiResult<Json<UnratedList>> {
    Ok(Json(UnratedList { rows: app.store.unrated(given(scope.operator).as_deref(), scope.month).await? }))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Group {
    /// The partner's code.
    operator: String,
    direction: Direction,
    month: Option<Month>,
    /// As a group of the kind `unrated` spells it.
    lacks: Option<String>,
}

/// List the calls that no row of a tariff prices.
#[utoipa::path(
    get, path = "/api/v1/unrated/calls", tag = "Statements", params(Group, Paging), security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "The oldest first.", body = CallPage)),
)]
pub async fn unrated_calls(
    State(app): State<App>,
    Query(group): Query<Group>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<CallPage>> {
    let (agreement, (after, limit)) = (app.store.agreement(&group.operator, group.direction).await?, paging.resolve()?);
    Ok(Json(
        app.store.unrated_calls(&agreement, (group.month, given(group.lacks).as_deref()), after, limit).await?.into(),
    ))
}

#[derive(Serialize, ToSchema)]
pub struct Pricing {
    price: Option<CallPrice>,
    /// Why there is no price, in a sentence.
    unpriced: Option<String>,
    /// Of a call that came or changed after its month was closed.
    corrections: Vec<Correction>,
    /// The price of the other leg of a transit call.
    linked: Option<CallPrice>,
    /// What we are paid for both legs, less what we pay. Null unless both are priced, in one currency.
    margin: Option<Decimal>,
}

/// Explain a call's price.
#[utoipa::path(
    get, path = "/api/v1/cdrs/{id}/price", tag = "Statements", params(("id" = Uuid, Path, description = "The record's id.")),
    security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "The tariff's version and row, and the arithmetic.", body = Pricing)),
)]
pub async fn call_price(State(app): State<App>, Path(id): Path<Uuid>) -> ApiResult<Json<Pricing>> {
    let BookedCall { record, price, corrections, lacks } =
        app.store.booked_call(id).await?.ok_or_else(|| calls::unknown(id))?;
    let linked = match record.detail.linked_id {
        Some(other) => app.store.booked_call(other).await?.and_then(|call| call.price),
        None => None,
    };
    let income = |price: &CallPrice| if price.payer == Payer::Them { price.amount } else { -price.amount };
    let both = price.as_ref().zip(linked.as_ref()).filter(|(own, other)| own.currency == other.currency);
    let margin = both.map(|(own, other)| income(own) + income(other));
    let unpriced = match (&record.operator, lacks) {
        _ if price.is_some() => None,
        _ if record.answered_at.is_none() => Some("It was not answered, so it costs nothing.".to_owned()),
        (_, Some(lacks)) => Some(format!("It waits for {lacks}.")),
        _ if !corrections.is_empty() => {
            Some("It was priced after its month was closed, and is billed as a correction.".to_owned())
        }
        (None, _) => Some("The site file does not name its peer, so it is on no statement.".to_owned()),
        (Some(operator), _) => Some(match app.store.agreement(operator, record.direction).await {
            Ok(_) => "It is being priced.".to_owned(),
            Err(store::Error::Missing(_)) => {
                format!("It waits for an agreement with {operator} for {} calls.", record.direction.as_str())
            }
            Err(error) => return Err(error.into()),
        }),
    };
    Ok(Json(Pricing { price, unpriced, corrections, linked, margin }))
}
