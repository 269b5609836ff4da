//! Closing a month: one transaction freezes the statement and issues its invoices. Then it is sealed.

use billing::invoice::Invoice;
use billing::statement::Account;
use billing::{Month, Payer};
use cdr::{Site, Timestamp};
use chrono::{DateTime, Utc};
use sqlx::types::Json;

use super::{
    Closing, Rerating, Statement, StoredAgreement, adjustments, agreements, invoices, rating, statements, tariffs,
};
use crate::archive;
use crate::db::{Error, Lock, Result, Store, storable_json};
use crate::site::{self, Reassignment};

cdr::words! {
    ObstacleKind {
        NoAgreement = "no_agreement",
        NotEnded = "not_ended",
        Rerating = "rerating",
        InvoiceDetails = "invoice_details",
    }
}

#[derive(Debug, serde::Serialize, utoipa::ToSchema)]
pub struct Obstacle {
    pub kind: ObstacleKind,
    /// With its remedy.
    pub text: String,
}

/// The accounts that get an invoice, each with the agreement that has its details.
fn receivable<'a>(
    statement: &'a Statement,
    agreements: &'a [StoredAgreement],
) -> impl Iterator<Item = (&'a Account, &'a StoredAgreement)> {
    let accounts =
        statement.accounts.iter().filter(|account| account.payer == Payer::Them && !account.subtotal.is_zero());
    accounts.filter_map(|account| {
        Some((account, agreements.iter().find(|agreement| agreement.direction == account.direction)?))
    })
}

pub(super) fn obstacles(
    statement: &Statement,
    agreements: &[StoredAgreement],
    (reratings, reassignment): (&[Rerating], Option<Reassignment>),
    site: &Site,
    now: Timestamp,
) -> Vec<Obstacle> {
    let (Statement { operator, month, .. }, mut obstacles) = (statement, Vec::new());
    let mut note = |kind: ObstacleKind, text: String| obstacles.push(Obstacle { kind, text });
    match agreements.iter().map(|agreement| month.period(agreement.settings.terms(site).zone).end).max() {
        None => note(ObstacleKind::NoAgreement, format!("There is no agreement with {operator}. Make one first.")),
        Some(end) if now < end => note(ObstacleKind::NotEnded, format!("{} has not ended yet.", month.name())),
        Some(end) if reratings.iter().any(|rerating| rerating.done_until < end) => {
            note(ObstacleKind::Rerating, "Its calls are being priced again. Wait until that is done.".to_owned());
        }
        Some(end) if reassignment.is_some_and(|work| work.done_until < end) => {
            let text = "Its calls are being assigned again by a new site file. Wait until that is done.";
            note(ObstacleKind::Rerating, text.to_owned());
        }
        Some(_) => {}
    }
    for (_, StoredAgreement { settings, direction, .. }) in receivable(statement, agreements) {
        if !settings.ours.is_complete() || !settings.theirs.is_complete() {
            note(
                ObstacleKind::InvoiceDetails,
                format!(
                    "The invoice needs both parties' names and countries. Add them to the agreement for {} calls.",
                    direction.as_str()
                ),
            );
        }
    }
    obstacles
}

impl Store {
    /// Returns `false`, and changes nothing, if the month was closed already.
    /// `seen` is the fingerprint of the statement that was looked at. Without one, the month must have no doubts.
    pub async fn close_month(
        &self,
        operator: &str,
        month: Month,
        seen: Option<&str>,
        by: &str,
        now: Timestamp,
    ) -> Result<bool> {
        let mut transaction = self.locked(Lock::Ledger).await?;
        let connection = &mut *transaction;
        if statements::frozen(connection, operator, month).await?.is_some() {
            return Ok(false);
        }
        self.hold_records_still(connection, Some(operator)).await?;

        let (site, agreements) =
            (crate::site::current(self, connection).await?, agreements::list(connection, Some(operator)).await?);
        for agreement in &agreements {
            // Its seal would lack them.
            let period = month.period(agreement.settings.terms(&site).zone);
            archive::refuse(&archive::days_within(connection, &period, Some(operator)).await?)?;
        }
        let mut statement = statements::open(connection, operator, month, &agreements, &site).await?;
        let reratings = rating::waiting(connection, Some(operator)).await?.1;
        let work = (&reratings[..], site::pending(connection).await?);
        let mut obstacles: Vec<String> =
            obstacles(&statement, &agreements, work, &site, now).into_iter().map(|obstacle| obstacle.text).collect();
        match seen {
            Some(seen) if seen != statement.fingerprint() => {
                obstacles.push("The statement has changed since you looked at it. Look again.".to_owned())
            }
            None if !statement.doubts.is_empty() => obstacles.push(
                "The statement has doubts. Look at them, and give its fingerprint to close it anyway.".to_owned(),
            ),
            _ => {}
        }
        if !obstacles.is_empty() {
            // The prices that were worked out on the way are kept, so that the next look shows them.
            transaction.commit().await?;
            return Err(Error::Refused(obstacles.join(" ")));
        }

        for (account, agreement) in receivable(&statement, &agreements) {
            let today = now.local(agreement.settings.terms(&site).zone).date();
            invoices::issue(connection, today, by, |number| {
                Ok(Invoice::new(account, &agreement.settings, operator, month, number, today))
            })
            .await?;
        }
        let reach = adjustments::reach(connection, operator, month).await?;
        for agreement in &agreements {
            adjustments::settle(connection, agreement.id, reach, month).await?;
            let (terms, last_version) =
                (agreement.settings.terms(&site), tariffs::last_version(connection, agreement.id).await?);
            let period = month.period(terms.zone);
            let insert = sqlx::query("INSERT INTO closed_periods VALUES ($1, $2, $3, $4, $5, $6)")
                .bind(agreement.id)
                .bind(month.first_day());
            insert
                .bind(period.start.utc())
                .bind(period.end.utc())
                .bind(last_version)
                .bind(Json(terms))
                .execute(&mut *connection)
                .await?;
        }
        statement.closed = Some(Closing { at: now.to_millis(), by: by.to_owned() });
        let revised = sqlx::query_scalar("SELECT max(replaced_at) FROM cdr_revisions");
        let revised: Option<DateTime<Utc>> = revised.fetch_one(&mut *connection).await?;
        let insert = sqlx::query("INSERT INTO statements VALUES ($1, $2, greatest(clock_timestamp(), $3), $4)");
        let insert = insert.bind(operator).bind(month.first_day()).bind(revised);
        insert.bind(storable_json(&statement)?).execute(&mut *connection).await?;
        transaction.commit().await?;
        Ok(true)
    }
}
