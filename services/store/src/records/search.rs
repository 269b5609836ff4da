//! Finding records: a page of them, or all of them as a stream.

use cdr::{Band, Direction, Flag, NumberClass, Record, Service, Site, Timestamp};
use chrono::{DateTime, Utc};
use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryStreamExt, future};
use serde::Deserialize;
use serde_json::json;
use sqlx::postgres::PgRow;
use sqlx::{Executor, Postgres, QueryBuilder};
use tokio::sync::mpsc;
use utoipa::ToSchema;
use uuid::Uuid;

use super::findings::{BY_US, Sender};
use super::measures::MOS_SCALE;
use super::{ingest, row};
use crate::db::{Cursor, Error, Result, Store, storable};
use crate::qos::{FAILED, SESSION_STATUSES, causes};

/// The records that a scan reads before its consumer has asked for them.
const SCAN_AHEAD: usize = 512;
/// A number with more calls than this is soon found by time.
const FEW: usize = 2000;

/// How a call went.
#[derive(Clone, Copy, Debug, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Answered,
    Unanswered,
    /// Unanswered, with cause 17.
    Busy,
    /// The caller gave up before the answer.
    Cancelled,
    /// Unanswered, with a cause that NER does not count.
    NetworkFailure,
    /// Unanswered, with a cause that counts as blocking.
    Blocked,
    /// Unanswered, and not given up by the caller.
    Failed,
    /// Unanswered and not redirected, with a status that SEER does not count.
    SessionFailure,
}

/// What a call has had measured.
#[derive(Clone, Copy, Debug, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Measured {
    Pdd,
    /// Packets were counted, and the capture dropped none.
    Packets,
    /// The same, and some were lost.
    Loss,
    Jitter,
    RoundTrip,
    /// It was answered and had audio.
    Audio,
    Dscp,
    /// A stream was not marked as IR.34 asks.
    WrongDscp,
}

/// As an operator, a point, a trunk or a codec, it finds the calls that have none.
pub const NONE: &str = "none";

/// A record has to fit every condition that is set.
#[derive(Clone, Debug, Default)]
pub struct Filter {
    pub from: Option<Timestamp>,
    pub to: Option<Timestamp>,
    /// The A-number or the B-number starts with one of these.
    pub number_prefixes: Vec<String>,
    /// That of whoever searches.
    pub mask: Option<cdr::numbers::Mask>,
    pub call_id: Option<String>,
    pub operator: Option<String>,
    pub point: Option<String>,
    /// The first INVITE's source or destination.
    pub address: Option<std::net::IpAddr>,
    /// The incoming or the outgoing route.
    pub route: Option<String>,
    /// The partner's trunk on the call's own hop.
    pub trunk: Option<String>,
    /// Any of these, unless there are none.
    pub destinations: Vec<String>,
    pub measured: Option<Measured>,
    pub pdd_from_ms: Option<u32>,
    pub direction: Option<Direction>,
    pub outcome: Option<Outcome>,
    /// `Some(None)` for the calls without one.
    pub sip_status: Option<Option<u16>>,
    pub q850_cause: Option<Option<u16>>,
    pub flag: Option<Flag>,
    pub b_class: Option<NumberClass>,
    pub service: Option<Service>,
    pub codec: Option<String>,
    pub service_code: Option<String>,
    pub carrier_code: Option<String>,
    /// Of either band.
    pub mos_below: Option<f64>,
    pub mos_from: Option<f64>,
    pub mos_band: Option<Band>,
    pub import: Option<Uuid>,
    /// One finding has to fit these three.
    pub rule: Option<String>,
    /// Empty for a finding without one.
    pub subject: Option<String>,
    pub sent_by: Option<Sender>,
}

impl Filter {
    /// The conditions that the roll-ups can answer too.
    pub(crate) fn push_groups(&self, sql: &mut QueryBuilder<'static, Postgres>) {
        let named =
            [("operator", &self.operator), ("point", &self.point), ("trunk", &self.trunk), ("codec", &self.codec)];
        for (column, name) in named.into_iter().filter_map(|(column, name)| Some((column, storable(name.as_ref()?)))) {
            let spelt = if column == "codec" { name.to_ascii_uppercase() } else { name.clone() };
            sql.push(format_args!(" AND ({column} = ")).push_bind(spelt);
            sql.push(if name == NONE { format!(" OR coalesce({column}, '') = '')") } else { ")".to_owned() });
        }
        self.direction.map(|direction| sql.push(" AND direction = ").push_bind(direction.as_str()));
        if !self.destinations.is_empty() {
            let destinations: Vec<String> = self.destinations.iter().map(|text| storable(text)).collect();
            sql.push(" AND destination = ANY(").push_bind(destinations).push(")");
        }
    }

    pub fn period(&self) -> std::ops::Range<Timestamp> {
        self.from.unwrap_or(Timestamp::MIN)..self.to.unwrap_or(Timestamp::MAX)
    }

    /// Under a mask, the answer depends only on the digits that show. Else a search would give the others away.
    fn push_number(&self, sql: &mut QueryBuilder<'static, Postgres>, column: &str, prefix: String) {
        let sure = self.mask.map_or(&*prefix, |mask| mask.sure_start(&prefix));
        sql.push(format_args!(" OR {column} BETWEEN ")).push_bind(sure.to_owned());
        sql.push(" AND ").push_bind(format!("{sure}{}", char::MAX));
        if let Some(mask) = self.mask {
            sql.push(" AND ").push_bind(prefix.clone()).push(format_args!(" LIKE left(regexp_replace({column}, "));
            sql.push_bind(mask.pattern())
                .push(", '_', 'g'), ")
                .push_bind(prefix.chars().count() as i32)
                .push(") ESCAPE ''");
        }
    }

    pub(super) fn select(&self, site: &Site) -> QueryBuilder<'static, Postgres> {
        let mut sql = QueryBuilder::new(format!("SELECT {} FROM cdrs WHERE true", row::COLUMNS));
        for (condition, time) in [(" AND start_at >= ", self.from), (" AND start_at < ", self.to)] {
            time.map(|time| sql.push(condition).push_bind(time.utc()));
        }
        self.call_id.as_deref().map(|text| sql.push(" AND call_id = ").push_bind(storable(text)));
        self.push_groups(&mut sql);
        self.pdd_from_ms.map(|millis| sql.push(" AND pdd_ms >= ").push_bind(i64::from(millis)));
        sql.push(match self.measured {
            None => "",
            Some(Measured::Pdd) => " AND pdd_ms IS NOT NULL",
            Some(Measured::Packets) => " AND packets IS NOT NULL",
            Some(Measured::Loss) => " AND lost > 0",
            Some(Measured::Jitter) => " AND jitter_us IS NOT NULL",
            Some(Measured::RoundTrip) => " AND round_trip_us IS NOT NULL",
            Some(Measured::Audio) => " AND is_one_way IS NOT NULL",
            Some(Measured::Dscp) => " AND is_marked IS NOT NULL",
            Some(Measured::WrongDscp) => " AND NOT is_marked",
        });
        for (column, code) in [("sip_status", self.sip_status), ("q850_cause", self.q850_cause)] {
            code.map(|code| match code {
                Some(code) => sql.push(format_args!(" AND {column} = ")).push_bind(i32::from(code)),
                None => sql.push(format_args!(" AND {column} IS NULL")),
            });
        }
        if let Some(call_id) = &self.call_id {
            let key = crate::db::call_key(&storable(call_id));
            sql.push(" AND call_key = ").push_bind(key);
            sql.push(" AND start_at IN (SELECT start_at FROM call_index WHERE call_key = ").push_bind(key).push(")");
        }
        if let Some(address) = self.address {
            sql.push(" AND ").push_bind(address.to_string()).push(" IN (detail ->> 'src_ip', detail ->> 'dst_ip')");
        }
        if let Some(route) = &self.route {
            sql.push(" AND ").push_bind(storable(route)).push(" IN (incoming_route, outgoing_route)");
        }
        if !self.number_prefixes.is_empty() {
            sql.push(" AND (false");
            for (prefix, column) in
                self.number_prefixes.iter().flat_map(|prefix| [(prefix, "a_number"), (prefix, "b_number")])
            {
                self.push_number(&mut sql, column, storable(prefix));
            }
            sql.push(")");
        }
        if let Some(outcome) = self.outcome {
            sql.push(if matches!(outcome, Outcome::Answered) {
                " AND answered_at IS NOT NULL"
            } else {
                " AND answered_at IS NULL"
            });
            match outcome {
                Outcome::Answered | Outcome::Unanswered => &mut sql,
                Outcome::Busy => sql.push(" AND q850_cause = 17"),
                Outcome::Failed => sql.push(format_args!(" AND {FAILED}")),
                Outcome::SessionFailure => sql.push(format_args!(
                    " AND (sip_status IS NULL OR sip_status / 100 <> 3 AND sip_status NOT IN {SESSION_STATUSES})"
                )),
                Outcome::Cancelled => sql.push(" AND (sip_status = 487 OR detail ->> 'released_by' = 'caller')"),
                Outcome::NetworkFailure => sql
                    .push(" AND coalesce(q850_cause, -1) <> ALL(")
                    .push_bind(causes(&site.quality().ner_causes))
                    .push(")"),
                Outcome::Blocked => {
                    sql.push(" AND q850_cause = ANY(").push_bind(causes(&site.quality().blocking_causes)).push(")")
                }
            };
        }
        let parts = [
            self.flag.map(|flag| json!({ "flags": [flag] })),
            self.b_class.map(|class| json!({ "b_class": class })),
            self.service.map(|service| json!({ "service": service })),
            self.service_code.as_deref().map(|code| json!({ "service_code": storable(code) })),
            self.carrier_code.as_deref().map(|code| json!({ "carrier_code": storable(code) })),
        ];
        parts.into_iter().flatten().for_each(|part| _ = sql.push(" AND detail @> ").push_bind(part));
        for (sign, mos) in [("<", self.mos_below), (">=", self.mos_from)] {
            let condition = format!(" AND coalesce(mos_narrow, mos_wide) {sign} ");
            mos.map(|mos| sql.push(condition).push_bind((mos * MOS_SCALE).round() as i32));
        }
        if let Some(band) = self.mos_band {
            sql.push(if band == Band::Narrowband {
                " AND mos_narrow IS NOT NULL"
            } else {
                " AND mos_wide IS NOT NULL"
            });
        }
        if self.rule.is_some() || self.subject.is_some() || self.sent_by.is_some() {
            sql.push(" AND EXISTS (SELECT FROM jsonb_array_elements(detail -> 'findings') AS f WHERE true");
            for (field, text) in [("rule", &self.rule), ("subject", &self.subject)] {
                text.as_deref().map(|text| {
                    sql.push(format_args!(" AND coalesce(f ->> '{field}', '') = ")).push_bind(storable(text))
                });
            }
            self.sent_by.map(|party| sql.push(format_args!(" AND {BY_US} = ")).push_bind(party == Sender::Us));
            sql.push(")");
        }
        if let Some(job) = self.import {
            sql.push(" AND (call_key, id) IN (SELECT call_key, id FROM import_calls WHERE job_id = ")
                .push_bind(job)
                .push(")");
        }
        sql
    }
}

impl Store {
    /// Newest first, with the cursor of the next page if there is one.
    pub async fn search(
        &self,
        filter: &Filter,
        after: Option<Cursor>,
        limit: usize,
    ) -> Result<(Vec<Record>, Option<Cursor>)> {
        let site = self.site().await?;
        let select = || {
            let mut sql = filter.select(&site);
            if let Some(Cursor(start, id)) = after {
                sql.push(" AND start_at <= ").push_bind(start.utc());
                sql.push(" AND (start_at < ").push_bind(start.utc()).push(" OR id < ").push_bind(id).push(")");
            }
            sql
        };
        let few = if filter.number_prefixes.is_empty() { None } else { self.by_number_if_few(select()).await? };
        let rows = match few {
            Some(rows) => rows,
            None => {
                let mut sql = select();
                sql.push(" ORDER BY start_at DESC, id DESC LIMIT ").push_bind(limit as i64 + 1);
                sql.build().persistent(false).fetch_all(self.pool()).await?
            }
        };
        let records: Vec<Record> = rows.iter().take(limit).map(row::record).collect::<Result<_>>()?;
        let next = records.last().filter(|_| rows.len() > limit).map(|last| Cursor(last.start(), last.id));
        Ok((records, next))
    }

    /// All that fit, newest first, through the numbers' indexes. Left to itself, PostgreSQL may expect many, and go
    /// through every call by time.
    async fn by_number_if_few(&self, mut sql: QueryBuilder<'static, Postgres>) -> Result<Option<Vec<PgRow>>> {
        let mut snapshot = self.snapshot().await?;
        crate::db::prefer_indexes(&mut snapshot).await?;
        snapshot.execute("SET LOCAL enable_indexscan = off").await?;
        sql.push(" LIMIT ").push(FEW + 1);
        let rows = sql.build().persistent(false).fetch_all(&mut *snapshot).await?;
        if rows.len() > FEW {
            return Ok(None);
        }
        let mut rows: Vec<_> = rows.into_iter().map(|row| Ok((row::order(&row)?, row))).collect::<Result<_>>()?;
        rows.sort_unstable_by_key(|(order, _)| std::cmp::Reverse(*order));
        Ok(Some(rows.into_iter().map(|(_, row)| row).collect()))
    }

    /// Every record that fits, oldest first and from one snapshot. A failure is the last item.
    pub fn scan(&self, filter: &Filter) -> BoxStream<'static, Result<Record>> {
        let (store, filter, (sender, mut records)) = (self.clone(), filter.clone(), mpsc::channel(SCAN_AHEAD));
        let reader = tokio::spawn(async move { store.send_all(filter.select(&*store.site().await?), sender).await });
        let failure =
            async { reader.await.unwrap_or_else(|crash| Err(Error::Failed(crash.to_string()))).err().map(Err) };
        stream::poll_fn(move |context| records.poll_recv(context))
            .map(Ok)
            .chain(stream::once(failure).filter_map(future::ready))
            .boxed()
    }

    async fn send_all(&self, mut sql: QueryBuilder<'static, Postgres>, sender: mpsc::Sender<Record>) -> Result<()> {
        sql.push(" ORDER BY start_at, id");
        let mut connection = self.pool().acquire().await?;
        // Back in the pool, an abandoned connection would first have to read all the remaining rows.
        connection.close_on_drop();
        let mut rows = sql.build().persistent(false).fetch(&mut *connection);
        while let Some(row) = rows.try_next().await? {
            if sender.send(row::record(&row)?).await.is_err() {
                break;
            }
        }
        Ok(())
    }

    pub async fn record(&self, id: Uuid) -> Result<Option<Record>> {
        Ok(ingest::load(&mut *self.pool().acquire().await?, &[id]).await?.pop())
    }

    /// The quarter-hours that hold the first and the last record: the start of one, and the end of the other.
    pub async fn extent(&self) -> Result<Option<(Timestamp, Timestamp)>> {
        let select = sqlx::query_as("SELECT min(quarter), max(quarter) FROM rollups WHERE attempts > 0");
        let (first, last): (Option<DateTime<Utc>>, Option<DateTime<Utc>>) = select.fetch_one(self.pool()).await?;
        Ok(first.zip(last).map(|(first, last)| (first.into(), Timestamp::from(last) + crate::db::QUARTER)))
    }
}
