//! One agreement's answered calls in the order of time.

use std::ops::Range;

use billing::Month;
use cdr::{Direction, Record, Timestamp};
use chrono_tz::Tz;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use uuid::Uuid;

use super::row;
use crate::db::columns::Time;
use crate::db::copy_out::{Packed, Reader};
use crate::db::{Connection, Cursor, Error, QUARTER, Result, Store, prefer_indexes};

const PAGES_AHEAD: usize = 2;

/// The first `limit` calls after a cursor.
pub struct Interval {
    pub operator: String,
    pub direction: Direction,
    pub after: Cursor,
    pub until: Option<Timestamp>,
    pub limit: usize,
}

/// A connection of its own reads ahead, and sees what the caller's snapshot sees.
pub struct AnsweredCalls {
    /// Unlike a bare task, one in a set ends when that is dropped.
    reading: JoinSet<Result<()>>,
    pages: mpsc::Receiver<Packed>,
    records: Vec<Record>,
}

async fn read(mut reader: Reader, interval: Interval, page_size: usize, pages: mpsc::Sender<Packed>) -> Result<()> {
    let Interval { operator, direction, after: Cursor(start, id), until, limit } = interval;
    let select = format!(
        "SELECT {} FROM cdrs WHERE start_at >= $1 AND (start_at > $1 OR id > $2) AND ($3::timestamptz IS NULL OR start_at < $3)
         AND operator = $4 AND direction = $5 AND answered_at IS NOT NULL ORDER BY start_at, id LIMIT {limit}",
        row::COLUMNS
    );
    let select = sqlx::query(&select).bind(start.utc()).bind(id).bind(until.map(Timestamp::utc));
    prefer_indexes(reader.connection()).await?;
    reader.send_pages(select.bind(operator).bind(direction.as_str()), page_size, pages, |rows| rows).await
}

impl AnsweredCalls {
    pub async fn open(store: &Store, snapshot: &mut Connection, interval: Interval, page_size: usize) -> Result<Self> {
        let (sender, pages) = mpsc::channel(PAGES_AHEAD);
        let mut reading = JoinSet::new();
        reading.spawn(read(Reader::beside(snapshot, store).await?, interval, page_size, sender));
        Ok(Self { reading, pages, records: Vec::new() })
    }

    /// `None` after the last page.
    pub async fn next(&mut self) -> Result<Option<&mut Vec<Record>>> {
        let Some(page) = self.pages.recv().await.filter(|page| page.count() > 0) else {
            let outcome =
                self.reading.join_next().await.transpose().map_err(|crash| Error::Failed(crash.to_string()))?;
            return outcome.transpose().map(|_| None);
        };
        self.records.resize_with(page.count(), Record::default);
        page.rows().zip(&mut self.records).try_for_each(|(row, record)| row::read(&row?, record))?;
        Ok(Some(&mut self.records))
    }
}

/// The months from that of `from` on in which there are any, the earliest first. The roll-ups outlast the records.
pub async fn months(
    connection: &mut Connection,
    operator: &str,
    direction: Direction,
    from: Timestamp,
    zone: Tz,
) -> Result<Vec<Month>> {
    let select = "SELECT DISTINCT quarter FROM rollups
        WHERE quarter >= $3 AND operator = $1 AND direction = $2 AND answered AND attempts > 0 ORDER BY 1";
    let select = sqlx::query_scalar::<_, Time>(select).bind(operator).bind(direction.as_str());
    let quarters = select.bind(from.floor(QUARTER).utc()).fetch_all(connection).await?;
    let mut months: Vec<Month> = quarters.into_iter().map(|quarter| Month::at(quarter.into(), zone)).collect();
    months.dedup();
    Ok(months)
}

/// They come in the order of time.
pub async fn ids(
    connection: &mut Connection,
    operator: &str,
    direction: Direction,
    period: &Range<Timestamp>,
) -> Result<Vec<Uuid>> {
    let select = "SELECT id FROM cdrs
        WHERE start_at >= $3 AND start_at < $4 AND operator = $1 AND direction = $2 AND answered_at IS NOT NULL ORDER BY start_at";
    let select = sqlx::query_scalar(select).bind(operator).bind(direction.as_str());
    Ok(select.bind(period.start.utc()).bind(period.end.utc()).fetch_all(connection).await?)
}
