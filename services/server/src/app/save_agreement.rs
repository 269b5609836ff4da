//! Making or replacing an agreement.

use billing::Agreement;
use billing::ledger::revisions::{self, BasedOn};
use billing::ledger::{StoredAgreement, amendments};
use cdr::text::{printable, quoted};
use cdr::{Direction, Site};
use store::Lock;
use store::ledger::agreements;

use super::{App, Error, Result, rerate};

/// Without a site file, the records that are posted name their own operators.
fn can_have_calls(operator: &str, site: &Site) -> bool {
    let is_name = operator.len() <= cdr::site::MAX_NAME_BYTES && operator == printable(operator);
    site.operator(operator).is_some() || (site.operators().is_empty() && is_name)
}

/// Replaces whatever is stored.
pub async fn run(
    app: &App,
    operator: &str,
    direction: Direction,
    settings: Agreement,
    by: &str,
) -> Result<StoredAgreement> {
    unless_stale(app, operator, direction, settings, None, by).await
}

/// A change that bears on prices starts a re-rating of the open months.
pub async fn unless_stale(
    app: &App,
    operator: &str,
    direction: Direction,
    settings: Agreement,
    based_on: Option<BasedOn>,
    by: &str,
) -> Result<StoredAgreement> {
    let mut transaction = app.store.locked(Lock::Ledger).await?;
    let site = app.site_in(&mut transaction).await?;
    let old = agreements::get(&mut transaction, operator, direction).await?;
    if old.is_none() && !can_have_calls(operator, &site) {
        return Err(Error::Invalid(format!("the site file has no operator {}; add it there first", quoted(operator))));
    }
    let settings = settings.checked().map_err(Error::Invalid)?;
    if let Some(based_on) = based_on {
        let stored = match &old {
            Some(old) => agreements::revisions(&mut transaction, old.id).await?,
            None => Vec::new(),
        };
        revisions::check_save(based_on, &stored, &settings)?;
    }
    let has_amounts = match &old {
        Some(old) => agreements::has_amounts(&mut transaction, old.id).await?,
        None => false,
    };
    let repricing = amendments::change_agreement(old.as_ref().map(|old| &old.settings), has_amounts, &settings, &site)?;
    if let Some(old) = &old {
        agreements::keep_revision(&mut transaction, old.id).await?;
    }
    let saved = agreements::save(&mut transaction, operator, direction, &settings, by).await?;
    if let Some(repricing) = repricing {
        rerate::start(&mut transaction, &saved, &repricing).await?;
    }
    transaction.commit().await?;
    app.new_prices.notify_one();
    Ok(saved)
}
