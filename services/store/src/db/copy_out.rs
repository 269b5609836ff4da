//! Reading many rows with `COPY TO`. They stay packed as they came, where the driver would make an object of each.

use bytes::Bytes;
use futures_util::TryStreamExt;
use futures_util::stream::{BoxStream, Fuse, StreamExt};
use sqlx::pool::PoolConnection;
use sqlx::postgres::PgArguments;
use sqlx::query::Query;
use sqlx::{Execute, Executor, PgConnection, Postgres};
use tokio::sync::mpsc;

use crate::db::binary::{COPY_END, COPY_START, Columns};
use crate::db::pools::{HOLD_DAYS, SNAPSHOT};
use crate::db::{Error, Result, Store};

/// Rows in the binary form of `COPY`.
#[derive(Default)]
pub struct Packed {
    bytes: Vec<u8>,
    count: usize,
}

impl Packed {
    pub fn count(&self) -> usize {
        self.count
    }

    pub(crate) fn rows<const N: usize>(&self) -> impl Iterator<Item = Result<Columns<'_, N>>> {
        let mut rest = &self.bytes[..];
        let misshapen = || Error::Failed(format!("a row has not its {N} columns"));
        (0..self.count).map(move |_| Columns::split_off(&mut rest).ok_or_else(misshapen))
    }
}

/// A connection that sees what a snapshot sees, and under which no day expires.
///
/// It is closed unless it is finished. The pool would first read all the rows that are left, and after a `COPY` that
/// was refused, the driver would take each answer for that of the next query.
pub struct Reader {
    connection: PoolConnection<Postgres>,
    is_finished: bool,
}

impl Reader {
    pub async fn beside(snapshot: &mut PgConnection, store: &Store) -> Result<Self> {
        let name: String = sqlx::query_scalar("SELECT pg_export_snapshot()").fetch_one(snapshot).await?;
        let mut reader = Self { connection: store.batch_connection().await?, is_finished: false };
        // PostgreSQL cannot see the deadlock if this waits behind somebody who waits for the snapshot's locks.
        let limits = "SET LOCAL lock_timeout = '30s'; SET LOCAL statement_timeout = 0";
        for statement in [SNAPSHOT, &format!("SET TRANSACTION SNAPSHOT '{name}'"), limits, HOLD_DAYS] {
            reader.connection.execute(statement).await?;
        }
        Ok(reader)
    }

    pub fn connection(&mut self) -> &mut PgConnection {
        &mut self.connection
    }

    pub(crate) async fn copy(&mut self, query: Query<'_, Postgres, PgArguments>) -> Result<CopyOut<'_>> {
        let copy = format!("COPY ({}) TO STDOUT (FORMAT binary)", with_literals(&mut self.connection, query).await?);
        Ok(CopyOut { messages: self.connection.copy_out_raw(&copy).await?.fuse(), bytes: 0 })
    }

    /// Sends the rows, `most` at a time, for as long as somebody takes them. The last page is empty.
    pub(crate) async fn send_pages<Page>(
        mut self,
        query: Query<'_, Postgres, PgArguments>,
        most: usize,
        pages: mpsc::Sender<Page>,
        page_of: fn(Packed) -> Page,
    ) -> Result<()> {
        let mut copy = self.copy(query).await?;
        while let rows = copy.next(most).await?
            && rows.count > 0
        {
            if pages.send(page_of(rows)).await.is_err() {
                return Ok(());
            }
        }
        drop(copy);
        self.finish().await;
        let _ = pages.send(page_of(Packed::default())).await;
        Ok(())
    }

    /// It may be called only once every `COPY` has been read to its end.
    pub async fn finish(mut self) {
        self.is_finished = self.connection.execute("COMMIT").await.is_ok();
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        if !self.is_finished {
            self.connection.close_on_drop();
        }
    }
}

/// The rows of a query. PostgreSQL runs ahead as far as the socket's buffers let it.
pub(crate) struct CopyOut<'a> {
    /// There is one for each row.
    messages: Fuse<BoxStream<'a, sqlx::Result<Bytes>>>,
    /// The size of the last page, which is a good guess for the next.
    bytes: usize,
}

impl CopyOut<'_> {
    /// Up to this many more rows, and none at the end.
    async fn next(&mut self, most: usize) -> Result<Packed> {
        let mut rows = Packed { bytes: Vec::with_capacity(self.bytes + self.bytes / 8), count: 0 };
        while rows.count < most
            && let Some(message) = self.messages.try_next().await?
        {
            let row = message.strip_prefix(COPY_START).unwrap_or(&message);
            if row != COPY_END {
                rows.bytes.extend_from_slice(row);
                rows.count += 1;
            }
        }
        self.bytes = rows.bytes.len();
        Ok(rows)
    }

    pub async fn all(mut self) -> Result<Packed> {
        self.next(usize::MAX).await
    }
}

/// `COPY` takes no parameters. PostgreSQL itself quotes each value, so text stays text.
/// The query has no `$` but those of its parameters.
async fn with_literals(connection: &mut PgConnection, mut query: Query<'_, Postgres, PgArguments>) -> Result<String> {
    let values = query.take_arguments().map_err(sqlx::Error::Encode)?.unwrap_or_default();
    let count = sqlx::Arguments::len(&values);
    let quoted: Vec<String> = (1..=count).map(|n| format!("format('(%L::%s)', ${n}, pg_typeof(${n}))")).collect();
    let select = format!("SELECT ARRAY[{}]::text[]", quoted.join(", "));
    // The driver would take a statement with the same text to have the same types.
    let literals: Vec<String> =
        sqlx::query_scalar_with(&select, values).persistent(false).fetch_one(connection).await?;
    let mut pieces = query.sql().split('$');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (number, rest) = piece.split_at(piece.bytes().take_while(u8::is_ascii_digit).count());
        let literal = number.parse().ok().and_then(|number: usize| literals.get(number.checked_sub(1)?));
        text.extend([literal.ok_or_else(|| Error::Failed(format!("a query has no parameter ${number}")))?, rest]);
    }
    Ok(text)
}
