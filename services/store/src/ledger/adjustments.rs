//! What goes on a statement beside the month's own calls.

use billing::statement::{Adjustment, Sum};
use billing::{Decimal, Month, Payer};
use cdr::Direction;
use sqlx::{PgConnection, Row};
use uuid::Uuid;

use super::{StoredAgreement, agreements};
use crate::db::{Error, Lock, Result, Store, storable, word};

const MAX_WAITING: i64 = 500;

pub struct NewAdjustment<'a> {
    /// It goes on the first open statement from this month on.
    pub month: Month,
    pub payer: Payer,
    pub amount: Decimal,
    pub reason: &'a str,
    pub created_by: &'a str,
}

/// An open statement also takes what is left of the closed months just before it. This is the first of them.
pub(super) async fn reach(connection: &mut PgConnection, operator: &str, month: Month) -> Result<Month> {
    let select =
        sqlx::query_scalar("SELECT month FROM statements WHERE operator = $1 AND month < $2 ORDER BY month DESC");
    let closed = select.bind(storable(operator)).bind(month.first_day()).fetch_all(connection).await?;
    Ok(closed
        .into_iter()
        .map(Month::of)
        .fold(month, |first, closed| if closed == first.previous() { closed } else { first }))
}

/// Those that the open statement of `month` takes.
pub(super) async fn waiting(
    connection: &mut PgConnection,
    agreement: &StoredAgreement,
    reach: Month,
    month: Month,
) -> Result<Vec<(Payer, Adjustment)>> {
    let (mut found, direction) = (Vec::new(), agreement.direction);
    let late = sqlx::query(
        "SELECT month, payer, count(*) AS calls, sum(seconds) AS seconds, sum(amount) AS amount FROM corrections
         WHERE agreement = $1 AND month BETWEEN $2 AND $3 AND settled_by IS NULL GROUP BY 1, 2 ORDER BY 1",
    );
    for row in
        late.bind(agreement.id).bind(reach.first_day()).bind(month.first_day()).fetch_all(&mut *connection).await?
    {
        let (month, sum) = (super::month(&row)?, super::sum(&row)?);
        let reason = format!("Late and corrected records of {}", month.name());
        found.push((
            word(&row, "payer", Payer::from_word)?,
            Adjustment { id: None, direction, reason, for_month: Some(month), created_by: None, removable: false, sum },
        ));
    }
    let typed = sqlx::query(
        "SELECT * FROM adjustments WHERE agreement = $1 AND month BETWEEN $2 AND $3 AND settled_by IS NULL ORDER BY created_at",
    );
    for row in typed.bind(agreement.id).bind(reach.first_day()).bind(month.first_day()).fetch_all(connection).await? {
        let mut sum = Sum::default();
        sum += Sum { amount: row.try_get("amount")?, ..Sum::default() };
        let (id, reason, created_by) = (row.try_get("id")?, row.try_get("reason")?, row.try_get("created_by")?);
        found.push((
            word(&row, "payer", Payer::from_word)?,
            Adjustment {
                id,
                direction,
                reason,
                for_month: None,
                created_by,
                removable: row.try_get("is_removable")?,
                sum,
            },
        ));
    }
    Ok(found)
}

/// Marks what [`waiting`] gives as taken.
pub(super) async fn settle(connection: &mut PgConnection, agreement: i32, reach: Month, month: Month) -> Result<()> {
    for table in ["corrections", "adjustments"] {
        let update = format!(
            "UPDATE {table} SET settled_by = $4 WHERE agreement = $1 AND month BETWEEN $2 AND $3 AND settled_by IS NULL"
        );
        let update = sqlx::query(&update)
            .bind(agreement)
            .bind(reach.first_day())
            .bind(month.first_day())
            .bind(month.to_string());
        update.execute(&mut *connection).await?;
    }
    Ok(())
}

/// The caller holds `Lock::Ledger`.
pub(crate) async fn add(
    connection: &mut PgConnection,
    agreement: i32,
    new: &NewAdjustment<'_>,
    is_removable: bool,
) -> Result<Uuid> {
    let insert = sqlx::query_scalar(
        "INSERT INTO adjustments (id, agreement, month, payer, amount, reason, is_removable, created_by) SELECT $1, $2, $3, $4, $5, $6, $7, $8
         WHERE (SELECT count(*) FROM adjustments WHERE agreement = $2 AND settled_by IS NULL) < $9 RETURNING id",
    );
    let insert = insert
        .bind(Uuid::new_v4())
        .bind(agreement)
        .bind(new.month.first_day())
        .bind(new.payer.as_str())
        .bind(new.amount);
    let id = insert
        .bind(storable(new.reason))
        .bind(is_removable)
        .bind(new.created_by)
        .bind(MAX_WAITING)
        .fetch_optional(connection)
        .await?;
    id.ok_or_else(|| {
        Error::Limit(format!("{MAX_WAITING} adjustments of this agreement are waiting; close a month, or join some"))
    })
}

impl Store {
    pub async fn add_adjustment(&self, operator: &str, direction: Direction, new: NewAdjustment<'_>) -> Result<Uuid> {
        let mut transaction = self.locked(Lock::Ledger).await?;
        let agreement = agreements::find(&mut transaction, operator, direction).await?;
        if super::statements::frozen(&mut transaction, operator, new.month).await?.is_some() {
            return Err(Error::Refused(format!(
                "{} is closed; adjust an open month, or issue a credit note",
                new.month.name()
            )));
        }
        let id = add(&mut transaction, agreement.id, &new, true).await?;
        transaction.commit().await?;
        Ok(id)
    }

    pub async fn remove_adjustment(&self, id: Uuid) -> Result<()> {
        let mut transaction = self.locked(Lock::Ledger).await?;
        let delete = sqlx::query_as("DELETE FROM adjustments WHERE id = $1 RETURNING settled_by IS NULL, is_removable");
        match delete.bind(id).fetch_optional(&mut *transaction).await? {
            None => Err(Error::Missing(format!("no adjustment has the id {id}"))),
            Some((false, _)) => {
                Err(Error::Refused("it is on a closed statement; reverse it with another adjustment".to_owned()))
            }
            Some((_, false)) => {
                Err(Error::Refused("it settles a dispute; reverse it with another adjustment".to_owned()))
            }
            Some(_) => Ok(transaction.commit().await?),
        }
    }
}
