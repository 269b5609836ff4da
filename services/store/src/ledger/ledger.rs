//! Bringing the books up to date with some records.
//!
//! In an open month a call's price is replaced. In a closed one it stays, and the difference between what the
//! call costs and what was billed for it is kept as a correction. Doing this twice changes nothing.

use std::collections::{BTreeMap, HashMap, HashSet};

use billing::{Charge, Decimal, Month, Payer, Schedule, Terms};
use cdr::{Flag, Record, Site, Timestamp};
use sqlx::{PgConnection, Row};
use uuid::Uuid;

use super::StoredAgreement;
use super::agreements::{self, ClosedPeriod};
use super::prices::{self, Price};
use crate::db::binary::copy_binary;
use crate::db::call_key;
use crate::db::copy::copy;
use crate::db::{Result, Store, word};

/// What one agreement's calls are priced by.
struct Basis {
    agreement: i32,
    terms: Terms,
    schedule: Schedule,
    /// Each with the versions that it had when it was closed.
    closed: Vec<(ClosedPeriod, Schedule)>,
}

impl Basis {
    /// A call's month, and its charge or what that lacks.
    fn judge(&self, record: &Record) -> (Month, Result<Charge, String>) {
        let current = || self.schedule.charge(record, &self.terms);
        match self.closed.iter().find(|(closed, _)| closed.period.contains(&record.start())) {
            Some((closed, schedule)) => (closed.month, schedule.charge(record, &closed.terms).or_else(|_| current())),
            None => (Month::at(record.start(), self.terms.zone), current()),
        }
    }
}

/// The operator whose trunk the call's other leg is on.
fn transit<'a>(record: &Record, operators: &HashMap<&str, &'a str>) -> &'a str {
    record.other_route().and_then(|route| operators.get(route.as_str())).copied().unwrap_or_default()
}

/// Seconds and amount, by call, agreement, month and payer. Beside them, each call's key and start.
#[derive(Default)]
struct Differences(BTreeMap<(Uuid, i32, Month, Payer), (Decimal, Decimal)>, HashMap<Uuid, (i64, Timestamp)>);

impl Differences {
    fn add(&mut self, key: (Uuid, i32, Month, Payer), seconds: Decimal, amount: Decimal) {
        let sums = self.0.entry(key).or_default();
        *sums = (sums.0 + seconds, sums.1 + amount);
    }

    async fn store(mut self, connection: &mut PgConnection, ids: &[Uuid]) -> Result<()> {
        sqlx::query("DELETE FROM corrections WHERE id = ANY($1) AND settled_by IS NULL")
            .bind(ids)
            .execute(&mut *connection)
            .await?;
        for row in
            sqlx::query("SELECT * FROM corrections WHERE id = ANY($1)").bind(ids).fetch_all(&mut *connection).await?
        {
            let key = (
                row.try_get("id")?,
                row.try_get("agreement")?,
                super::month(&row)?,
                word(&row, "payer", Payer::from_word)?,
            );
            let (seconds, amount) = prices::seconds_and_amount(&row)?;
            self.add(key, -seconds, -amount);
            self.1.entry(key.0).or_insert((row.try_get("call_key")?, crate::db::time(&row, "start_at")?));
        }
        let due = self.0.into_iter().filter(|(_, sums)| !sums.0.is_zero() || !sums.1.is_zero());
        let due: Vec<_> = due.filter_map(|(key, sums)| Some((*self.1.get(&key.0)?, key, sums))).collect();
        copy(
            connection,
            "corrections",
            &due,
            |out, ((key, start), (id, agreement, month, payer), (seconds, amount))| {
                out.field(id).field(key).field(start).field(agreement).field(month.first_day());
                out.field(payer.as_str()).field(seconds).field(amount).nullable(None::<&str>);
            },
        )
        .await
    }
}

/// An answered call that no row prices.
struct Unrated {
    id: Uuid,
    call_key: i64,
    start: Timestamp,
    talk_ms: u64,
    agreement: i32,
    month: Month,
    lacks: String,
}

/// What some records change in the books. `Lock::Ledger` is held from before it is made until it is written.
pub(super) struct Posting {
    ids: Vec<Uuid>,
    removed: Vec<Price>,
    added: Vec<Price>,
    unrated: Vec<Unrated>,
    /// `None` while no month is closed.
    differences: Option<Differences>,
    /// The starts of the first record and of the last.
    starts: Option<(Timestamp, Timestamp)>,
}

impl Posting {
    /// `page_of`: the agreement that is being priced again, if the records were some of its calls in the order of time.
    pub async fn write(self, connection: &mut PgConnection, page_of: Option<i32>) -> Result<()> {
        let Self { ids, removed, added, unrated, differences, starts } = self;
        prices::replace(connection, &removed, &added).await?;
        let by_id: Vec<Uuid> = match page_of.zip(starts) {
            // A range is far quicker to find. A call whose row lies outside it has moved, and is in the queue.
            Some((agreement, (first, last))) => {
                let delete = sqlx::query(
                    "DELETE FROM unrated WHERE agreement = $2 AND start_at BETWEEN $3 AND $4 AND (id = ANY($1)) IS TRUE",
                );
                delete.bind(&ids).bind(agreement).bind(first.utc()).bind(last.utc()).execute(&mut *connection).await?;
                unrated.iter().map(|call| call.id).collect()
            }
            None => ids.clone(),
        };
        sqlx::query("DELETE FROM unrated WHERE id = ANY((SELECT $1)::uuid[])")
            .bind(by_id)
            .execute(&mut *connection)
            .await?;
        copy_binary(connection, "unrated", 7, &unrated, |out, call| {
            out.field(Some(call.id.as_bytes()));
            out.field(Some(call.call_key.to_be_bytes()));
            out.time(Some(call.start));
            out.field(Some(call.talk_ms.to_be_bytes()));
            out.field(Some(call.agreement.to_be_bytes()));
            out.date(call.month.first_day());
            out.text(&call.lacks);
            Ok(())
        })
        .await?;
        match differences {
            Some(differences) => differences.store(connection, &ids).await,
            None => Ok(()),
        }
    }
}

impl Store {
    async fn basis(
        &self,
        connection: &mut PgConnection,
        agreement: &StoredAgreement,
        site: &Site,
        starts: &[Timestamp],
    ) -> Result<Option<Basis>> {
        let Some((&first, &last)) = starts.iter().min().zip(starts.iter().max()) else { return Ok(None) };
        let mut closed = Vec::new();
        for period in agreements::closed_periods(connection, agreement.id).await? {
            if starts.iter().any(|start| period.period.contains(start)) {
                let schedule = self
                    .schedule_in(connection, agreement.id, period.period.start..=period.period.end, period.last_version)
                    .await?;
                closed.push((period, schedule));
            }
        }
        let schedule = self.schedule_in(connection, agreement.id, first..=last, i32::MAX).await?;
        Ok(Some(Basis { agreement: agreement.id, terms: agreement.settings.terms(site), schedule, closed }))
    }

    /// The records are the stored ones, each once, and `gone` are ids that have been merged into others. It only reads.
    pub(super) async fn posting(
        &self,
        connection: &mut PgConnection,
        records: &[Record],
        gone: &[Uuid],
    ) -> Result<Posting> {
        let ids: Vec<Uuid> = records.iter().map(|record| record.id).chain(gone.iter().copied()).collect();
        let site = crate::site::current(self, connection).await?;
        let trunks = site
            .operators()
            .iter()
            .flat_map(|operator| operator.trunks.iter().map(|trunk| (&*trunk.name, &*operator.code)));
        let operators: HashMap<&str, &str> = trunks.collect();
        let select = sqlx::query_as("SELECT id, month FROM agreements JOIN statements USING (operator)");
        let closed: HashSet<(i32, Month)> =
            select.fetch_all(&mut *connection).await?.into_iter().map(|(id, month)| (id, Month::of(month))).collect();

        let (mut differences, mut stale) = (Differences::default(), BTreeMap::new());
        let agreements = agreements::list(connection, None).await?;
        for price in prices::of_calls(connection, &agreements, &ids, records).await? {
            let Price { id, start, agreement, month, ref charge, .. } = price;
            if closed.contains(&(agreement, month)) {
                differences.add((id, agreement, month, charge.payer), -charge.seconds, -charge.amount);
                differences.1.insert(id, (price.call_key, start));
            } else {
                stale.insert((start, id, agreement, month), price);
            }
        }
        let (mut added, mut unrated) = (Vec::new(), Vec::new());
        for agreement in agreements {
            let is_own = |record: &&Record| {
                record.answered_at.is_some()
                    && record.direction == agreement.direction
                    && record.operator.as_deref() == Some(&agreement.operator)
            };
            let own: Vec<&Record> = records.iter().filter(is_own).collect();
            let starts: Vec<Timestamp> = own.iter().map(|record| record.start()).collect();
            let Some(basis) = self.basis(connection, &agreement, &site, &starts).await? else { continue };
            for record in own {
                let (id, agreement, start) = (record.id, basis.agreement, record.start());
                let call_key = call_key(&record.call_id);
                match basis.judge(record) {
                    (month, Err(lacks)) => {
                        unrated.push(Unrated {
                            id,
                            call_key,
                            start,
                            talk_ms: record.talk_ms(),
                            agreement,
                            month,
                            lacks,
                        });
                    }
                    (month, Ok(charge)) if closed.contains(&(agreement, month)) => {
                        differences.add((id, agreement, month, charge.payer), charge.seconds, charge.amount);
                    }
                    (month, Ok(charge)) => {
                        let price = Price {
                            id,
                            start,
                            agreement,
                            month,
                            charge,
                            call_key,
                            day: start.local(basis.terms.zone).date(),
                            lacks_bye: record.has(Flag::NoBye),
                            point: record.point.as_deref().unwrap_or_default().to_owned(),
                            transit: transit(record, &operators).to_owned(),
                        };
                        if stale.get(&(start, id, agreement, month)) == Some(&price) {
                            stale.remove(&(start, id, agreement, month));
                        } else {
                            added.push(price);
                        }
                    }
                }
            }
        }
        let differences = (!closed.is_empty()).then(|| {
            differences.1.extend(records.iter().map(|record| (record.id, (call_key(&record.call_id), record.start()))));
            differences
        });
        let starts = records.first().map(Record::start).zip(records.last().map(Record::start));
        // Their index takes them far quicker in its own order.
        added.sort_by_key(|price| (price.agreement, price.start, price.id));
        Ok(Posting { ids, removed: stale.into_values().collect(), added, unrated, differences, starts })
    }
}
