//! Statements: worked out from the totals while a month is open, and read back once it is closed.

use std::collections::BTreeSet;

use billing::statement::{self, Account, Balance, Entry, Sum, Usage, UsageLine};
use billing::{Decimal, Month, Payer, Terms};
use cdr::{Direction, Site, Timestamp};
use serde::{Deserialize, Serialize};
use sqlx::{PgConnection, Row};
use utoipa::ToSchema;

use super::{
    Doubt, IssuedInvoice, Rerating, StoredAgreement, adjustments, agreements, closing, doubts, invoices, prices, rating,
};
use crate::db::{Result, Store, json, storable, word};

/// The calls that this operator sent through us to another one.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Transit {
    /// The operator that they went on to.
    pub onward: String,
    /// What this operator pays us for the priced ones.
    pub charged: Sum,
    pub charged_currency: Option<String>,
    /// What we pay the onward operator for the priced ones.
    pub cost: Sum,
    pub cost_currency: Option<String>,
    /// Null unless both sides have priced calls, in one currency. It is incomplete while their numbers differ.
    pub margin: Option<Decimal>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Closing {
    pub at: Timestamp,
    pub by: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Statement {
    pub operator: String,
    pub month: Month,
    /// Null while the month is open.
    pub closed: Option<Closing>,
    pub balances: Vec<Balance>,
    pub accounts: Vec<Account>,
    pub transit: Vec<Transit>,
    /// Of a closed month, those that it was closed with.
    pub doubts: Vec<Doubt>,
}

/// A statement, and what stands around it now.
#[derive(Debug, Serialize, ToSchema)]
pub struct StatementView {
    #[serde(flatten)]
    pub statement: Statement,
    /// Changes with any figure or doubt. Give it when closing, to close only what you have seen.
    pub fingerprint: String,
    /// Why the month cannot be closed yet.
    pub obstacles: Vec<closing::Obstacle>,
    /// This operator's calls, of any month, that have just come and are not yet priced.
    pub queued_calls: i64,
    pub reratings: Vec<Rerating>,
    /// With their credit notes.
    pub invoices: Vec<IssuedInvoice>,
    /// The late and corrected records of this closed month that are on no closed statement or credit note yet.
    pub late: Vec<LateRecords>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct LateRecords {
    pub direction: Direction,
    pub payer: Payer,
    pub currency: String,
    #[serde(flatten)]
    pub sum: Sum,
}

impl Statement {
    pub(super) fn fingerprint(&self) -> String {
        let figures = serde_json::to_vec(&(&self.accounts, &self.doubts)).unwrap_or_default();
        format!("{:016x}", xxhash_rust::xxh3::xxh3_64(&figures))
    }
}

pub(crate) async fn frozen(connection: &mut PgConnection, operator: &str, month: Month) -> Result<Option<Statement>> {
    let select =
        sqlx::query("SELECT document FROM statements WHERE operator = $1 AND month = $2").bind(storable(operator));
    select.bind(month.first_day()).fetch_optional(connection).await?.map(|row| json(&row, "document")).transpose()
}

async fn usage(
    connection: &mut PgConnection,
    agreement: &StoredAgreement,
    payer: Payer,
    month: Month,
    terms: &Terms,
) -> Result<Option<Usage>> {
    let mut rows = Vec::new();
    for key in ["destination, band, origin, rate, setup_fee", "day, point"] {
        let select = format!(
            "SELECT {key}, sum(calls)::bigint AS calls, sum(seconds) AS seconds, sum(amount) AS amount FROM price_totals
             WHERE (month, agreement) = ($1, $2) AND payer = $3 AND calls > 0 GROUP BY {key}"
        );
        rows.push(
            sqlx::query(&select)
                .bind(month.first_day())
                .bind(agreement.id)
                .bind(payer.as_str())
                .fetch_all(&mut *connection)
                .await?,
        );
    }
    let lines = rows[0]
        .iter()
        .map(|row| Ok(UsageLine { item: prices::item(row)?, sum: super::sum(row)? }))
        .collect::<Result<Vec<_>>>()?;
    let days = rows[1]
        .iter()
        .map(|row| Ok((row.try_get("day")?, row.try_get("point")?, super::sum(row)?)))
        .collect::<Result<Vec<_>>>()?;
    Ok((!lines.is_empty()).then(|| Usage::new(agreement.direction, month, terms, lines, &days)))
}

async fn transit(connection: &mut PgConnection, operator: &str, month: Month) -> Result<Vec<Transit>> {
    let select = sqlx::query(
        "SELECT CASE direction WHEN 'incoming' THEN transit ELSE operator END AS onward, direction, settings ->> 'currency' AS currency,
             sum(calls)::bigint AS calls, sum(seconds) AS seconds,
             sum(CASE WHEN (direction = 'incoming') = (payer = 'them') THEN amount ELSE -amount END) AS amount
         FROM price_totals JOIN agreements ON id = agreement WHERE month = $1 AND transit <> '' AND calls > 0
         AND CASE direction WHEN 'incoming' THEN operator ELSE transit END = $2 GROUP BY 1, 2, 3 ORDER BY 1, 2",
    );
    let mut lines: Vec<Transit> = Vec::new();
    for row in select.bind(month.first_day()).bind(storable(operator)).fetch_all(connection).await? {
        let onward: String = row.try_get("onward")?;
        let mut line = lines.pop_if(|line| line.onward == onward).unwrap_or(Transit { onward, ..Transit::default() });
        let side = (super::sum(&row)?, row.try_get("currency")?);
        match word(&row, "direction", Direction::from_word)? {
            Direction::Incoming => (line.charged, line.charged_currency) = side,
            _ => (line.cost, line.cost_currency) = side,
        }
        line.margin = (line.charged_currency == line.cost_currency).then(|| line.charged.amount - line.cost.amount);
        lines.push(line);
    }
    Ok(lines)
}

pub(super) async fn open(
    connection: &mut PgConnection,
    operator: &str,
    month: Month,
    agreements: &[StoredAgreement],
    site: &Site,
) -> Result<Statement> {
    let (mut entries, reach) = (Vec::new(), adjustments::reach(connection, operator, month).await?);
    for agreement in agreements {
        let (terms, waiting) =
            (agreement.settings.terms(site), adjustments::waiting(connection, agreement, reach, month).await?);
        for &payer in Payer::ALL {
            let adjustments = waiting.iter().filter(|line| line.0 == payer).map(|line| line.1.clone()).collect();
            let usage = usage(connection, agreement, payer, month, &terms).await?;
            entries.push(Entry {
                agreement: &agreement.settings,
                direction: agreement.direction,
                payer,
                usage,
                adjustments,
            });
        }
    }
    let accounts = statement::accounts(entries);
    Ok(Statement {
        operator: operator.to_owned(),
        month,
        closed: None,
        balances: statement::balances(&accounts),
        accounts,
        transit: transit(connection, operator, month).await?,
        doubts: doubts::of_month(connection, operator, month, agreements, site).await?,
    })
}

impl Store {
    pub async fn statement(&self, operator: &str, month: Month, now: Timestamp) -> Result<StatementView> {
        let connection = &mut *self.snapshot().await?;
        let (site, agreements) =
            (crate::site::current(self, connection).await?, agreements::list(connection, Some(operator)).await?);
        let ((queued_calls, reratings), mut late) = (rating::waiting(connection, Some(operator)).await?, Vec::new());
        let (statement, obstacles) = if let Some(statement) = frozen(connection, operator, month).await? {
            for agreement in &agreements {
                let waiting = adjustments::waiting(connection, agreement, month, month)
                    .await?
                    .into_iter()
                    .filter(|line| line.1.id.is_none());
                let (direction, currency) = (agreement.direction, &agreement.settings.currency);
                late.extend(waiting.map(|(payer, line)| LateRecords {
                    direction,
                    payer,
                    currency: currency.clone(),
                    sum: line.sum,
                }));
            }
            (statement, Vec::new())
        } else {
            let statement = open(connection, operator, month, &agreements, &site).await?;
            let work = (&reratings[..], crate::site::pending(connection).await?);
            let obstacles = closing::obstacles(&statement, &agreements, work, &site, now);
            (statement, obstacles)
        };
        let invoices = invoices::of_month(connection, operator, month).await?;
        Ok(StatementView {
            fingerprint: statement.fingerprint(),
            statement,
            obstacles,
            queued_calls,
            reratings,
            invoices,
            late,
        })
    }

    /// The latest month before `before` in which an agreement has answered calls, else the earliest that has any.
    pub async fn latest_month(
        &self,
        agreement: &StoredAgreement,
        terms: &Terms,
        before: Month,
    ) -> Result<Option<Month>> {
        const OWN: &str = "FROM rollups WHERE operator = $1 AND direction = $2 AND answered AND attempts > 0";
        let select =
            format!("SELECT coalesce((SELECT max(quarter) {OWN} AND quarter < $3), (SELECT min(quarter) {OWN}))");
        let select = sqlx::query_scalar(&select).bind(&agreement.operator).bind(agreement.direction.as_str());
        let quarter: Option<chrono::DateTime<chrono::Utc>> =
            select.bind(before.period(terms.zone).start.utc()).fetch_one(self.pool()).await?;
        Ok(quarter.map(|quarter| Month::at(quarter.into(), terms.zone)))
    }

    pub async fn closed_months(&self, operator: &str) -> Result<BTreeSet<Month>> {
        let select = sqlx::query_scalar("SELECT month FROM statements WHERE operator = $1").bind(storable(operator));
        Ok(select.fetch_all(self.pool()).await?.into_iter().map(Month::of).collect())
    }
}
