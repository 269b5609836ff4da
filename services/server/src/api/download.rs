//! Files going out.

use std::time::Duration;

use axum::body::Body;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use tokio::sync::{Semaphore, SemaphorePermit, mpsc};

use super::problem::{Answer, Problem};

/// Each holds a database connection for as long as it lasts.
const MAX_EXPORTS: usize = 4;
const CHUNK_BYTES: usize = 64 << 10;
/// A download that takes nothing for this long is broken off.
const STALL: Duration = Duration::from_secs(120);

static EXPORTS: Semaphore = Semaphore::const_new(MAX_EXPORTS);

pub fn place() -> Answer<SemaphorePermit<'static>> {
    EXPORTS.try_acquire().map_err(|_| Problem::busy("exports", MAX_EXPORTS))
}

/// The name's ending gives the media type. Any character that could mean something in a header becomes `_`.
pub fn attachment(name: &str, body: impl Into<Body>) -> Response {
    let media_type = match name.rsplit('.').next() {
        Some("csv") => "text/csv; charset=utf-8",
        Some("jsonl") => "application/x-ndjson",
        Some("pdf") => "application/pdf",
        Some("xlsx") => "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
        Some("zip") => "application/zip",
        _ => "application/octet-stream",
    };
    let name = name.replace(|c: char| !c.is_ascii_alphanumeric() && !matches!(c, '.' | '-'), "_");
    ([(CONTENT_TYPE, media_type), (CONTENT_DISPOSITION, &format!("attachment; filename=\"{name}\""))], body.into())
        .into_response()
}

/// Text on its way to a download.
pub struct Sink {
    pub text: String,
    sender: mpsc::Sender<String>,
}

impl Sink {
    /// Passes the text on, once there is enough of it.
    pub async fn flow(&mut self) -> Answer<()> {
        if self.text.len() < CHUNK_BYTES { Ok(()) } else { self.flush().await }
    }

    async fn flush(&mut self) -> Answer<()> {
        let sent = self.sender.send_timeout(std::mem::take(&mut self.text), STALL).await;
        sent.map_err(|_| Problem::bad_request("the download has stopped"))
    }
}

/// If `write` fails midway, the connection is broken off, so a part cannot pass for the whole.
pub async fn streamed<Writing>(name: &str, write: impl FnOnce(Sink) -> Writing) -> Answer<Response>
where
    Writing: Future<Output = Answer<Sink>> + Send + 'static,
{
    let (place, (sender, mut chunks)) = (place()?, mpsc::channel(4));
    let writing = write(Sink { text: String::new(), sender });
    let writer = tokio::spawn(async move { (writing.await?.flush().await, place).0 });
    // Until the first chunk is there, a failure can still be answered properly.
    let Some(first) = chunks.recv().await else {
        let failure = writer.await.map_err(anyhow::Error::from)?.err();
        return Err(failure.unwrap_or_else(|| anyhow::anyhow!("the export wrote nothing").into()));
    };
    let ending = async { writer.await.ok().and_then(Result::ok).map(|()| String::new()).ok_or("the export failed") };
    let chunks = stream::iter([first]).chain(stream::poll_fn(move |context| chunks.poll_recv(context)));
    Ok(attachment(name, Body::from_stream(chunks.map(Ok).chain(stream::once(ending)))))
}
