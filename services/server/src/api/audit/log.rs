//! The audit log.

use axum::extract::{Query, State};
use axum::{Extension, Json};
use cdr::numbers::Mask;
use serde::{Deserialize, Serialize};
use store::access::Principal;
use store::audit::{LogCheck, LogEntry, LogFilter, LogKind};
use utoipa::{IntoParams, ToSchema};

use crate::api::calls::Paging;
use crate::api::problem::ApiResult;
use crate::api::range::{Range, given};
use crate::api::{App, download, masking};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct WhichEntries {
    kind: Option<LogKind>,
    /// A user's or a token's whole name.
    actor: Option<String>,
    /// Words, each of which is part of the description, of the action, or of the subject before its `?`, in any case.
    text: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct LogPage {
    rows: Vec<LogEntry>,
    /// Null on the last page.
    next_cursor: Option<String>,
}

fn masked(mask: Mask, subject: &str) -> Option<String> {
    let condition = |(name, value): (&str, &str)| {
        let mut value = value.to_owned();
        masking::condition(mask, name, &mut value);
        format!("{name}={value}")
    };
    let (path, query) = subject.split_once('?')?;
    Some(format!(
        "{path}?{}",
        query.split('&').filter_map(|pair| pair.split_once('=')).map(condition).collect::<Vec<_>>().join("&")
    ))
}

/// Read the audit log.
///
/// It has each sign-in, search by number or Call-ID, opening of a call's messages, download and change, and each request beyond a role.
/// Here `from` and `to` select by the entry's time.
#[utoipa::path(
    get, path = "/api/v1/log", tag = "Audit", params(Range, WhichEntries, Paging), security(("token" = ["admin", "auditor"])),
    responses((status = 200, description = "The latest first.", body = LogPage)),
)]
pub async fn log(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Query(range): Query<Range>,
    Query(which): Query<WhichEntries>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<LogPage>> {
    let period = range.period(app.site().await?.timezone())?;
    let (before, limit) = paging.resolve()?;
    let filter = LogFilter { period, kind: which.kind, actor: given(which.actor), text: given(which.text) };
    let mut rows = store::audit::entries(&mut *app.store.connection().await?, &filter, before, limit + 1).await?;
    let next_cursor = (rows.len() > limit).then(|| rows[limit - 1].number.to_string());
    rows.truncate(limit);
    for LogEntry { entry, .. } in &mut rows {
        if let Some(subject) = who.mask().and_then(|mask| masked(mask, &entry.subject)) {
            entry.subject = subject;
        }
    }
    Ok(Json(LogPage { rows, next_cursor }))
}

/// Verify the audit log.
///
/// Each entry's hash covers the one before it, so none can be changed or removed unnoticed, but for the last ones.
#[utoipa::path(
    get, path = "/api/v1/log/verification", tag = "Audit", security(("token" = ["admin", "auditor"])),
    responses((status = 200, description = "How far the chain holds.", body = LogCheck)),
)]
pub async fn verify_log(State(app): State<App>) -> ApiResult<Json<LogCheck>> {
    let _permit = download::permit()?;
    Ok(Json(store::audit::check(&app.store).await?))
}
