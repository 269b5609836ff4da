//! Reading a large request body.

use std::time::Duration;

use axum::body::{Body, HttpBody};
use axum::http::StatusCode;
use futures_util::StreamExt;
use tokio::time::timeout;

use super::problem::{ApiResult, Problem};

/// An upload that sends nothing for this long is broken off.
const STALL: Duration = Duration::from_secs(60);

/// A request's body, piece by piece and within a limit.
pub struct Limited {
    body: axum::body::BodyDataStream,
    left: u64,
    too_large: String,
}

impl Limited {
    /// A body that announces a size beyond the limit is refused at once.
    pub fn new(body: Body, limit: u64, remedy: &str) -> ApiResult<Self> {
        let too_large = format!("the limit is {} MiB; {remedy}", limit >> 20);
        if body.size_hint().lower() > limit {
            return Err(Problem::new(StatusCode::PAYLOAD_TOO_LARGE, too_large));
        }
        Ok(Self { body: body.into_data_stream(), left: limit, too_large })
    }

    /// Appends the next piece. Returns `false` at the end.
    pub async fn read(&mut self, buffer: &mut Vec<u8>) -> ApiResult<bool> {
        let piece = timeout(STALL, self.body.next())
            .await
            .map_err(|_| Problem::new(StatusCode::REQUEST_TIMEOUT, "the upload has stalled"))?;
        let Some(piece) = piece.transpose().map_err(|_| Problem::bad_request("the upload was broken off"))? else {
            return Ok(false);
        };
        self.left = self
            .left
            .checked_sub(piece.len() as u64)
            .ok_or_else(|| Problem::new(StatusCode::PAYLOAD_TOO_LARGE, &self.too_large))?;
        buffer.extend_from_slice(&piece);
        Ok(true)
    }
}
