//! The months that are in the archive.

use axum::Json;
use axum::extract::State;
use billing::Month;
use cdr::Timestamp;
use chrono::NaiveDate;
use serde::Serialize;
use utoipa::ToSchema;

use crate::api::problem::ApiResult;
use crate::app::{App, archive_month, find_calls};
use crate::archive::Manifest;

#[derive(Serialize, ToSchema)]
pub struct ArchivedMonth {
    month: Month,
    /// A folder on the machine that wrote it, or `s3://BUCKET/PREFIX`.
    location: String,
    /// It was then read back, and checked against its seals.
    written_at: Timestamp,
    files: u64,
    rows: u64,
    bytes: u64,
    /// The UTC days on which it has calls.
    days: Vec<NaiveDate>,
    /// Those of them that the database no longer has.
    archived_days: Vec<NaiveDate>,
}

#[derive(Serialize, ToSchema)]
pub struct ArchivedMonths {
    /// The latest first.
    rows: Vec<ArchivedMonth>,
}

/// List the archived months.
///
/// The command `trunkmeter archive` writes them, drops their records, and brings them back.
#[utoipa::path(
    get, path = "/api/v1/archives", tag = "Audit", security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "One for each month.", body = ArchivedMonths)),
)]
pub async fn archives(State(app): State<App>) -> ApiResult<Json<ArchivedMonths>> {
    let archived_days = find_calls::archived_days(&app.store, &(Timestamp::MIN..Timestamp::MAX)).await?;
    let row = |(location, manifest): (String, Manifest)| ArchivedMonth {
        month: manifest.month,
        location,
        written_at: manifest.written_at,
        files: manifest.files.len() as u64,
        rows: manifest.rows(),
        bytes: manifest.files.iter().map(|file| file.bytes).sum(),
        days: manifest.days().into_iter().collect(),
        archived_days: manifest.days().into_iter().filter(|day| archived_days.contains(day)).collect(),
    };
    Ok(Json(ArchivedMonths { rows: archive_month::manifests(&app.store).await?.into_iter().rev().map(row).collect() }))
}
