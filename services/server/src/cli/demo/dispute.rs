//! The demo's finished dispute, and a partner's files to try.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use billing::{Decimal, Month, Payer};
use cdr::Direction::Outgoing;
use cdr::{Record, Span};
use chrono::{Datelike, NaiveDate};
use futures_util::TryStreamExt;
use store::disputes::{DisputeChange, DisputeState, Happening};
use store::files::StoredFile;
use store::ledger::StoredAgreement;
use store::records::Filter;
use traffic::partner::{self, ListedCall};

use super::ledger::CLERK;
use crate::api::reconciliations::invoice;
use crate::app::App;
use crate::app::Example;
use crate::app::{compare_calls, make_pack};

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
    let (terms, version) = app.store.terms_of(agreement, month).await?;
    let (period, operator) = (month.period(terms.zone), &agreement.operator);
    let schedule = app.store.schedule(agreement, period.start..=period.end, version).await?;
    let filter = Filter {
        from: Some(period.start),
        to: Some(period.end),
        operator: Some(operator.clone()),
        direction: Some(Outgoing),
        ..Filter::default()
    };
    let mut records: Vec<Record> = crate::app::find_calls::scan(&app.store, &filter).try_collect().await?;
    records.retain(|record| {
        Payer::of(Outgoing, schedule.row_for(record, record.start(), &terms).map(|found| found.1)) == Payer::Us
    });
    let rate = |record: &Record| if BAD_DAYS.contains(&record.start().local(terms.zone).day()) { 0.3 } else { 0.0005 };
    let (mut list, mut days) =
        (format!("{}\r\n", style.headings), BTreeMap::<NaiveDate, (u64, Decimal, Decimal)>::new());
    for call in partner::list(&records, 1, rate).0 {
        writeln!(list, "{}\r", (style.row)(&call, (call.at + style.clock_offset).local(terms.zone)))?;
        let (a_number, b_number) = (Some(call.a_number.into()), Some(call.b_number.into()));
        let record = Record {
            a_number,
            b_number,
            answered_at: Some(call.at),
            duration_ms: 1000 * call.seconds,
            ..Record::default()
        };
        let day = days.entry(call.at.local(terms.zone).date()).or_default();
        let billed = schedule.charge(&record, &terms).map(|charge| (charge.seconds, charge.amount));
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

async fn work(
    app: &App,
    agreement: &StoredAgreement,
    month: Month,
    kind: &str,
    input: &impl serde::Serialize,
) -> Result<()> {
    let id = app.store.start_for_reconciliation(agreement, month, kind, CLERK, input).await?.id;
    app.new_job.notify_waiters();
    while store::jobs::is_running(&mut *app.store.connection().await?, id).await? {
        tokio::time::sleep(Duration::from_millis(200)).await;
    }
    Ok(())
}

pub async fn stage(app: &App, month: Month) -> Result<()> {
    let (store, direction) = (&app.store, Outgoing);
    let [usage_report, call_list] =
        their_files(app, &store.agreement("PASSAT", direction).await?, month, &CARRIER).await?;
    let _ = app.example.set(Example { operator: "PASSAT".to_owned(), direction, month, usage_report, call_list });

    let agreement = store.agreement("BURA", direction).await?;
    let [report, list] = their_files(app, &agreement, month, &CROATIAN).await?;
    let order =
        invoice::InvoiceOrder { reference: Some("1184-1-1".to_owned()), file: Some(report.id), ..Default::default() };
    invoice::check(store, &agreement, month, order, CLERK).await.map_err(|problem| anyhow!("{problem:?}"))?;
    let order = compare_calls::ComparisonOrder {
        files: vec![list.id],
        days: Vec::new(),
        corrections: None,
        tolerances: Default::default(),
    };
    let operator = || agreement.operator.clone();
    work(
        app,
        &agreement,
        month,
        compare_calls::KIND,
        &compare_calls::Input { operator: operator(), direction, month, order: Some(order) },
    )
    .await?;
    work(
        app,
        &agreement,
        month,
        make_pack::KIND,
        &make_pack::Input { operator: operator(), direction, month, claimed: None, due_on: None },
    )
    .await?;
    let claimed = store
        .reconciliation(&agreement, month)
        .await?
        .and_then(|found| found.dispute)
        .context("the dispute was not opened")?
        .claimed;
    store
        .change_dispute(
            &agreement,
            month,
            &DisputeChange { state: Some(DisputeState::Sent), ..Default::default() },
            CLERK,
        )
        .await?;
    let text = "They confirm a fault in their mediation on those three days, and keep a tenth of the claim.".to_owned();
    store.add_note(&agreement, month, Happening { author: CLERK, text, files: &[] }).await?;
    let settled = Some((claimed / Decimal::TEN).round_dp(2));
    Ok(store
        .change_dispute(
            &agreement,
            month,
            &DisputeChange { state: Some(DisputeState::Settled), settled, ..Default::default() },
            CLERK,
        )
        .await?)
}
