//! One month's statements of all operators.

use std::collections::BTreeSet;

use billing::documents::InvoiceKind;
use billing::statement::{self, Balance, Closing, Warning};
use billing::{Decimal, Month};
use cdr::{Span, Timestamp};
use futures_util::{StreamExt, TryStreamExt, stream};
use serde::Serialize;
use store::ledger::agreements;
use utoipa::ToSchema;

use super::show_statement::{self, StatementView};
use super::{App, Result};

/// This many statements are worked out side by side, each on a connection of its own.
const AT_ONCE: usize = 3;

#[derive(Serialize, ToSchema)]
pub struct StatementSummary {
    operator: String,
    has_agreement: bool,
    closed: Option<Closing>,
    /// The priced ones, in both directions.
    calls: i64,
    seconds: Decimal,
    balances: Vec<Balance>,
    #[serde(rename = "doubts")]
    warnings: Vec<Warning>,
    /// The numbers of its invoices and credit notes.
    invoices: Vec<String>,
    /// Those of them that are credit notes.
    credit_notes: Vec<String>,
}

#[derive(Serialize, ToSchema)]
pub struct StatementList {
    month: Month,
    /// From the first month with calls to the present one.
    months: Vec<Month>,
    rows: Vec<StatementSummary>,
    /// Over all operators.
    balances: Vec<Balance>,
}

/// Without a month it takes the latest that has ended and has calls, else the present one.
pub async fn run(app: &App, month: Option<Month>, now: Timestamp) -> Result<StatementList> {
    let site = app.site().await?;
    let agreements = agreements::list(&mut *app.store.connection().await?, None).await?;
    let month_at = |time: Timestamp| Month::at(time, site.timezone());
    let present = month_at(now);
    let extent = store::records::extent(&mut *app.store.connection().await?).await?;
    let [first, last] = extent.map_or([present; 2], |(from, to)| [from, to - Span(1)].map(month_at));
    let month = month.unwrap_or(if first < present { last.min(present.previous()) } else { present });
    let months = std::iter::successors(Some(first.min(present)), |month| (*month < present).then(|| month.next()));

    let with_agreement: BTreeSet<&str> = agreements.iter().map(|agreement| &*agreement.operator).collect();
    let mut operators = with_agreement.clone();
    operators.extend(site.operators().iter().map(|operator| &*operator.code));
    let work: Vec<_> = operators.iter().map(|operator| show_statement::run(app, operator, month, now)).collect();
    let views: Vec<StatementView> = stream::iter(work).buffered(AT_ONCE).try_collect().await?;
    let balances = statement::balances(views.iter().flat_map(|view| &view.statement.accounts));
    let summary = |StatementView { statement, invoices, .. }| {
        let totals = || statement.accounts.iter().flat_map(|account| &account.usage).map(|usage| usage.total);
        StatementSummary {
            has_agreement: with_agreement.contains(&*statement.operator),
            calls: totals().map(|sum| sum.calls).sum(),
            seconds: totals().map(|sum| sum.seconds).sum(),
            operator: statement.operator,
            closed: statement.closed,
            balances: statement.balances,
            warnings: statement.warnings,
            credit_notes: invoices
                .iter()
                .filter(|it| it.invoice.kind == InvoiceKind::CreditNote)
                .map(|it| it.invoice.number.clone())
                .collect(),
            invoices: invoices.into_iter().map(|issued| issued.invoice.number).collect(),
        }
    };
    Ok(StatementList { month, months: months.collect(), rows: views.into_iter().map(summary).collect(), balances })
}
