//! Reading how full each minute of a period was.

use std::collections::BTreeMap;

use cdr::{Site, Timestamp};
use futures_util::TryStreamExt;
use model::load::{Load, LoadCounter, LoadKey, QuarterLoad};
use sqlx::{FromRow, QueryBuilder};

use super::Question;
use super::sums::check_row_count;
use crate::db::columns::{OptionalMillis, Time};
use crate::db::{Connection, QUARTER, Result};

#[derive(FromRow)]
struct Row {
    #[sqlx(try_from = "Time")]
    at: Timestamp,
    #[sqlx(try_from = "OptionalMillis")]
    step: Option<Timestamp>,
    name: Option<String>,
    calls: Vec<i64>,
    busy_ms: Vec<i64>,
}

pub async fn load(connection: &mut Connection, site: &Site, question: &Question) -> Result<BTreeMap<LoadKey, Load>> {
    let period = &question.period;
    let mut sql = QueryBuilder::new("SELECT at, ");
    question.push_step(&mut sql, site.timezone());
    sql.push(format_args!(" AS step, nullif({}, '') AS name", question.group_column()));
    sql.push(", calls, busy_ms FROM (SELECT *, quarter AS at FROM loads) AS loads WHERE at >= ");
    sql.push_bind(period.start.floor(QUARTER).utc()).push(" AND at < ").push_bind(period.end.utc());
    question.filter.push_groups(&mut sql);
    let mut rows = sql.push(" ORDER BY 1, 3").build_query_as::<Row>().fetch(connection);
    let mut counter = LoadCounter::new(period.clone(), question.step);
    let mut next = rows.try_next().await?;
    while let Some(Row { at, step, name, mut calls, mut busy_ms }) = next {
        // The rows of a group are added up here, because PostgreSQL takes several times as long to add arrays as to send them.
        loop {
            next = rows.try_next().await?;
            let Some(more) = next.as_ref().filter(|next| next.at == at && next.name == name) else { break };
            for (sum, more) in calls.iter_mut().zip(&more.calls).chain(busy_ms.iter_mut().zip(&more.busy_ms)) {
                *sum += more;
            }
        }
        counter.add(QuarterLoad { start: at, step, group: name, calls, busy_ms });
        check_row_count(counter.rows())?;
    }
    Ok(counter.finish())
}
