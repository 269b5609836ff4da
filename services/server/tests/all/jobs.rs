use std::time::Duration;

use serde_json::json;
use store::jobs::JobState;

use crate::*;

const LONG: Duration = Duration::from_secs(3600);

#[tokio::test]
async fn a_job_is_taken_over_when_its_lease_runs_out_and_its_file_goes_when_it_ends() {
    let database = Database::new().await;
    let store = &database.store;
    let mut abandoned = store.begin_upload("import", "half", "admin").await.unwrap();
    abandoned.append(b"never finished").await.unwrap();
    drop(abandoned);
    let mut upload = store.begin_upload("import", "whole", "admin").await.unwrap();
    upload.append(b"abc").await.unwrap();
    let id = upload.enqueue().await.unwrap().id;

    assert!(store.lease_job(&["other"], LONG).await.unwrap().is_none());
    let first = store.lease_job(&["import"], Duration::ZERO).await.unwrap().unwrap();
    let second = store.lease_job(&["import"], LONG).await.unwrap().unwrap();
    assert!(store.lease_job(&["import"], LONG).await.unwrap().is_none());
    assert!(
        !store.renew_lease(&first, 0.9, LONG).await.unwrap() && store.renew_lease(&second, 0.5, LONG).await.unwrap()
    );
    store.finish_job(&first, Err("too late".into())).await.unwrap();
    assert_eq!(store.upload_chunk(id, 0).await.unwrap().unwrap(), b"abc");

    store.finish_job(&second, Ok(json!(7))).await.unwrap();
    let [job] = store.jobs("import", 9).await.unwrap().try_into().unwrap();
    assert_eq!((job.state, job.result, job.error, job.upload_bytes), (JobState::Done, Some(json!(7)), None, 3));
    assert_eq!(store.upload_chunk(id, 0).await.unwrap(), None);
}

#[tokio::test]
async fn the_queue_is_bounded_and_so_are_a_jobs_attempts() {
    let database = Database::new().await;
    let store = &database.store;
    let mut ids = Vec::new();
    while let Ok(upload) = store.begin_upload("import", "x", "admin").await {
        ids.push(upload.enqueue().await.unwrap().id);
    }
    assert_eq!(ids.len(), 20);
    for expected in [ids[0]; 5].into_iter().chain([ids[1]]) {
        assert_eq!(store.lease_job(&["import"], Duration::ZERO).await.unwrap().unwrap().id, expected);
    }
    assert_eq!(store.job(ids[0]).await.unwrap().unwrap().state, JobState::Failed);
}

#[tokio::test]
async fn a_cancelled_job_can_keep_nothing() {
    let database = Database::new().await;
    let (store, month) = (&database.store, "2026-03".parse().unwrap());
    let agreement =
        store.save_agreement("A", cdr::Direction::Outgoing, &billing::Agreement::new("EUR"), "clerk").await.unwrap();
    let start = || store.start_for_reconciliation(&agreement, month, "comparison", "clerk", &());
    let id = start().await.unwrap().id;
    assert!(start().await.is_err(), "one job at a time");
    let job = store.lease_job(&["comparison"], LONG).await.unwrap().unwrap();
    assert!(store.cancel_job(id).await.unwrap() && !store.renew_lease(&job, 0.5, LONG).await.unwrap());
    let happening = store::disputes::Happening { author: "clerk", text: String::new(), files: &[] };
    assert!(store.keep_comparison(&job, (&agreement, month), &json!({}), &[], happening).await.is_err());
    store.finish_job(&job, Ok(json!({}))).await.unwrap();
    assert_eq!(store.job(id).await.unwrap().unwrap().state, JobState::Cancelled);
    assert!(
        store.reconciliation(&agreement, month).await.unwrap().unwrap().comparison.is_none() && start().await.is_ok()
    );
}
