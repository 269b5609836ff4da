//! The calls behind a statement: as a page, and as a usage report.

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::response::Response;
use billing::statement::Sum;
use billing::{Decimal, Item, Month, Payer, TimeBand};
use cdr::Direction;
use chrono::NaiveDate;
use chrono_tz::Tz;
use serde::{Deserialize, Serialize};
use sheets::write::{Column, Value, Workbook, csv_row};
use store::books::{PricedCall, PricedCalls, Selection, Statement, StoredAgreement};
use store::records::Cursor;
use utoipa::{IntoParams, ToSchema};

use super::StatementPath;
use crate::api::calls::{Call, Paging};
use crate::api::problem::{Answer, Problem};
use crate::api::{App, download};

const CALLS_IN_A_READ: usize = 2000;
/// Beyond this, a workbook takes minutes to write and to open.
const MAX_WORKBOOK_CALLS: i64 = 5_000_000;
/// The nine billing columns first. New ones are only ever added at the end.
const COLUMNS: [Column; 22] = [
    ("point", 10),
    ("a_number", 16),
    ("b_number", 16),
    ("outgoing_route", 15),
    ("incoming_route", 15),
    ("operator", 10),
    ("start_date", 11),
    ("start_time", 10),
    ("duration_s", 11),
    ("id", 38),
    ("direction", 10),
    ("payer", 7),
    ("destination", 28),
    ("band", 8),
    ("origin", 8),
    ("rate", 10),
    ("setup_fee", 10),
    ("billed_seconds", 15),
    ("amount", 12),
    ("currency", 9),
    ("timezone", 16),
    ("corrects_month", 15),
];

/// Each is as the statement spells it. An empty text selects the calls that have none.
#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Figure {
    payer: Option<Payer>,
    destination: Option<String>,
    band: Option<String>,
    origin: Option<String>,
    point: Option<String>,
    day: Option<NaiveDate>,
    rate: Option<Decimal>,
    setup_fee: Option<Decimal>,
    /// The operator on the other leg of transit calls.
    transit: Option<String>,
    /// In place of the month's own calls, the late and corrected records of this month that the statement takes.
    late_of: Option<Month>,
}

impl From<Figure> for Selection {
    fn from(
        Figure { payer, destination, band, origin, point, day, rate, setup_fee, transit, late_of }: Figure,
    ) -> Self {
        Self { payer, destination, band, origin, point, transit, rate, setup_fee, day, late_of }
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct OneDirection {
    direction: Direction,
}

#[derive(Serialize, ToSchema)]
pub struct BilledCall {
    call: Call,
    payer: Payer,
    /// Null for a late or corrected record, whose seconds and amount are differences.
    item: Option<Item>,
    seconds: Decimal,
    amount: Decimal,
}

#[derive(Serialize, ToSchema)]
pub struct BilledCallPage {
    /// Of all pages.
    total: Sum,
    currency: String,
    rows: Vec<BilledCall>,
    /// Null on the last page.
    next_cursor: Option<String>,
}

/// List the calls behind a figure of a statement.
///
/// They add up to that figure exactly. A closed month gives its records as they were when it was closed.
#[utoipa::path(
    get, path = "/api/v1/statements/{operator}/{month}/calls", tag = "Statements", params(StatementPath, OneDirection, Figure, Paging),
    security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "The oldest first.", body = BilledCallPage)),
)]
pub async fn statement_calls(
    State(app): State<App>,
    Path(path): Path<StatementPath>,
    Query(one): Query<OneDirection>,
    Query(figure): Query<Figure>,
    Query(paging): Query<Paging>,
) -> Answer<Json<BilledCallPage>> {
    let (agreement, (after, limit)) = (app.store.agreement(&path.operator, one.direction).await?, paging.resolve()?);
    let mut calls = app.store.priced_calls(&agreement, path.month, figure.into()).await?;
    let (total, (rows, next)) = (calls.total().await?, calls.page(after, limit).await?);
    let billed = |PricedCall { record, payer, item, seconds, amount }| BilledCall {
        call: record.into(),
        payer,
        item,
        seconds,
        amount,
    };
    let (rows, next_cursor) = (rows.into_iter().map(billed).collect(), next.map(|cursor| cursor.to_string()));
    Ok(Json(BilledCallPage { total, currency: agreement.settings.currency, rows, next_cursor }))
}

#[derive(Clone, Copy, Default, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum UsageFormat {
    #[default]
    Csv,
    Xlsx,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Report {
    format: Option<UsageFormat>,
    /// By default both.
    direction: Option<Direction>,
}

/// One run of calls in a report.
struct Part {
    agreement: StoredAgreement,
    zone: Tz,
    selection: Selection,
}

/// Reads the parts one after another.
struct Reader {
    calls: PricedCalls,
    parts: std::vec::IntoIter<Part>,
    reading: Option<(Part, Option<Cursor>)>,
}

impl Reader {
    /// Gives `write` the next rows. Returns `false` at the end.
    async fn read(
        &mut self,
        mut write: impl FnMut(&mut dyn Iterator<Item = Value<'_>>) -> Result<(), sheets::Error>,
    ) -> Answer<bool> {
        let Some((part, after)) = self.reading.take().or_else(|| Some((self.parts.next()?, None))) else {
            return Ok(false);
        };
        self.calls.select(&part.agreement, part.selection.clone());
        let ((calls, next), late_of) =
            (self.calls.page(after, CALLS_IN_A_READ).await?, part.selection.late_of.map(|month| month.to_string()));
        for PricedCall { record, payer, item, seconds, amount } in &calls {
            let (start, id, item) = (record.start().local(part.zone), record.id.to_string(), item.as_ref());
            let texts = [
                &record.point,
                &record.a_number,
                &record.b_number,
                &record.outgoing_route,
                &record.incoming_route,
                &record.operator,
            ];
            let rest = [
                Value::Date(start.date()),
                Value::Time(start.time()),
                Value::Number(record.talk_ms().div_ceil(1000).into()),
                Value::Text(&id),
                record.direction.as_str().into(),
                payer.as_str().into(),
                item.map(|item| &*item.destination).into(),
                item.and_then(|item| item.band).map(TimeBand::as_str).into(),
                item.and_then(|item| item.origin.as_deref()).into(),
                item.map(|item| item.rate).into(),
                item.map(|item| item.setup_fee).into(),
                Value::Number(*seconds),
                Value::Number(*amount),
                Value::Text(&part.agreement.settings.currency),
                part.zone.name().into(),
                late_of.as_deref().into(),
            ];
            write(&mut texts.into_iter().map(|text| text.as_deref().into()).chain(rest))?;
        }
        self.reading = next.map(|cursor| (part, Some(cursor)));
        Ok(true)
    }
}

/// Each agreement's own calls, and then the late records of earlier months, unless `selection` is narrower.
async fn parts(
    app: &App,
    statement: &Statement,
    direction: Option<Direction>,
    selection: &Selection,
) -> Answer<Vec<Part>> {
    let (site, mut parts) = (app.store.site().await?, Vec::new());
    let is_wanted = |agreement: &StoredAgreement| {
        agreement.operator == statement.operator && direction.is_none_or(|wanted| wanted == agreement.direction)
    };
    for agreement in app.store.agreements().await?.into_iter().filter(is_wanted) {
        let usage = statement
            .accounts
            .iter()
            .flat_map(|account| &account.usage)
            .find(|usage| usage.direction == agreement.direction);
        let zone = usage.and_then(|usage| usage.timezone.parse().ok()).unwrap_or(agreement.settings.terms(&site).zone);
        let adjustments = statement.accounts.iter().flat_map(|account| &account.adjustments);
        let is_whole = *selection == Selection { payer: selection.payer, ..Selection::default() };
        let late = adjustments
            .filter(|line| is_whole && line.direction == agreement.direction)
            .filter_map(|line| line.for_month);
        for late_of in [selection.late_of].into_iter().chain(late.map(Some).collect::<std::collections::BTreeSet<_>>())
        {
            parts.push(Part {
                agreement: agreement.clone(),
                zone,
                selection: Selection { late_of, ..selection.clone() },
            });
        }
    }
    Ok(parts)
}

/// Download a usage report.
///
/// One row for each priced call: the nine billing columns, with the start in the agreement's time zone, and then
/// the price. Late and corrected records of earlier months follow, with their differences. `payer=them` gives the
/// calls of our invoice. The report of a closed month never changes.
#[utoipa::path(
    get, path = "/api/v1/statements/{operator}/{month}/usage", tag = "Statements", params(StatementPath, Report, Figure),
    security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "CSV, or a workbook of up to 5 million calls.", body = String, content_type = "text/csv")),
)]
pub async fn usage_report(
    State(app): State<App>,
    Path(path): Path<StatementPath>,
    Query(report): Query<Report>,
    Query(figure): Query<Figure>,
) -> Answer<Response> {
    let StatementPath { operator, month } = path;
    let statement = app.store.statement(&operator, month, crate::now()).await?.statement;
    let parts = parts(&app, &statement, report.direction, &figure.into()).await?;
    let first = parts
        .first()
        .ok_or_else(|| store::Error::Missing(format!("there is no agreement with {}", cdr::text::quoted(&operator))))?;
    let (mut calls, mut count) = (app.store.priced_calls(&first.agreement, month, Selection::default()).await?, 0);
    for part in &parts {
        calls.select(&part.agreement, part.selection.clone());
        count += calls.total().await?.calls;
    }
    let (mut reader, name) =
        (Reader { calls, parts: parts.into_iter(), reading: None }, format!("usage_{operator}_{month}"));
    if let UsageFormat::Csv = report.format.unwrap_or_default() {
        return download::streamed(&format!("{name}.csv"), |mut sink| async move {
            csv_row(&mut sink.text, COLUMNS.map(|(heading, _)| heading.into()));
            while reader
                .read(|row| {
                    csv_row(&mut sink.text, row);
                    Ok(())
                })
                .await?
            {
                sink.flow().await?;
            }
            Ok(sink)
        })
        .await;
    }
    if count > MAX_WORKBOOK_CALLS {
        return Err(Problem::unprocessable(format!(
            "a workbook holds up to {MAX_WORKBOOK_CALLS} calls; take CSV, or one day"
        )));
    }
    let (_place, mut book) = (download::place()?, Workbook::default());
    book.table("Calls", &COLUMNS)?;
    while reader.read(|row| book.row(row)).await? {}
    Ok(download::attachment(&format!("{name}.xlsx"), tokio::task::block_in_place(|| book.finish())?))
}
