//! The schema's version is the number of migrations that it has had. The list only ever grows.

use futures_util::future::BoxFuture;
use sqlx::{Connection, Executor, PgConnection};

use crate::db::{Error, Lock, Result, citus};

/// The build script lists the files of `migrations/`.
const MIGRATIONS: &[&str] = include!(concat!(env!("OUT_DIR"), "/migrations.rs"));

/// The last migration that changed what is derived from the records.
const DERIVED_SINCE: usize = 10;

/// Works out again all that is derived from the records. It is passed in, because `db` knows nothing of records.
pub type Recount = fn(&mut PgConnection) -> BoxFuture<'_, Result<()>>;

pub(crate) const LATEST: usize = MIGRATIONS.len();

/// The names of the tables or functions that a version has. A table comes after those that it refers to.
pub(crate) fn created(kind: &str, version: usize) -> Vec<&'static str> {
    let mut names = Vec::new();
    for line in MIGRATIONS[..version].iter().flat_map(|migration| migration.lines()) {
        let mut words = line.split([' ', '(', ';']);
        if let (Some(verb @ ("CREATE" | "DROP")), true, Some(name)) =
            (words.next(), words.next() == Some(kind), words.next())
        {
            names.retain(|known| *known != name);
            names.extend((verb == "CREATE").then_some(name));
        }
    }
    names
}

/// Fails on a schema that a newer program has made.
pub(crate) async fn version(connection: &mut PgConnection) -> Result<usize> {
    let select = sqlx::query_scalar::<_, i32>("SELECT coalesce(max(version), 0) FROM schema_versions");
    match select.fetch_one(connection).await?.unsigned_abs() as usize {
        version @ ..=LATEST => Ok(version),
        version => Err(Error::Incompatible(format!(
            "the database has schema version {version}, and this program knows only {LATEST}; upgrade trunkmeter"
        ))),
    }
}

/// Runs one statement at a time, because Citus passes a statement on as the whole text that it came in.
/// Each ends with a `;` at the end of a line, outside any `$$`.
pub(crate) async fn run_script(connection: &mut PgConnection, script: &str) -> Result<()> {
    let mut statement = String::new();
    for line in script.lines().filter(|line| !line.trim_start().starts_with("--")) {
        statement.extend([line, "\n"]);
        if line.ends_with(';') && statement.matches("$$").count().is_multiple_of(2) {
            connection.execute(&*std::mem::take(&mut statement)).await?;
        }
    }
    Ok(connection.execute(&*statement).await.map(drop)?)
}

/// Brings the schema up to `wanted`. The caller holds `Lock::Migrations`.
pub(crate) async fn apply(connection: &mut PgConnection, wanted: usize, recount: Recount) -> Result<()> {
    connection.execute("CREATE TABLE IF NOT EXISTS schema_versions (version integer PRIMARY KEY, applied_at timestamptz NOT NULL DEFAULT now())").await?;
    let found = version(connection).await?;
    citus::allow_any_change(connection).await?;
    for (version, &migration) in (1_i32..).zip(&MIGRATIONS[..wanted]).skip(found) {
        run_script(connection, migration).await?;
        let insert = sqlx::query("INSERT INTO schema_versions (version) VALUES ($1)");
        insert.bind(version).execute(&mut *connection).await?;
    }
    if found < DERIVED_SINCE && wanted == LATEST {
        recount(connection).await?;
    }
    Ok(())
}

/// Applies all missing migrations or none. Servers that start together take turns.
pub(crate) async fn run(connection: &mut PgConnection, recount: Recount) -> Result<()> {
    let mut transaction = connection.begin().await?;
    Lock::Migrations.take(&mut transaction).await?;
    apply(&mut transaction, LATEST, recount).await?;
    Ok(transaction.commit().await?)
}
