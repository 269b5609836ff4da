//! The quality figures: their values, their definitions, and the monthly report.

pub mod figures;
pub mod files;
pub mod report;
mod row;

use std::collections::BTreeMap;

use cdr::{Site, Timestamp};
use store::Store;
use store::qos::{Question, Step, Sums};

pub use row::QosRow;

/// The seconds of the question's period that lie in the step that starts at `time`.
fn seconds(question: &Question, time: Option<Timestamp>, site: &Site) -> f64 {
    let (period, zone) = (&question.period, site.timezone());
    let end = time.zip(question.step).map_or(period.end, |(start, step)| match step {
        Step::Day => Timestamp::of_local((start.local(zone).date() + chrono::Days::new(1)).into(), zone),
        step => start + step.length(),
    });
    (end.min(period.end) - time.map_or(period.start, |start| start.max(period.start))).0 as f64 / 1e6
}

/// In the order of time and group. `with_load` adds the figures of load, and rows that have nothing else.
pub async fn measure(store: &Store, question: &Question, with_load: bool) -> store::Result<Vec<QosRow>> {
    let all = store.qos(question).await?;
    if !with_load {
        return Ok(all.iter().map(|sums| QosRow::new(sums, question.group_by)).collect());
    }
    // Time that has not come yet is not idle.
    let (now, mut question) = (crate::now(), question.clone());
    if question.period.contains(&now) {
        question.period.end = now;
    }
    let (site, loads) = (store.site().await?, store.load(&question).await?);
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
