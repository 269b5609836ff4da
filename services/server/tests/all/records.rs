use cdr::{Band, Direction, Finding, Flag, Record, Side, Site, Span, Timestamp};
use fastrand::Rng;
use futures_util::TryStreamExt;
use model::qos::{GroupBy, Measure, Step};
use store::qos::Question;
use store::records::{Filter, Outcome};
use trunkmeter::app::ingest::Batch;
use uuid::Uuid;

use crate::*;

fn midnight() -> Timestamp {
    "2026-04-01T00:00:00Z".parse().unwrap()
}

/// Calls within an hour of a month's end. Many start in the same millisecond.
pub fn calls(rng: &mut Rng, count: u32) -> Vec<Record> {
    let call = |number| {
        let start = midnight() + Span::secs(60 * rng.i64(-60..60));
        let (status, cause, duration_ms) =
            [(200, 16, rng.u64(..99_999)), (200, 41, 1), (486, 17, 0), (503, 34, 0), (504, 102, 0)][rng.usize(..5)];
        let mut record = Record {
            id: Uuid::from_u128(rng.u128(..)),
            call_id: format!("call-{}", number / 2).into(),
            operator: [None, Some("A"), Some("B")][rng.usize(..3)].map(Into::into),
            direction: if rng.bool() { Direction::Incoming } else { Direction::Outgoing },
            incoming_route: Some(format!("trunk-{}", rng.u8(..2)).into()),
            a_number: Some(format!("+38591{}", rng.u32(100..999)).into()),
            b_number: Some(format!("+3851{}%_", rng.u32(100..999)).into()),
            setup_at: start,
            answered_at: (status == 200).then_some(start),
            ended_at: start + Span::millis(duration_ms as i64),
            duration_ms,
            sip_status: Some(status),
            q850_cause: Some(cause),
            ..Record::default()
        };
        record.detail.pdd_ms = Some(rng.u32(..40_000));
        if status == 200 && rng.bool() {
            record.detail.mos = Some(f64::from(rng.u16(100..450)) / 100.0);
            record.detail.mos_band = Some(if rng.bool() { Band::Narrowband } else { Band::Wideband });
        }
        record
    };
    (0..count).map(call).collect()
}

/// As a second probe saw it: with a clock 50 ms ahead, and without the first 18x and the end.
fn poorer(record: &Record) -> Record {
    let start = record.start() + Span::millis(50);
    let mut poorer = Record {
        setup_at: start,
        answered_at: record.answered_at.map(|_| start),
        ended_at: start,
        duration_ms: 0,
        q850_cause: None,
        ..record.clone()
    };
    poorer.set(if record.answered_at.is_some() { Flag::NoBye } else { Flag::NoFinalResponse }, true);
    (poorer.detail.mos, poorer.detail.mos_band, poorer.detail.pdd_ms) = (None, None, Some(45_000));
    poorer
}

pub async fn all(store: &Store, filter: &Filter) -> Vec<Record> {
    find_calls::scan(store, filter).try_collect().await.unwrap()
}

fn oldest_first(mut records: Vec<Record>) -> Vec<Record> {
    records.sort_by_key(|record| (record.start(), record.id));
    records
}

/// Every roll-up that has calls, with the zeros at the end of its histograms left out.
async fn rollups(database: &Database) -> Vec<String> {
    let rows = sqlx::query_scalar(
        r#"SELECT regexp_replace(r::text, '"\{0(,0)+\}"', '{}', 'g') FROM rollups r WHERE attempts <> 0 ORDER BY 1"#,
    );
    rows.fetch_all(&mut database.sql().await).await.unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn overlapping_batches_in_any_order_end_as_one_undisturbed_batch_does() {
    let database = Database::new().await;
    let undisturbed = Database::new().await;
    let mut rng = Rng::with_seed(1);
    // Some start 20 ms before midnight, where the other probe's clock puts them in the next month.
    let shift = |r: Record| Record {
        setup_at: r.setup_at - Span::millis(20),
        answered_at: r.answered_at.map(|at| at - Span::millis(20)),
        ended_at: r.ended_at - Span::millis(20),
        ..r
    };
    let whole: Vec<Record> = calls(&mut rng, 1500).into_iter().map(shift).collect();
    let mut versions = [whole.clone(), whole.clone(), whole.iter().map(poorer).collect()].concat();
    rng.shuffle(&mut versions);
    let ingest = |batch: &[Record]| {
        let store = database.store.clone();
        let batch = batch.to_vec();
        tokio::spawn(async move { post(&store, batch).await.unwrap() })
    };
    let mut stored = 0;
    let mut duplicates = 0;
    for round in versions.chunks(1500) {
        for batch in round.chunks(250).map(ingest).collect::<Vec<_>>() {
            let counts = batch.await.unwrap();
            (stored, duplicates) = (stored + counts.stored, duplicates + counts.duplicates);
        }
    }
    assert_eq!((stored, duplicates), (1500, 3000));
    assert!(all(&database.store, &Filter::default()).await == oldest_first(whole.clone()));
    assert_eq!(
        store::records::find(&mut database.store.connection().await.unwrap(), whole[9].id).await.unwrap().as_ref(),
        Some(&whole[9])
    );
    post(&undisturbed.store, whole).await.unwrap();
    assert_eq!(rollups(&database).await, rollups(&undisturbed).await);
    let counted = sqlx::query_scalar("SELECT sum(calls)::int FROM rollups, unnest(pdd_histogram) AS calls");
    assert_eq!(counted.fetch_one(&mut database.sql().await).await.ok(), Some(1500));
}

#[tokio::test]
async fn an_id_is_stored_once_even_under_another_call_id_and_any_year_can_be_stored() {
    let database = Database::new().await;
    let mut rng = Rng::with_seed(2);
    let at = |(record, start): (Record, Timestamp)| Record {
        setup_at: start,
        answered_at: None,
        ended_at: start,
        duration_ms: 0,
        ..record
    };
    let records: Vec<Record> = calls(&mut rng, 2).into_iter().zip([Timestamp::MIN, Timestamp::MAX]).map(at).collect();
    assert_eq!(post(&database.store, records.clone()).await.unwrap().stored, 2);
    let renamed = records.iter().map(|record| Record { call_id: "other".into(), ..record.clone() }).collect();
    assert_eq!(post(&database.store, renamed).await.unwrap().duplicates, 2);
    assert_eq!(all(&database.store, &Filter::default()).await, records);

    let days = (0..1001).map(|day| midnight() + Span::secs(86_400 * day));
    let error = post(&database.store, calls(&mut rng, 1001).into_iter().zip(days).map(at).collect()).await.unwrap_err();
    assert!(error.to_string().contains("1001 different days"), "{error}");
}

#[tokio::test]
async fn findings_equal_a_search_over_any_range_after_merges() {
    let database = Database::new().await;
    let mut rng = Rng::with_seed(8);
    let mut records = calls(&mut rng, 300);
    for _ in 0..2 {
        for record in &mut records {
            let sender = if rng.bool() { Side::Caller } else { Side::Callee };
            let subject = rng.bool().then(|| "Via".to_owned());
            record.detail.findings = vec![Finding { rule: "rule".into(), sender, subject, detail: None, clause: None }];
        }
        post(&database.store, records.clone()).await.unwrap();
    }
    for _ in 0..10 {
        let from = midnight() + Span::secs(30 * rng.i64(-130..60));
        let to = from + Span::secs(30 * rng.i64(20..200));
        let rows =
            store::records::findings::count(&mut database.store.connection().await.unwrap(), from..to, None, 100)
                .await
                .unwrap();
        let stored = find_calls::page(
            &database.store,
            &Filter { from: Some(from), to: Some(to), ..Filter::default() },
            None,
            999,
        )
        .await
        .unwrap()
        .0;
        let all: usize = stored.iter().filter(|r| r.operator.is_some()).map(|r| r.detail.findings.len()).sum();
        assert!(all > 0 && rows.iter().map(|row| row.calls).sum::<i64>() == all as i64);
        for row in rows {
            let filter = Filter {
                from: Some(row.from),
                to: Some(row.to),
                operator: Some(row.operator),
                rule: Some(row.rule),
                subject: Some(row.subject.unwrap_or_default()),
                sent_by: Some(row.sent_by),
                ..Filter::default()
            };
            assert_eq!(find_calls::page(&database.store, &filter, None, 999).await.unwrap().0.len() as i64, row.calls);
        }
    }
}

#[tokio::test]
async fn figures_equal_a_recount_over_any_range() {
    let database = Database::new().await;
    let mut rng = Rng::with_seed(3);
    let records = calls(&mut rng, 800);
    post(&database.store, records.clone()).await.unwrap();
    for _ in 0..40 {
        let from = midnight() + Span::secs(30 * rng.i64(-130..100));
        let to = from + Span::secs(30 * rng.i64(0..200));
        let step = [None, Some(Step::FiveMinutes), Some(Step::Quarter), Some(Step::Hour)][rng.usize(..4)];
        let question = Question { period: from..to, group_by: GroupBy::Operator, step, ..Question::default() };
        let in_range = || records.iter().filter(|record| (from..to).contains(&record.start()));
        let rows = trunkmeter::quality::sums(&database.store, &question).await.unwrap();
        assert_eq!(rows.iter().map(|row| row.attempts).sum::<u64>(), in_range().count() as u64);
        for row in rows {
            let calls = || {
                in_range().filter(|r| {
                    r.operator.as_deref() == row.group.as_deref()
                        && step.map(|step| r.start().floor(step.length())) == row.time
                })
            };
            let count = |fits: &dyn Fn(&Record) -> bool| calls().filter(|r| fits(r)).count() as u64;
            let failed_with =
                |r: &Record, causes: &[u8]| r.answered_at.is_none() && causes.contains(&r.q850_cause.unwrap());
            assert_eq!(
                (row.answered, row.blocked),
                (count(&|r| r.answered_at.is_some()), count(&|r| failed_with(r, &[34, 38, 41, 42, 44, 47])))
            );
            assert_eq!(row.effective, row.answered + count(&|r| failed_with(r, &Site::default().quality().ner_causes)));
            assert_eq!(row.duration_ms, calls().map(|r| r.duration_ms).sum::<u64>());
            for (band, Measure(number, sum)) in [(Band::Narrowband, row.narrowband), (Band::Wideband, row.wideband)] {
                let scores: Vec<f64> =
                    calls().filter_map(Record::score).filter(|score| score.1 == band).map(|score| score.0).collect();
                assert!(number == scores.len() as u64 && (sum - scores.iter().sum::<f64>()).abs() < 1e-6);
            }
        }
    }
}

#[tokio::test]
async fn every_search_pages_through_exactly_its_calls() {
    let database = Database::new().await;
    let mut rng = Rng::with_seed(4);
    let mut records = calls(&mut rng, 400);
    let job = Uuid::from_u128(1);
    records[7].set(Flag::Transit, true);
    records[8].detail.service_code = Some("112".into());
    post(&database.store, records[..300].to_vec()).await.unwrap();
    ingest::run(&database.store, Batch { import: Some(job), ..records[290..].to_vec().into() }).await.unwrap();
    let any = Filter::default;
    let imported = &records[290..];
    type Fits<'a> = &'a dyn Fn(&Record) -> bool;
    let searches: [(Filter, Fits<'_>); 11] = [
        (Filter { mos_band: Some(Band::Wideband), ..any() }, &|r| r.detail.mos_band == Some(Band::Wideband)),
        (Filter { service_code: Some("112".into()), ..any() }, &|r| r.detail.service_code.is_some()),
        (Filter { from: Some(midnight()), to: Some(midnight() + Span::secs(600)), ..any() }, &|r| {
            (0..600_000_000).contains(&(r.start() - midnight()).0)
        }),
        (Filter { number_prefixes: vec!["+385912".into(), "+38513".into(), "%".into()], ..any() }, &|r| {
            r.a_number.as_ref().unwrap().starts_with("+385912") || r.b_number.as_ref().unwrap().starts_with("+38513")
        }),
        (Filter { call_id: Some("call-3".into()), ..any() }, &|r| r.call_id == "call-3"),
        (Filter { operator: Some("A".into()), direction: Some(Direction::Outgoing), ..any() }, &|r| {
            r.operator.as_deref() == Some("A") && r.direction == Direction::Outgoing
        }),
        (Filter { outcome: Some(Outcome::NetworkFailure), ..any() }, &|r| r.sip_status > Some(500)),
        (Filter { outcome: Some(Outcome::Blocked), route: Some("trunk-1".into()), ..any() }, &|r| {
            r.sip_status == Some(503) && r.incoming_route.as_deref() == Some("trunk-1")
        }),
        (Filter { flag: Some(Flag::Transit), ..any() }, &|r| r.has(Flag::Transit)),
        (Filter { mos_below: Some(3.0), ..any() }, &|r| r.detail.mos.is_some_and(|mos| mos < 3.0)),
        (Filter { import: Some(job), ..any() }, &|r| imported.contains(r)),
    ];
    for (filter, fits) in searches {
        let (mut found, mut cursor) = find_calls::page(&database.store, &filter, None, 7).await.unwrap();
        while let Some(after) = cursor {
            let page;
            (page, cursor) =
                find_calls::page(&database.store, &filter, after.to_string().parse().ok(), 7).await.unwrap();
            found.extend(page);
        }
        found.reverse();
        assert!(
            !found.is_empty() && found == oldest_first(records.iter().filter(|r| fits(r)).cloned().collect()),
            "{filter:?}"
        );
        assert!(found == all(&database.store, &filter).await, "{filter:?}");
    }
}

#[tokio::test]
async fn large_batches_that_race_for_the_same_ids_store_each_once() {
    let database = Database::new().await;
    let at: cdr::Timestamp = "2026-03-02T09:00:00Z".parse().unwrap();
    let batch = |ids: std::ops::Range<u128>| {
        let record = |id| cdr::Record {
            id: uuid::Uuid::from_u128(id),
            call_id: id.to_string().into(),
            setup_at: at,
            ended_at: at,
            ..Default::default()
        };
        post(&database.store, ids.map(record).collect())
    };
    let (one, two, three) = tokio::join!(batch(0..2000), batch(1000..3000), batch(0..3000));
    assert_eq!([one, two, three].map(|it| it.unwrap().stored).iter().sum::<u64>(), 3000);
    let count = sqlx::query_scalar::<_, i64>("SELECT count(*) FROM cdrs").fetch_one(&mut database.sql().await).await;
    assert_eq!(count.unwrap(), 3000);
}

#[tokio::test]
async fn a_number_with_many_calls_is_paged_like_one_with_few() {
    let database = Database::new().await;
    let records = calls(&mut Rng::with_seed(5), 2300);
    post(&database.store, records.clone()).await.unwrap();
    let filter = Filter { number_prefixes: vec!["+38591".into()], ..Filter::default() };
    // The first page is found by time, and the next two by number.
    let (mut found, mut cursor) = find_calls::page(&database.store, &filter, None, 1000).await.unwrap();
    while cursor.is_some() {
        let page;
        (page, cursor) = find_calls::page(&database.store, &filter, cursor, 1000).await.unwrap();
        found.extend(page);
    }
    found.reverse();
    assert!(found == oldest_first(records));
}

async fn extracted(database: &Database, filter: &Filter) -> Vec<Record> {
    let mut extract = Extract::matching(&database.store, filter, true).await.unwrap();
    let mut records = Vec::new();
    while let Some(page) = extract.next().await.unwrap() {
        page.each_call(|record, _| {
            records.push(record.clone());
            Ok::<_, store::Error>(())
        })
        .unwrap();
    }
    records
}

#[tokio::test]
async fn an_extract_takes_its_conditions_as_text_whatever_they_hold() {
    let database = Database::new().await;
    let texts = ["a'b", "a\\'b", "a\\", "$1", "$2 %L", "') TO STDOUT; --", "NULL", "\"{a,b}\"", "č\n"];
    let mut records = calls(&mut Rng::with_seed(1), 2 * texts.len() as u32);
    for (record, text) in records.iter_mut().zip(texts) {
        (record.call_id, record.outgoing_route) = (text.into(), Some(text.into()));
    }
    post(&database.store, records.clone()).await.unwrap();
    for (record, text) in records.iter().zip(texts) {
        let call_id = Some(text.to_owned());
        let route = Some(text.to_owned());
        let from = Some(record.start());
        let filter = Filter { call_id, route, from, to: from.map(|from| from + Span(1)), ..Filter::default() };
        assert_eq!(extracted(&database, &filter).await, std::slice::from_ref(record), "{text}");
    }
    records.sort_by_key(|record| (record.start(), record.id));
    assert_eq!(extracted(&database, &Filter::default()).await, records);
    assert_eq!(extracted(&database, &Filter { route: Some("none".to_owned()), ..Filter::default() }).await, []);
}

#[tokio::test]
async fn an_extract_that_is_dropped_or_cut_off_leaves_no_transaction_and_never_passes_for_whole() {
    let database = Database::new().await;
    // More than its pages and a socket's buffers hold.
    let mut records = calls(&mut Rng::with_seed(2), 24_000);
    records.iter_mut().for_each(|record| record.detail.codec = Some("x".repeat(1500)));
    post(&database.store, records).await.unwrap();
    let mut sql = database.sql().await;
    let busy = "FROM pg_stat_activity WHERE application_name = 'trunkmeter' AND datname = current_database() AND state <> 'idle'";

    let mut extract = Extract::matching(&database.store, &Filter::default(), true).await.unwrap();
    extract.next().await.unwrap().unwrap();
    let end = format!("SELECT pg_terminate_backend(pid) {busy} AND query LIKE 'COPY%'");
    assert_eq!(sqlx::query(&end).fetch_all(&mut sql).await.unwrap().len(), 1);
    loop {
        match extract.next().await {
            Ok(page) => assert!(page.is_some()),
            Err(error) => break assert!(matches!(error, store::Error::Away(_)), "{error}"),
        }
    }

    let mut extract = Extract::matching(&database.store, &Filter::default(), true).await.unwrap();
    extract.next().await.unwrap().unwrap();
    drop(extract);
    let count = format!("SELECT count(*) {busy}");
    let ended = async {
        while sqlx::query_scalar::<_, i64>(&count).fetch_one(&mut sql).await.unwrap() > 0 {
            tokio::time::sleep(std::time::Duration::from_millis(50)).await;
        }
    };
    tokio::time::timeout(std::time::Duration::from_secs(60), ended).await.unwrap();
}

#[tokio::test]
async fn new_days_are_made_while_other_batches_are_stored() {
    let database = Database::new().await;
    let client = async |first: i64| {
        for batch in (first..8).step_by(2) {
            let record = |number: i64| {
                let id = Uuid::from_u128(number as u128);
                let at = midnight() + Span::secs(number * 20);
                Record { id, call_id: id.to_string().into(), setup_at: at, ended_at: at, ..Record::default() }
            };
            let records = (batch * 8000..(batch + 1) * 8000).map(record).collect();
            assert_eq!(post(&database.store, records).await.unwrap().stored, 8000);
        }
    };
    tokio::join!(client(0), client(1));
}
