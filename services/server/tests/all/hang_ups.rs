//! A client that hangs up has its request dropped, wherever that stands.

use std::future::poll_fn;
use std::pin::pin;
use std::task::Poll;
use std::time::Duration;

use store::records::Filter;

use crate::records::{all, calls};
use crate::*;

/// Drops the work when it has to wait once more than this. Returns whether it was done by then.
async fn is_done_within(mut waits: usize, work: impl Future) -> bool {
    let mut work = pin!(work);
    poll_fn(|context| match work.as_mut().poll(context) {
        Poll::Pending if waits > 0 => {
            waits -= 1;
            Poll::Pending
        }
        poll => Poll::Ready(poll.is_ready()),
    })
    .await
}

async fn assert_no_transaction_stays_open(sql: &mut PgConnection) {
    let open = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()
                AND application_name = 'trunkmeter' AND state LIKE 'idle in transaction%'";
    for _ in 0..3000 {
        tokio::time::sleep(Duration::from_millis(10)).await;
        if sqlx::query_scalar::<_, i64>(open).fetch_one(&mut *sql).await.unwrap() == 0 {
            return;
        }
    }
    panic!("a connection went back to the pool within a transaction");
}

#[tokio::test]
async fn ingest_that_is_dropped_at_any_point_spoils_no_later_work() {
    let database = Database::new().await;
    let mut rng = fastrand::Rng::with_seed(1);
    let store = &database.store;
    let mut sql = database.sql().await;
    let mut stored = 0;
    for waits in 0.. {
        let mut batch = calls(&mut rng, 3);
        batch.iter_mut().for_each(|record| record.call_id = record.id.to_string().into());
        let is_done = is_done_within(waits, post(store, batch.clone())).await;
        assert_no_transaction_stays_open(&mut sql).await;
        post(store, batch.clone()).await.unwrap();
        stored += batch.len();
        for record in batch {
            assert_eq!(
                store::records::find(&mut store.connection().await.unwrap(), record.id)
                    .await
                    .unwrap()
                    .map(|found| found.id),
                Some(record.id),
                "{waits}"
            );
        }
        if is_done && waits > 60 {
            break;
        }
    }
    assert_eq!(all(store, &Filter::default()).await.len(), stored);
}
