//! The demo's finished dispute, and a partner's files to try.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::time::Duration;

use anyhow::{Context, Result};
use billing::ledger::StoredAgreement;
use billing::ledger::disputes::{DisputeChange, DisputeState};
use billing::{Decimal, Month, Payer};
use cdr::Direction::Outgoing;
use cdr::{Record, Span};
use chrono::{Datelike, NaiveDate};
use futures_util::TryStreamExt;
use model::files::StoredFile;
use store::jobs::Job;
use store::ledger::agreements;
use store::records::Filter;
use traffic::partner::{self, ListedCall};

use super::ledger::CLERK;
use crate::app::reconcile::check_invoice::{self, InvoiceRequest};
use crate::app::reconcile::compare_calls::{self, ComparisonRequest};
use crate::app::reconcile::make_pack::{self, PackRequest};
use crate::app::reconcile::{change_dispute, stored};
use crate::app::{App, Example, raters};

/// The days of the month on which a partner's switch went wrong.
const BAD_DAYS: [u32; 3] = [9, 10, 17];

/// A partner's way of writing its list.
struct Style {
    name: &'static str,
    headings: &'static str,
    clock_offset: Span,
    row: fn(&ListedCall, chrono::NaiveDateTime) -> String,
}

const CROATIAN: Style = Style {
    name: "specifikacija prometa",
    headings: "A-broj;B-broj;Datum početka;Vrijeme početka;Trajanje",
    clock_offset: Span::secs(47),
    row: |call, at| {
        let [a, b] = [&call.a_number, &call.b_number].map(|number| number.replace("+385", "0").replace('+', "00"));
        let seconds = call.seconds;
        format!(
            "{a};{b};{};{:02}:{:02}:{:02}",
            at.format("%d.%m.%Y.;%H:%M:%S"),
            seconds / 3600,
            seconds / 60 % 60,
            seconds % 60
        )
    },
};

const CARRIER: Style = Style {
    name: "call details",
    headings: "Connect Time,CLI,Dialled Number,Billed Seconds",
    clock_offset: Span::secs(-12),
    row: |call, at| {
        let hidden = call.a_number.get(1..call.a_number.len().saturating_sub(3)).unwrap_or_default();
        format!(
            "{},{hidden}XXX,7701#{},{}",
            at.format("%m/%d/%Y %I:%M:%S %p"),
            call.b_number.trim_start_matches('+'),
            call.seconds
        )
    },
};

/// Their usage report and their call list.
async fn their_files(app: &App, agreement: &StoredAgreement, month: Month, style: &Style) -> Result<[StoredFile; 2]> {
    let rater = raters::of_month(&app.store, agreement, month, Span(0), None).await?.0;
    let terms = rater.terms();
    let period = month.period(terms.zone);
    let operator = &agreement.operator;
    let filter = Filter {
        from: Some(period.start),
        to: Some(period.end),
        operator: Some(operator.clone()),
        direction: Some(Outgoing),
        ..Filter::default()
    };
    let mut records: Vec<Record> = crate::app::find_calls::scan(&app.store, &filter).try_collect().await?;
    records.retain(|record| rater.find(record).is_none_or(|rate| rate.payer == Payer::Us));
    let rate = |record: &Record| if BAD_DAYS.contains(&record.start().local(terms.zone).day()) { 0.3 } else { 0.0005 };
    let mut list = format!("{}\r\n", style.headings);
    let mut days = BTreeMap::<NaiveDate, (u64, Decimal, Decimal)>::new();
    for call in partner::list(&records, 1, rate).0 {
        writeln!(list, "{}\r", (style.row)(&call, (call.at + style.clock_offset).local(terms.zone)))?;
        let record = Record {
            a_number: Some(call.a_number.into()),
            b_number: Some(call.b_number.into()),
            answered_at: Some(call.at),
            duration_ms: 1000 * call.seconds,
            ..Record::default()
        };
        let day = days.entry(call.at.local(terms.zone).date()).or_default();
        let billed = rater.charge(&record).map(|charge| (charge.cost.seconds, charge.cost.amount.amount));
        let (seconds, amount) = billed.unwrap_or((call.seconds.into(), Decimal::ZERO));
        *day = (day.0 + 1, day.1 + seconds, day.2 + amount);
    }
    let mut report = "Date,Calls,Minutes,Amount (EUR)\r\n".to_owned();
    for (day, (calls, seconds, amount)) in days {
        writeln!(report, "{day},{calls},{},{}\r", (seconds / Decimal::from(60)).round_dp(2), amount.round_dp(2))?;
    }
    let add = async |what: &str, text: &str| {
        store::files::add(
            &mut *app.store.connection().await?,
            &format!("{operator} {what} {month}.csv"),
            text.as_bytes(),
            CLERK,
        )
        .await
    };
    Ok([add("usage report", &report).await?, add(style.name, &list).await?])
}

async fn finish(app: &App, job: Job) -> Result<()> {
    while store::jobs::is_running(&mut *app.store.connection().await?, job.id).await? {
        tokio::time::sleep(Duration::from_millis(200)).await;
    }
    Ok(())
}

pub async fn stage(app: &App, month: Month) -> Result<()> {
    let carrier = agreements::find(&mut *app.store.connection().await?, "PASSAT", Outgoing).await?;
    let [usage_report, call_list] = their_files(app, &carrier, month, &CARRIER).await?;
    let _ =
        app.example.set(Example { operator: carrier.operator, direction: Outgoing, month, usage_report, call_list });

    let agreement = &agreements::find(&mut *app.store.connection().await?, "BURA", Outgoing).await?;
    let [report, list] = their_files(app, agreement, month, &CROATIAN).await?;
    let totals = InvoiceRequest { reference: Some("1184-1-1".to_owned()), file: Some(report.id), ..Default::default() };
    check_invoice::run(app, agreement, month, totals, CLERK).await?;
    let calls = ComparisonRequest { files: vec![list.id], ..Default::default() };
    finish(app, compare_calls::start(app, agreement, month, Some(calls), CLERK).await?).await?;
    finish(app, make_pack::start(app, agreement, month, PackRequest::default(), CLERK).await?).await?;
    let dispute = stored::get(app, agreement, month).await?.and_then(|found| found.dispute);
    let claimed = dispute.context("the dispute was not opened")?.claimed;

    let send = DisputeChange { state: Some(DisputeState::Sent), ..Default::default() };
    change_dispute::run(app, agreement, month, &send, CLERK).await?;
    let text = "They confirm a fault in their mediation on those three days, and keep a tenth of the claim.".to_owned();
    change_dispute::add_note(app, agreement, month, text, CLERK).await?;
    let settled = Some((claimed / Decimal::TEN).round_dp(2));
    let settle = DisputeChange { state: Some(DisputeState::Settled), settled, ..Default::default() };
    Ok(change_dispute::run(app, agreement, month, &settle, CLERK).await?)
}
