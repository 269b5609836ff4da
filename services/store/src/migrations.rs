//! The schema's version is the number of migrations that it has had. The list only ever grows.

use sqlx::{Connection, Executor, PgConnection};

use crate::{Error, Lock, Result};

const MIGRATIONS: &[&str] = &[
    include_str!("../../../migrations/0001_calls.sql"),
    include_str!("../../../migrations/0002_accounts.sql"),
    include_str!("../../../migrations/0003_jobs.sql"),
    include_str!("../../../migrations/0004_billing.sql"),
    include_str!("../../../migrations/0005_evidence.sql"),
    include_str!("../../../migrations/0006_reconciliations.sql"),
    include_str!("../../../migrations/0007_findings.sql"),
    include_str!("../../../migrations/0008_links.sql"),
    include_str!("../../../migrations/0009_health.sql"),
    include_str!("../../../migrations/0010_quality.sql"),
    include_str!("../../../migrations/0011_alerts.sql"),
];

/// The last migration that changed what is derived from the records.
const DERIVED_SINCE: i32 = 10;

/// All or nothing, and one server at a time.
pub(crate) async fn run(connection: &mut PgConnection) -> Result<()> {
    let mut transaction = connection.begin().await?;
    Lock::Migrations.take(&mut transaction).await?;
    transaction.execute("CREATE TABLE IF NOT EXISTS schema_versions (version integer PRIMARY KEY, applied_at timestamptz NOT NULL DEFAULT now())").await?;
    let version: i32 = sqlx::query_scalar("SELECT coalesce(max(version), 0) FROM schema_versions")
        .fetch_one(&mut *transaction)
        .await?;
    let Some(pending) = MIGRATIONS.get(version as usize..) else {
        let known = MIGRATIONS.len();
        return Err(Error::Incompatible(format!(
            "the database has schema version {version}, and this program knows only {known}; upgrade trunkmeter"
        )));
    };
    for (version, &migration) in (version + 1..).zip(pending) {
        transaction.execute(migration).await?;
        sqlx::query("INSERT INTO schema_versions (version) VALUES ($1)")
            .bind(version)
            .execute(&mut *transaction)
            .await?;
    }
    if version < DERIVED_SINCE {
        crate::records::recount(&mut transaction).await?;
    }
    Ok(transaction.commit().await?)
}
