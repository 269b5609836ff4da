//! The quality figures: their values, their definitions, and the monthly report.

pub mod figures;
pub mod files;
pub mod report;
mod row;

use std::collections::BTreeMap;

use cdr::{Site, Timestamp};
use model::qos::{Step, Sums};
use store::Store;
use store::qos::Question;

pub use row::QosRow;

/// The seconds of the question's period that lie in the step that starts at `time`.
fn seconds(question: &Question, time: Option<Timestamp>, site: &Site) -> f64 {
    let period = &question.period;
    let zone = site.timezone();
    let end = time.zip(question.step).map_or(period.end, |(start, step)| match step {
        Step::Day => Timestamp::of_local((start.local(zone).date() + chrono::Days::new(1)).into(), zone),
        step => start + step.length(),
    });
    (end.min(period.end) - time.map_or(period.start, |start| start.max(period.start))).0 as f64 / 1e6
}

/// The sums under the site file in force, which has the time zone and says which causes count for NER and blocking.
pub async fn sums(store: &Store, question: &Question) -> store::Result<Vec<Sums>> {
    let connection = &mut *store.connection().await?;
    let site = store::site::current(store, connection).await?;
    store::qos::sums(connection, &site, question).await
}

/// In the order of time and group. `with_load` adds the figures of load, and rows that have nothing else.
pub async fn measure(store: &Store, question: &Question, with_load: bool) -> store::Result<Vec<QosRow>> {
    let all = sums(store, question).await?;
    if !with_load {
        return Ok(all.iter().map(|sums| QosRow::new(sums, question.group_by)).collect());
    }
    // Time that has not come yet is not idle.
    let now = crate::now();
    let mut question = question.clone();
    if question.period.contains(&now) {
        question.period.end = now;
    }
    let connection = &mut *store.connection().await?;
    let site = store::site::current(store, connection).await?;
    let loads = store::qos::load(connection, &site, &question).await?;
    let mut all: BTreeMap<_, Sums> = all.into_iter().map(|sums| ((sums.time, sums.group.clone()), sums)).collect();
    for (time, group) in loads.keys().cloned() {
        all.entry((time, group.clone())).or_insert_with(|| Sums { time, group, ..Sums::default() });
    }
    let row = |(key, sums): (&_, &Sums)| {
        let load = loads.get(key).cloned().unwrap_or_default();
        QosRow::new(sums, question.group_by).with_load(&load, seconds(&question, sums.time, &site))
    };
    Ok(all.iter().map(row).collect())
}
