//! Importing capture files.

use axum::body::Body;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::{Extension, Json};
use cdr::Timestamp;
use serde::Serialize;
use store::access::Principal;
use store::jobs::{Job, JobState};
use utoipa::ToSchema;
use uuid::Uuid;

use super::App;
use super::body::Limited;
use super::files::{self, File};
use super::problem::{ApiResult, Problem};
use crate::app::feed::ImportResult;
use crate::app::import_capture::KIND as IMPORT;

pub const MAX_UPLOAD_BYTES: u64 = 2 << 30;

const CHUNK_BYTES: usize = 1 << 20;
const LISTED: u16 = 50;

#[derive(Serialize, ToSchema)]
pub struct Import {
    /// `GET /api/v1/cdrs?import=ID` finds its calls.
    id: Uuid,
    /// The file's name.
    name: String,
    bytes: u64,
    state: JobState,
    /// From 0 to 1.
    progress: f64,
    /// Once it is done.
    result: Option<ImportResult>,
    /// Why it failed.
    error: Option<String>,
    created_by: String,
    created_at: Timestamp,
}

impl From<Job> for Import {
    fn from(job: Job) -> Self {
        let Job {
            id, title: name, upload_bytes: bytes, state, progress, result, error, created_by, created_at, ..
        } = job;
        Self {
            id,
            name,
            bytes,
            state,
            progress,
            result: result.and_then(|result| serde_json::from_value(result).ok()),
            error,
            created_by,
            created_at,
        }
    }
}

/// Import a capture file.
///
/// The body is the file itself: pcap or pcapng, gzipped or not, up to 2 GiB. It is read in the background
/// under the site in force, and then deleted. Its calls are stored like any others, each once.
#[utoipa::path(
    post, path = "/api/v1/imports", tag = "Ingest", params(File),
    request_body(content = String, content_type = "application/octet-stream"),
    security(("token" = ["admin"])),
    responses((status = 202, description = "The file is stored, and waits for its turn.", body = Import)),
)]
pub async fn import(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Query(file): Query<File>,
    body: Body,
) -> ApiResult<(StatusCode, Json<Import>)> {
    let mut body = Limited::new(body, MAX_UPLOAD_BYTES, "gzip the file, or use trunkmeter-probe read --server")?;
    let _permit = files::permit()?;
    let name = file.name_or("capture");
    let mut upload = store::jobs::Upload::begin(app.store.begin().await?, IMPORT, &name, &who.name).await?;
    let mut chunk = Vec::new();
    let mut has_more = true;
    while has_more {
        has_more = body.read(&mut chunk).await?;
        if chunk.len() >= if has_more { CHUNK_BYTES } else { 1 } {
            upload.append(&chunk).await?;
            chunk.clear();
        }
    }
    let job = upload.enqueue().await?;
    app.new_job.notify_waiters();
    Ok((StatusCode::ACCEPTED, Json(job.into())))
}

#[derive(Serialize, ToSchema)]
pub struct ImportList {
    rows: Vec<Import>,
}

/// List the latest 50 imports.
#[utoipa::path(
    get, path = "/api/v1/imports", tag = "Ingest", security(("token" = ["admin"])),
    responses((status = 200, description = "The newest first.", body = ImportList)),
)]
pub async fn imports(State(app): State<App>) -> ApiResult<Json<ImportList>> {
    let jobs = store::jobs::list(&mut *app.store.connection().await?, IMPORT, LISTED).await?;
    Ok(Json(ImportList { rows: jobs.into_iter().map(Import::from).collect() }))
}

/// Follow an import.
#[utoipa::path(
    get, path = "/api/v1/imports/{id}", tag = "Ingest", params(("id" = Uuid, Path, description = "The import's id.")),
    security(("token" = ["admin"])),
    responses((status = 200, description = "Its progress, and in the end its result.", body = Import)),
)]
pub async fn import_state(State(app): State<App>, Path(id): Path<Uuid>) -> ApiResult<Json<Import>> {
    let job = store::jobs::find(&mut *app.store.connection().await?, id).await?.filter(|job| job.kind == IMPORT);
    job.map(|job| Json(job.into()))
        .ok_or_else(|| Problem::new(StatusCode::NOT_FOUND, format!("no import has the id {id}")))
}
