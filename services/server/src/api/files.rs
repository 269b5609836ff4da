//! Uploading a sheet, and getting it back.

use axum::body::Body;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::response::Response;
use axum::{Extension, Json};
use serde::Deserialize;
use store::access::Principal;
use store::files::StoredFile;
use tokio::sync::{Semaphore, SemaphorePermit};
use utoipa::IntoParams;
use uuid::Uuid;

use super::body::Limited;
use super::problem::{ApiResult, Problem};
use super::range::given;
use super::{App, download};

/// Each holds its file in memory, or a database connection, for as long as it lasts.
const MAX_UPLOADS: usize = 4;

static UPLOADS: Semaphore = Semaphore::const_new(MAX_UPLOADS);

pub fn permit() -> ApiResult<SemaphorePermit<'static>> {
    UPLOADS.try_acquire().map_err(|_| Problem::busy("uploads", MAX_UPLOADS))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct File {
    /// The file's name, to show in lists and in errors.
    name: Option<String>,
}

impl File {
    pub fn name_or(self, default: &str) -> String {
        cdr::text::printable(given(self.name).as_deref().unwrap_or(default)).chars().take(200).collect()
    }
}

/// Upload a sheet.
///
/// The body is the file as the partner sent it: up to 256 MiB, and 1 GiB unpacked. It is read when a request names
/// its id. A file that becomes a tariff or part of a reconciliation is kept; any other is deleted after a week.
#[utoipa::path(
    post, path = "/api/v1/files", tag = "Tariffs", params(File),
    request_body(content = String, content_type = "application/octet-stream"),
    security(("token" = ["admin", "billing"])),
    responses((status = 201, description = "The file is stored.", body = StoredFile)),
)]
pub async fn upload_file(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Query(file): Query<File>,
    body: Body,
) -> ApiResult<(StatusCode, Json<StoredFile>)> {
    let mut body = Limited::new(body, sheets::MAX_FILE_BYTES, "gzip the file, or split it")?;
    let _permit = permit()?;
    let mut content = Vec::new();
    while body.read(&mut content).await? {}
    let name = file.name_or("sheet");
    let stored = store::files::add(&mut *app.store.connection().await?, &name, &content, &who.name).await?;
    Ok((StatusCode::CREATED, Json(stored)))
}

/// Download a stored file.
///
/// That is an uploaded sheet, or a dispute pack. A role that sees numbers masked gets none.
#[utoipa::path(
    get, path = "/api/v1/files/{id}", tag = "Tariffs", params(("id" = Uuid, Path, description = "The file's id.")),
    security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "The file, byte for byte.", body = String, content_type = "application/octet-stream")),
)]
pub async fn download_file(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Path(id): Path<Uuid>,
) -> ApiResult<Response> {
    if who.mask().is_some() {
        let why = "numbers are masked for your role, and a partner's file or a dispute pack holds them whole";
        return Err(Problem::new(StatusCode::FORBIDDEN, why));
    }
    let _permit = download::permit()?;
    let mut connection = app.store.connection().await?;
    let file = store::files::get(&mut connection, id).await?;
    Ok(download::attachment(&file.name, store::files::content(&mut connection, &file).await?))
}
