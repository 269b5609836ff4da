//! The header `Idempotency-Key`. This wraps every route, so that a new one cannot be forgotten.

use std::pin::Pin;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll, ready};

use axum::body::{Body, Bytes, HttpBody, to_bytes};
use axum::extract::{MatchedPath, Request, State};
use axum::http::header::CONTENT_TYPE;
use axum::http::{HeaderMap, Method, StatusCode};
use axum::middleware::Next;
use axum::response::Response;
use http_body::{Frame, SizeHint};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use store::access::Principal;
use store::idempotency::Outcome;

use super::App;
use super::body::Limited;
use super::imports::MAX_UPLOAD_BYTES;
use super::problem::{ApiResult, Problem};
use crate::app::claim_request::{self, Claim, Key};

const HEADER: &str = "Idempotency-Key";
const REPLAYED: &str = "idempotent-replayed";
const MAX_KEY_BYTES: usize = 255;
const MAX_REPLY_BYTES: usize = 4 << 20;

/// The routes of signing in answer with cookies, and create nothing that a repeat could double.
pub fn applies_to(method: &str, route: &str) -> bool {
    let is_change = ["POST", "PUT", "DELETE"].iter().any(|change| change.eq_ignore_ascii_case(method));
    is_change && !route.starts_with("/api/v1/session") && route != "/api/v1/setup"
}

/// The header as the OpenAPI document describes it.
pub fn parameter() -> Value {
    json!({
        "name": HEADER, "in": "header", "required": false,
        "schema": { "type": "string", "minLength": 1, "maxLength": MAX_KEY_BYTES },
        "description": "Any text that is new for each act, like a UUID. For 24 hours a repeat with it does nothing, and gets \
            the first reply. It is 422 with another request, and 409 if the server failed during the first.",
    })
}

/// A POST creates something unless it is listed here, which is the safe default for a new route.
fn is_harmless_twice(method: &Method, route: &str) -> bool {
    let last = route.rsplit('/').next().unwrap_or_default();
    method != Method::POST || ["cdrs", "events", "files", "preview", "close", "acknowledgement", "test"].contains(&last)
}

fn has_secret_reply(route: &str) -> bool {
    route == "/api/v1/tokens"
}

fn key_text(headers: &HeaderMap) -> ApiResult<Option<String>> {
    let mut given = headers.get_all(HEADER).iter();
    let Some(first) = given.next() else { return Ok(None) };
    match first.to_str() {
        Ok(text) if (1..=MAX_KEY_BYTES).contains(&text.len()) && given.next().is_none() => Ok(Some(text.to_owned())),
        _ => Err(Problem::bad_request(format!("send one {HEADER} of 1 to {MAX_KEY_BYTES} ASCII characters"))),
    }
}

/// Every hash starts with the key, which is not stored. So a stored hash gives away no password in a body.
fn keyed(key_text: &str) -> Sha256 {
    Sha256::new().chain_update(key_text).chain_update("\n")
}

/// A request's body that is hashed as the route reads it, so that an upload need not be held in memory.
struct HashedBody {
    body: Body,
    hasher: Sha256,
    /// It is set once the body has been read to its end.
    hash: Arc<OnceLock<Vec<u8>>>,
}

impl HttpBody for HashedBody {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        let frame = ready!(Pin::new(&mut self.body).poll_frame(context));
        match &frame {
            Some(Ok(frame)) => self.hasher.update(frame.data_ref().map_or(&[][..], |data| &data[..])),
            Some(Err(_)) => {}
            None => _ = self.hash.set(self.hasher.clone().finalize().to_vec()),
        }
        Poll::Ready(frame)
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

async fn hash_of_body(mut hasher: Sha256, body: Body) -> ApiResult<Vec<u8>> {
    let mut body = Limited::new(body, MAX_UPLOAD_BYTES, "send the request as it was the first time")?;
    let mut piece = Vec::new();
    while body.read(&mut piece).await? {
        hasher.update(&piece);
        piece.clear();
    }
    Ok(hasher.finalize().to_vec())
}

fn other_request() -> Problem {
    Problem::unprocessable(format!("this {HEADER} was used for another request; make a new one for each"))
}

async fn replay(first: Outcome, hasher: Sha256, route: &str, body: Body) -> ApiResult<Response> {
    let body_hash = hash_of_body(hasher, body).await?;
    if first.body_hash.is_some_and(|first| first != body_hash) {
        return Err(other_request());
    }
    let Some(reply) = first.reply else {
        let detail = if has_secret_reply(route) {
            "this token was made already, and its secret cannot be shown again; revoke it, and make another"
        } else {
            "this was done already, and is not done again; reload to see the result"
        };
        return Err(Problem::new(StatusCode::CONFLICT, detail));
    };
    let mut response = Response::builder().status(first.status.unwrap_or(200).unsigned_abs()).header(REPLAYED, "true");
    if let Some(content_type) = first.content_type {
        response = response.header(CONTENT_TYPE, content_type);
    }
    Ok(response.body(reply.into()).map_err(anyhow::Error::from)?)
}

async fn run_once(
    app: App,
    key: Key,
    hasher: Sha256,
    route: &str,
    request: Request,
    next: Next,
) -> ApiResult<Response> {
    match claim_request::run(&app.store, &key).await? {
        Claim::Granted => {}
        Claim::Done(first) => return replay(first, hasher, route, request.into_body()).await,
        Claim::OtherTarget => return Err(other_request()),
        Claim::Unknown => {
            let detail = "the server failed during the first try, so this may or may not have been done; \
                look whether it is there, and send it anew only if it is not";
            return Err(Problem::new(StatusCode::CONFLICT, detail));
        }
        Claim::StillRunning => {
            let detail = "the first try is still being worked on; try again in a moment";
            return Err(Problem::new(StatusCode::TOO_MANY_REQUESTS, detail));
        }
    }
    let hash = Arc::new(OnceLock::new());
    let request = request.map(|body| Body::new(HashedBody { body, hasher, hash: hash.clone() }));
    let (head, body) = tokio::select! {
        response = next.run(request) => response.into_parts(),
        never = claim_request::keep_alive(&app.store, &key) => match never {},
    };
    let reply = to_bytes(body, usize::MAX).await.map_err(anyhow::Error::from)?;
    let outcome = Outcome {
        status: Some(head.status.as_u16().cast_signed()),
        body_hash: hash.get().cloned(),
        content_type: head.headers.get(CONTENT_TYPE).and_then(|kind| Some(kind.to_str().ok()?.to_owned())),
        reply: (reply.len() <= MAX_REPLY_BYTES && !has_secret_reply(route)).then(|| reply.to_vec()),
    };
    if let Err(error) = claim_request::finish(&app.store, &key, &outcome).await {
        tracing::warn!("A repeat of a request will be told that its outcome is unknown: {error}");
    }
    Ok(Response::from_parts(head, reply.into()))
}

pub async fn once(State(app): State<App>, route: MatchedPath, request: Request, next: Next) -> ApiResult<Response> {
    let method = request.method();
    let who = request.extensions().get::<Principal>().filter(|_| applies_to(method.as_str(), route.as_str()));
    let Some(who) = who else { return Ok(next.run(request).await) };
    let Some(text) = key_text(request.headers())? else { return Ok(next.run(request).await) };
    // Tokens of one name and role share their keys, so that a program can change its token between two tries.
    let sender =
        who.user.map_or_else(|| format!("token {} {}", who.role.as_str(), who.name), |id| format!("user {id}"));
    let hasher = keyed(&text);
    let key = Key {
        id: hasher.clone().chain_update(sender).finalize().to_vec(),
        target_hash: hasher.clone().chain_update(format!("{method} {}", request.uri())).finalize().to_vec(),
        is_harmless_twice: is_harmless_twice(method, route.as_str()),
    };
    // The work has a task of its own, so that its reply is kept even if the client hangs up.
    let work = async move { run_once(app, key, hasher, route.as_str(), request, next).await };
    tokio::spawn(work).await.map_err(anyhow::Error::from)?
}
