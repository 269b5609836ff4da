//! Adding, changing and deleting alert rules. The rules are evaluated at once after each.

use store::Lock;

use super::{App, Error, Result};
use crate::alerts::rule::RuleSettings;

pub async fn add(app: &App, settings: &RuleSettings) -> Result<i32> {
    settings.check(&*app.site().await?).map_err(Error::Invalid)?;
    let mut transaction = app.store.locked(Lock::Alerts).await?;
    let id = store::alerts::add_rule(&mut transaction, settings).await?;
    transaction.commit().await?;
    app.new_rules.notify_one();
    Ok(id)
}

pub async fn change(app: &App, id: i32, settings: &RuleSettings) -> Result<()> {
    settings.check(&*app.site().await?).map_err(Error::Invalid)?;
    store::alerts::update_rule(&mut *app.store.connection().await?, id, settings).await?;
    app.new_rules.notify_one();
    Ok(())
}

pub async fn delete(app: &App, id: i32) -> Result<()> {
    store::alerts::delete_rule(&mut *app.store.connection().await?, id).await?;
    app.new_rules.notify_one();
    Ok(())
}
