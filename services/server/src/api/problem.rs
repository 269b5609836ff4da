//! Errors as RFC 9457 problem documents.

use std::fmt::Display;

use axum::http::header::{ALLOW, CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

use crate::app::verify_password::Throttled;

pub const MEDIA_TYPE: &str = "application/problem+json";

/// What went wrong, and what to change.
#[derive(Debug, Serialize, ToSchema)]
pub struct Problem {
    /// Always `about:blank`: the status says what kind of problem it is.
    r#type: &'static str,
    title: &'static str,
    status: u16,
    detail: String,
    #[serde(skip)]
    retry_after_s: u64,
}

pub type ApiResult<T> = Result<T, Problem>;

impl Problem {
    pub fn new(status: StatusCode, detail: impl Display) -> Self {
        let title = status.canonical_reason().unwrap_or_default();
        Self { r#type: "about:blank", title, status: status.as_u16(), detail: detail.to_string(), retry_after_s: 5 }
    }

    pub fn bad_request(detail: impl Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, detail)
    }

    pub fn unprocessable(detail: impl Display) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, detail)
    }

    fn failure(error: anyhow::Error) -> Self {
        tracing::error!("{error:#}");
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, "the server failed; its log says why")
    }

    fn throttled(wait: std::time::Duration) -> Self {
        let retry_after_s = wait.as_secs().max(1);
        let detail = format!("too many wrong passwords; try again in {retry_after_s} s");
        Self { retry_after_s, ..Self::new(StatusCode::TOO_MANY_REQUESTS, detail) }
    }

    /// All permits for this kind of work are taken.
    pub fn busy(what: &str, limit: usize) -> Self {
        Self::new(StatusCode::TOO_MANY_REQUESTS, format!("{limit} {what} are running already; try again in a moment"))
    }
}

impl From<anyhow::Error> for Problem {
    fn from(error: anyhow::Error) -> Self {
        if error.is::<crate::secrets::Busy>() {
            return Self::busy("sign-ins", crate::secrets::MAX_PASSWORD_CHECKS);
        }
        if let Some(&Throttled(wait)) = error.downcast_ref() {
            return Self::throttled(wait);
        }
        error.downcast::<store::Error>().map_or_else(Self::failure, Self::from)
    }
}

impl From<sheets::Error> for Problem {
    fn from(error: sheets::Error) -> Self {
        anyhow::Error::from(error).into()
    }
}

impl From<store::Error> for Problem {
    fn from(error: store::Error) -> Self {
        match error {
            store::Error::Away(_) => {
                tracing::warn!("{error}");
                Self::new(StatusCode::SERVICE_UNAVAILABLE, "the database is not available; try again in a moment")
            }
            store::Error::Limit(why) | store::Error::Invalid(why) => Self::unprocessable(why),
            store::Error::Missing(what) => Self::new(StatusCode::NOT_FOUND, what),
            store::Error::Refused(why) => Self::new(StatusCode::CONFLICT, why),
            error => Self::failure(error.into()),
        }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let advice = match self.status {
            401 => Some([(WWW_AUTHENTICATE, "Bearer".to_owned())]),
            429 | 503 => Some([(RETRY_AFTER, self.retry_after_s.to_string())]),
            _ => None,
        };
        (status, advice, [(CONTENT_TYPE, MEDIA_TYPE)], axum::Json(self)).into_response()
    }
}

/// The framework refuses a bad query, path or body in plain text. This makes that a problem document too.
pub async fn from_plain_errors(response: Response) -> Response {
    let status = response.status();
    if status.as_u16() < 400 || response.headers().get(CONTENT_TYPE) == Some(&HeaderValue::from_static(MEDIA_TYPE)) {
        return response;
    }
    let (parts, body) = response.into_parts();
    let text = axum::body::to_bytes(body, 1 << 20).await.unwrap_or_default();
    let text = String::from_utf8_lossy(&text);
    let cause =
        text.split_once(": ").filter(|(lead, _)| lead.starts_with("Failed to")).map_or(&*text, |(_, cause)| cause);
    let detail = if cause.is_empty() {
        status.canonical_reason().unwrap_or_default()
    } else {
        &cause[..cause.floor_char_boundary(500)]
    };
    (parts.headers.get(ALLOW).map(|allowed| [(ALLOW, allowed.clone())]), Problem::new(status, detail)).into_response()
}
