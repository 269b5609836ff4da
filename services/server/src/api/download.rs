//! Files going out.

use std::io::{self, Write};
use std::time::Duration;

use axum::body::Body;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use tokio::runtime::Handle;
use tokio::sync::{Semaphore, SemaphorePermit, mpsc};

use super::problem::{ApiResult, Problem};

/// Each holds one or two database connections for as long as it lasts.
const MAX_EXPORTS: usize = 4;
const CHUNK_BYTES: usize = 256 << 10;
/// A download that takes nothing for this long is broken off.
const STALL: Duration = Duration::from_secs(120);

static EXPORTS: Semaphore = Semaphore::const_new(MAX_EXPORTS);

pub fn permit() -> ApiResult<SemaphorePermit<'static>> {
    EXPORTS.try_acquire().map_err(|_| Problem::busy("exports", MAX_EXPORTS))
}

/// Any character that could mean something in a header becomes `_`.
pub fn safe_name(name: &str) -> String {
    name.replace(|c: char| !c.is_ascii_alphanumeric() && !matches!(c, '.' | '-'), "_")
}

/// The name's ending gives the media type.
pub fn attachment(name: &str, body: impl Into<Body>) -> Response {
    let media_type = match name.rsplit('.').next() {
        Some("csv") => "text/csv; charset=utf-8",
        Some("jsonl") => "application/x-ndjson",
        Some("parquet") => "application/vnd.apache.parquet",
        Some("pdf") => "application/pdf",
        Some("xlsx") => "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
        Some("zip") => "application/zip",
        _ => "application/octet-stream",
    };
    let name = safe_name(name);
    ([(CONTENT_TYPE, media_type), (CONTENT_DISPOSITION, &format!("attachment; filename=\"{name}\""))], body.into())
        .into_response()
}

/// Bytes on their way to a download. It blocks its thread, and holds the last chunk back until it is finished.
pub struct Sink {
    chunk: Vec<u8>,
    sender: mpsc::Sender<Vec<u8>>,
}

impl Sink {
    fn send(&mut self) -> io::Result<()> {
        let sending = self.sender.send_timeout(std::mem::take(&mut self.chunk), STALL);
        Handle::current().block_on(sending).map_err(|_| io::Error::other("the download has stopped"))
    }
}

impl Write for Sink {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        if self.chunk.len() >= CHUNK_BYTES {
            self.send()?;
            self.chunk.reserve(CHUNK_BYTES + 4096);
        }
        self.chunk.extend_from_slice(data);
        Ok(data.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// If `write` fails midway, the connection is broken off, so a part cannot pass for the whole.
pub async fn streamed(
    name: &str,
    write: impl FnOnce(&mut Sink) -> anyhow::Result<()> + Send + 'static,
) -> ApiResult<Response> {
    let permit = permit()?;
    let (sender, mut chunks) = mpsc::channel(4);
    let writer = tokio::task::spawn_blocking(move || {
        let _permit = permit;
        let mut sink = Sink { chunk: Vec::new(), sender };
        write(&mut sink).and_then(|()| Ok(sink.send()?))
    });
    // Until the first chunk is there, a failure can still be answered properly.
    let Some(first) = chunks.recv().await else {
        let failure = writer.await.map_err(anyhow::Error::from)?.err();
        return Err(failure.unwrap_or_else(|| anyhow::anyhow!("the export wrote nothing")).into());
    };
    let end = async {
        let outcome = writer.await.unwrap_or_else(|crash| Err(crash.into()));
        outcome.map(|()| Vec::new()).inspect_err(|error| tracing::warn!("An export was broken off: {error:#}"))
    };
    let chunks = stream::iter([first]).chain(stream::poll_fn(move |context| chunks.poll_recv(context)));
    Ok(attachment(name, Body::from_stream(chunks.map(Ok).chain(stream::once(end)))))
}
