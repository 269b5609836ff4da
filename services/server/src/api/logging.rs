//! Entering requests in the audit log. It wraps every route, so that a new one cannot be forgotten.

use axum::body::{Body, to_bytes};
use axum::extract::{FromRequestParts, MatchedPath, Query, RawPathParams, Request, State};
use axum::http::header::CONTENT_DISPOSITION;
use axum::http::{Method, StatusCode, Uri};
use axum::middleware::Next;
use axum::response::Response;
use serde_json::Value;
use store::access::Role;
use store::audit::{AuditEntry, LogKind, LogOutcome, Subject};

use super::App;
use super::client::Visitor;
use super::problem::{ApiResult, Problem};
use crate::app::audit;

/// No route that takes JSON has a higher limit.
const MAX_REQUEST_BYTES: usize = 2 << 20;

/// A route's summary, like "Close a month".
#[derive(Clone)]
pub struct Action(pub String);

/// What the log keeps of a request that is no GET.
enum Trace {
    Nothing,
    /// How this stood before, and stands after.
    States(Subject),
    Request,
    /// The response, because the request is a file.
    Response,
}

fn trace_of(method: &Method, route: &str, role: Role) -> Trace {
    Trace::States(match route.trim_start_matches("/api/v1/") {
        "site/preview" | "retention/preview" | "session" => return Trace::Nothing,
        "cdrs" | "events" if role == Role::Probe => return Trace::Nothing,
        "cdrs" | "events" | "files" | "imports" => return Trace::Response,
        "agreements/{operator}/{direction}" => Subject::Agreement,
        "adjustments/{id}" => Subject::Adjustment,
        "statements/{operator}/{month}/close" => Subject::Statement,
        "invoices/{number}/accounting-number" => Subject::Invoice,
        "reconciliations/{operator}/{direction}/{month}/dispute" => Subject::Dispute,
        "reconciliations/{operator}/{direction}/{month}/invoice" => Subject::CheckedInvoice,
        "alerts/{id}/acknowledgement" => Subject::Alert,
        "alert-rules/{id}" => Subject::AlertRule,
        "alert-channels/{id}" => Subject::AlertChannel,
        "silences/{id}" => Subject::Silence,
        "quality-targets/{operator}" => Subject::QualityTargets,
        "probes/{name}" => Subject::Probe,
        "site/versions" if method == Method::POST => Subject::Site,
        "users/{id}" => Subject::User,
        "tokens/{id}" => Subject::Token,
        "masks" => Subject::Masks,
        "retention" => Subject::Retention,
        _ => return Trace::Request,
    })
}

/// The route with its query, decoded for people.
pub fn subject(uri: &Uri) -> String {
    let conditions: Vec<String> =
        conditions(uri).map(|(name, value)| format!("{name}={}", value.replace('&', " "))).collect();
    let path = uri.path().trim_start_matches("/api/v1/");
    if conditions.is_empty() { path.to_owned() } else { format!("{path}?{}", conditions.join("&")) }
}

fn conditions(uri: &Uri) -> impl Iterator<Item = (String, String)> {
    let all = Query::<Vec<(String, String)>>::try_from_uri(uri).map(|query| query.0).unwrap_or_default();
    all.into_iter().filter(|(_, value)| !value.trim().is_empty())
}

/// Logs a search by number or Call-ID, and a download. The response is held back until its entry is stored.
async fn read(app: &App, mut entry: AuditEntry, request: Request, next: Next) -> ApiResult<Response> {
    let is_search = conditions(request.uri()).any(|(name, _)| name == "number" || name == "call_id");
    let response = app.store.interactive(next.run(request)).await;
    entry.kind = if response.headers().contains_key(CONTENT_DISPOSITION) { LogKind::Export } else { LogKind::Search };
    let file = response.headers().get(CONTENT_DISPOSITION).and_then(|header| header.to_str().ok()?.split('"').nth(1));
    entry.after = file.map(|name| serde_json::json!({ "file": name }));
    if response.status().is_success() && (is_search || entry.kind == LogKind::Export) {
        audit::log(&app.store, &entry).await?;
    }
    Ok(response)
}

async fn as_json(body: Body) -> ApiResult<(Option<Value>, Body)> {
    let too_large = |_| Problem::new(StatusCode::PAYLOAD_TOO_LARGE, "the body is too large, or was cut short");
    let bytes = to_bytes(body, MAX_REQUEST_BYTES).await.map_err(too_large)?;
    Ok((serde_json::from_slice(&bytes).ok(), bytes.into()))
}

async fn change(
    app: App,
    mut entry: AuditEntry,
    trace: Trace,
    keys: Vec<String>,
    request: Request,
    next: Next,
) -> ApiResult<Response> {
    let (head, mut body) = request.into_parts();
    match trace {
        Trace::States(subject) => entry.before = audit::state_of(&app.store, subject, &keys).await?,
        Trace::Request => (entry.after, body) = as_json(body).await?,
        Trace::Nothing | Trace::Response => {}
    }
    // Reading a deck to see what it would do changes nothing.
    if head.uri.path().ends_with("/decks") {
        if entry.after.as_ref().is_some_and(|request| request["apply"] != true) {
            return Ok(next.run(Request::from_parts(head, body)).await);
        }
        "Order that a deck be put into force".clone_into(&mut entry.action);
    }
    let id = audit::begin_change(&app.store, &entry).await?;
    let (head, mut body) = next.run(Request::from_parts(head, body)).await.into_parts();
    let outcome = match head.status.as_u16() {
        ..400 => Some(LogOutcome::Done),
        403 | 409 => Some(LogOutcome::Refused),
        500.. => Some(LogOutcome::Unknown),
        _ => None,
    };
    if matches!(trace, Trace::Response) && outcome == Some(LogOutcome::Done) {
        (entry.after, body) = as_json(body).await?;
    }
    let finish = async {
        if let Trace::States(subject) = trace {
            entry.after = audit::state_of(&app.store, subject, &keys).await?;
        }
        audit::end_change(&app.store, id, outcome.map(|outcome| AuditEntry { outcome, ..entry })).await
    };
    if let Err(error) = finish.await {
        tracing::warn!("A change will be logged with an unknown outcome: {error}");
    }
    Ok(Response::from_parts(head, body))
}

pub async fn record(State(app): State<App>, route: MatchedPath, request: Request, next: Next) -> ApiResult<Response> {
    let (mut head, body) = request.into_parts();
    let visitor = Visitor::from_request_parts(&mut head, &app).await.ok();
    let action = head.extensions.remove::<Action>();
    let keys = RawPathParams::from_request_parts(&mut head, &app).await;
    let keys = keys.iter().flatten().map(|(_, value)| value.to_owned()).collect();
    let request = Request::from_parts(head, body);
    let Some((visitor, Action(action))) = visitor.zip(action) else { return Ok(next.run(request).await) };
    let entry = visitor.actor().does(LogKind::Change, &action, &subject(request.uri()));
    if request.method().is_safe() {
        return read(&app, entry, request, next).await;
    }
    match trace_of(request.method(), route.as_str(), visitor.who.role) {
        Trace::Nothing => Ok(next.run(request).await),
        // The change has a task of its own, so that it is logged even if the client hangs up.
        trace => tokio::spawn(change(app, entry, trace, keys, request, next)).await.map_err(anyhow::Error::from)?,
    }
}
