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
use super::jobs::Progress;
use crate::app::feed::{Feed, ImportResult};

pub const KIND: &str = "import";
const MAX_UNPACKED_BYTES: u64 = 32 << 30;

/// The job's file, read chunk by chunk from the database.
struct Upload {
    store: Store,
    runtime: Handle,
    job: Uuid,
    progress: Progress,
    /// Those read so far, and all.
    bytes: (u64, u64),
    next: i32,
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
                    store::jobs::upload_chunk(&mut *self.store.connection().await?, self.job, self.next).await
                })
                .map_err(|error| transient(error.into()))?;
            (self.chunk, self.next) = (Cursor::new(chunk.unwrap_or_default()), self.next + 1);
        }
        let length = self.chunk.read(buffer)?;
        self.bytes.0 += length as u64;
        self.progress.set(self.bytes.0 as f64 / self.bytes.1.max(1) as f64).map_err(transient)?;
        Ok(length)
    }
}

pub async fn run(app: &App, job: &Job, progress: Progress) -> Result<ImportResult> {
    let store = &app.store;
    let feed = Feed::new(store.clone(), store::site::in_force(store).await?, Release::Final, Some(job.id));
    let upload = Upload {
        store: store.clone(),
        runtime: Handle::current(),
        job: job.id,
        progress,
        bytes: (0, job.upload_bytes),
        next: 0,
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
