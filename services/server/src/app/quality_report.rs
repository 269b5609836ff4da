//! Gathering a month's quality report for one operator.

use billing::Month;
use cdr::Site;
use model::qos::{GroupBy, Step};
use store::Store;
use store::qos::Question;
use store::records::Filter;

use super::Result;
use crate::links;
use crate::quality::figures::Figure;
use crate::quality::measure;
use crate::quality::report::{QualityReport, QualityTargets, ReportedFigure};

const MAX_CAUSES: usize = 12;

pub async fn run(store: &Store, site: &Site, operator: &str, month: Month) -> Result<QualityReport> {
    let period = month.period(site.timezone());
    let now = crate::now();
    let filter = Filter { operator: Some(operator.to_owned()), ..Filter::default() };
    let all = Question { period: period.clone(), group_by: GroupBy::Total, step: None, filter };
    let [directions, days] = [(GroupBy::Direction, None), (GroupBy::Total, Some(Step::Day))]
        .map(|(group_by, step)| Question { group_by, step, ..all.clone() });
    let (by_direction, mut both, days) =
        tokio::try_join!(measure(store, &directions, true), measure(store, &all, true), measure(store, &days, true))?;
    let both = both.pop();
    let targets = QualityTargets::of(store, operator).await?;
    let reported = |&figure: &Figure| ReportedFigure::new(figure, &targets, &by_direction, both.as_ref());
    let mut causes = store::qos::causes(&mut *store.connection().await?, &all, 10 * MAX_CAUSES).await?;
    causes.retain(|cause| !cause.answered);
    causes.truncate(MAX_CAUSES);
    let past = period.start..period.end.min(now).max(period.start);
    let links = links::by_operator(store, site, &past).await?.remove(operator).unwrap_or_default();
    let blind = store::health::blind_times(&mut *store.connection().await?, &past, now).await?.into_iter();
    Ok(QualityReport {
        operator: operator.to_owned(),
        month,
        from: period.start,
        to: period.end,
        is_partial: now < period.end,
        figures: Figure::ALL.iter().filter(|figure| figure.is_reported()).map(reported).collect(),
        busy_hour_start: both.as_ref().and_then(|row| row.busy_hour_start),
        days,
        causes,
        links,
        blind_s: blind.map(|time| (time.to.min(past.end) - time.from.max(past.start)).whole_millis() / 1000).sum(),
    })
}
