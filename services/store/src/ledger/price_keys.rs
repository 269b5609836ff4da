//! The keys under which a call's prices are found: its agreement and its start.
//!
//! A merge or a new site file can move a call away from its price, until it is priced again or, in a closed month,
//! for good. So each key that a call loses is noted, in the table `former_places`.

use std::collections::BTreeMap;

use billing::ledger::StoredAgreement;
use cdr::{Direction, Record, Timestamp};
use chrono::{DateTime, Utc};
use foldhash::{HashMap, HashSet};
use sqlx::postgres::PgArguments;
use sqlx::query::Query;
use sqlx::{FromRow, Postgres};
use uuid::Uuid;

use crate::db::columns::Time;
use crate::db::{Connection, Result, call_key};

/// The condition on `prices` whose values [`PriceKeys::queries`] gives.
/// `IS TRUE` keeps the ids from the index, which would try each of them at each start. The first subquery hides the
/// agreement: for one that is newer than its statistics, the planner would leave the starts out and read all its prices.
pub(crate) const AT_KEYS: &str =
    "agreement = (SELECT $1::integer) AND start_at = ANY((SELECT $2)::timestamptz[]) AND (id = ANY($3)) IS TRUE";

/// A call's id, with its operator, direction and answer.
type Key<'a> = (Uuid, &'a str, Direction, Timestamp);

/// `None` for a record that nothing can price.
pub(crate) fn key(record: &Record) -> Option<Key<'_>> {
    Some((record.id, record.operator.as_deref()?, record.direction, record.answered_at?))
}

/// Notes the keys of the `former` versions of some calls, but for those that their `present` ones have too.
pub(crate) async fn note_lost(connection: &mut Connection, former: &[Record], present: &[Record]) -> Result<()> {
    if former.is_empty() {
        return Ok(());
    }
    let kept: HashSet<Key<'_>> = present.iter().filter_map(key).collect();
    let lost = former.iter().filter_map(|record| {
        let (id, operator, direction, start) = key(record).filter(|key| !kept.contains(key))?;
        Some((call_key(&record.call_id), id, start.utc(), operator, direction.as_str()))
    });
    let (call_keys, ids, starts, operators, directions): (Vec<_>, Vec<_>, Vec<_>, Vec<_>, Vec<_>) = lost.collect();
    if !ids.is_empty() {
        let insert = sqlx::query(
            "INSERT INTO former_places (call_key, id, start_at, operator, direction)
             SELECT * FROM unnest($1::bigint[], $2::uuid[], $3::timestamptz[], $4::text[], $5::text[])",
        );
        insert.bind(call_keys).bind(ids).bind(starts).bind(operators).bind(directions).execute(connection).await?;
    }
    Ok(())
}

/// The ids of some agreements, by their operator.
pub(crate) struct AgreementIds(HashMap<Vec<u8>, Vec<(Direction, i32)>>);

impl AgreementIds {
    pub fn of<'a>(agreements: impl IntoIterator<Item = &'a StoredAgreement>) -> Self {
        let mut agreement_ids = Self(HashMap::default());
        for own in agreements {
            agreement_ids.0.entry(own.operator.as_bytes().to_vec()).or_default().push((own.direction, own.id));
        }
        agreement_ids
    }

    /// Both as the bytes of their columns.
    pub fn agreement(&self, operator: &[u8], direction: &[u8]) -> Option<i32> {
        self.0.get(operator)?.iter().find(|own| own.0.as_str().as_bytes() == direction).map(|own| own.1)
    }
}

#[derive(FromRow)]
struct FormerKey {
    id: Uuid,
    operator: String,
    #[sqlx(try_from = "String")]
    direction: Direction,
    #[sqlx(try_from = "Time")]
    start_at: Timestamp,
}

/// Every key under which some calls can have a price: by agreement, the starts and the ids.
pub(crate) struct PriceKeys(BTreeMap<i32, (Vec<DateTime<Utc>>, Vec<Uuid>)>);

impl PriceKeys {
    /// The `present` keys of the calls with these `ids` have been read before, and a record
    /// changes in one transaction with its former keys, so none can be missed.
    pub async fn of(
        connection: &mut Connection,
        agreement_ids: &AgreementIds,
        ids: &[Uuid],
        present: impl IntoIterator<Item = Key<'_>>,
    ) -> Result<Self> {
        let select = sqlx::query_as("SELECT * FROM former_places WHERE id = ANY((SELECT $1)::uuid[])");
        let former: Vec<FormerKey> = select.bind(ids).fetch_all(connection).await?;
        let mut keys = Self(BTreeMap::new());
        let mut add = |(id, operator, direction, start): Key<'_>| {
            if let Some(agreement) = agreement_ids.agreement(operator.as_bytes(), direction.as_str().as_bytes()) {
                keys.add(id, agreement, start);
            }
        };
        present.into_iter().for_each(&mut add);
        for row in &former {
            add((row.id, &row.operator, row.direction, row.start_at));
        }
        Ok(keys)
    }

    pub fn add(&mut self, id: Uuid, agreement: i32, start: Timestamp) {
        self.0.entry(agreement).or_default().extend([(start.utc(), id)]);
    }

    /// `select` has [`AT_KEYS`]. It is run for each agreement.
    pub fn queries(self, select: &str) -> impl Iterator<Item = Query<'_, Postgres, PgArguments>> {
        self.0.into_iter().map(|(agreement, (starts, ids))| sqlx::query(select).bind(agreement).bind(starts).bind(ids))
    }
}

#[cfg(test)]
mod tests {
    use sqlx::{Executor, Row};

    use super::*;
    use crate::Cluster;

    #[tokio::test]
    async fn prices_are_found_by_their_starts_under_an_agreement_that_the_statistics_do_not_know() {
        let folder = tempfile::TempDir::new().unwrap();
        let cluster = Cluster::start(folder.path()).unwrap();
        let store = crate::open(cluster.address()).await.unwrap();
        let fill = "INSERT INTO prices SELECT gen_random_uuid(), n, to_timestamp(n), 1, now(), now(), 1, 1, false, '', '', '', '', '', '', 1, 1, 1, 1
            FROM generate_series(1, 20000) AS n; ANALYZE prices";
        store.pool().execute(fill).await.unwrap();
        let mut keys = PriceKeys(BTreeMap::new());
        let explain = format!("EXPLAIN SELECT * FROM prices WHERE {AT_KEYS}");
        keys.add(Uuid::nil(), 2, Timestamp::default());
        let plan = keys.queries(&explain).next().unwrap().fetch_all(store.pool()).await.unwrap();
        let plan: Vec<String> = plan.iter().map(|line| line.get(0)).collect();
        assert!(plan.iter().any(|line| line.contains("Index Cond") && line.contains("start_at")), "{plan:#?}");
    }
}
