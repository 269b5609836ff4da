//! Making the interconnect test report from an operator's stored calls.

use std::ops::Range;

use cdr::numbers::Mask;
use cdr::{Site, Timestamp};
use futures_util::TryStreamExt;
use model::qos::GroupBy;
use store::Store;
use store::qos::Question;
use store::records::Filter;

use super::{Result, find_calls};
use crate::interop::TestReport;
use crate::quality;

/// A test report reads each of its calls, so their number is limited.
pub const MAX_CALLS: u64 = 500_000;

/// The range has this many calls, which is more than [`MAX_CALLS`].
pub struct TooManyCalls(pub u64);

/// `mask` is that of whoever reads the report.
pub async fn run(
    store: &Store,
    site: &Site,
    operator: &str,
    period: Range<Timestamp>,
    mask: Option<Mask>,
) -> Result<Result<TestReport, TooManyCalls>> {
    let filter = Filter { operator: Some(operator.to_owned()), ..Filter::during(&period) };
    let question = Question { period: period.clone(), group_by: GroupBy::Total, step: None, filter };
    if let Some(all) = quality::sums(store, &question).await?.iter().find(|all| all.attempts > MAX_CALLS) {
        return Ok(Err(TooManyCalls(all.attempts)));
    }
    store::archive::refuse(&find_calls::archived_days(store, &period).await?)?;
    let mut report = TestReport::new(operator.to_owned(), period);
    let mut records = find_calls::scan(store, &question.filter);
    while let Some(mut record) = records.try_next().await? {
        if let Some(mask) = mask {
            // The report has to judge the whole numbers. It shows only the Call-ID and what the findings say.
            let mut masked = record.clone();
            mask.record(&mut masked);
            record.call_id = masked.call_id;
            record.detail.findings = masked.detail.findings;
        }
        report.add(&record, site);
    }
    Ok(Ok(report))
}
