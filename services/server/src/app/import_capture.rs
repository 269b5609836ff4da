//! Importing an uploaded capture. Running it twice stores each call once.

use std::io::{self, Cursor, Read};

use anyhow::{Result, ensure};
use capture::{Event, Input, Merged};
use mediation::Release;
use store::Store;
use store::jobs::Job;
use tokio::runtime::Handle;
use uuid::Uuid;

use super::App;
use super::feed::{Feed, ImportResult};
use super::jobs::Progress;

pub const KIND: &str = "import";
const MAX_UNPACKED_BYTES: u64 = 32 << 30;

/// The job's file, read chunk by chunk from the database.
struct Upload {
    store: Store,
    runtime: Handle,
    job: Uuid,
    progress: Progress,
    bytes_read: u64,
    total_bytes: u64,
    next_chunk: i32,
    chunk: Cursor<Vec<u8>>,
}

impl Read for Upload {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // The file itself is sound, so these errors are of a kind that says so.
        let transient = |error: anyhow::Error| io::Error::new(io::ErrorKind::ConnectionAborted, error);
        if self.chunk.position() == self.chunk.get_ref().len() as u64 {
            let chunk = self
                .runtime
                .block_on(async {
                    store::jobs::upload_chunk(&mut *self.store.connection().await?, self.job, self.next_chunk).await
                })
                .map_err(|error| transient(error.into()))?;
            self.chunk = Cursor::new(chunk.unwrap_or_default());
            self.next_chunk += 1;
        }
        let length = self.chunk.read(buffer)?;
        self.bytes_read += length as u64;
        self.progress.set(self.bytes_read as f64 / self.total_bytes.max(1) as f64).map_err(transient)?;
        Ok(length)
    }
}

pub async fn run(app: &App, job: &Job, progress: Progress) -> Result<ImportResult> {
    let store = &app.store;
    let feed = Feed::new(store.clone(), app.site().await?, Release::Final, Some(job.id));
    let upload = Upload {
        store: store.clone(),
        runtime: Handle::current(),
        job: job.id,
        progress,
        bytes_read: 0,
        total_bytes: job.upload_bytes,
        next_chunk: 0,
        chunk: Cursor::default(),
    };
    let name = job.title.clone();
    let read = move || {
        let input = Input::stream(&name, upload);
        let mut unpacked = 0;
        feed.read(Merged::open(vec![input])?, |event| {
            // An empty packet still has its 16 bytes of header.
            unpacked += 16 + if let Event::Frame(frame) = event { frame.data.len() as u64 } else { 0 };
            ensure!(
                unpacked <= MAX_UNPACKED_BYTES,
                "it unpacks to more than {} GiB; use trunkmeter-probe read --server",
                MAX_UNPACKED_BYTES >> 30
            );
            Ok(())
        })
    };
    tokio::task::spawn_blocking(read).await?
}
