//! Keeping some alerts from being announced for a time.

use cdr::Span;
use model::alerts::{NewSilence, Silence};
use store::Lock;

use super::{App, Error, Result};

const MAX_DAYS: i64 = 90;

pub async fn begin(app: &App, new: &NewSilence, by: &str) -> Result<Silence> {
    if !(Span(1)..=Span::secs(MAX_DAYS * 86_400)).contains(&(new.until - crate::now())) {
        return Err(Error::Invalid(format!("until must lie in the next {MAX_DAYS} days")));
    }
    if let Some(code) = &new.operator
        && app.site().await?.operator(code).is_none()
    {
        return Err(Error::Missing(format!("the site file has no operator {}", cdr::text::quoted(code))));
    }
    let mut transaction = app.store.locked(Lock::Alerts).await?;
    let silence = store::alerts::add_silence(&mut transaction, new, by).await?;
    transaction.commit().await?;
    Ok(silence)
}

/// The alerts that are still open are announced at once.
pub async fn end(app: &App, id: i32) -> Result<()> {
    store::alerts::end_silence(&mut *app.store.connection().await?, id).await?;
    app.new_rules.notify_one();
    Ok(())
}
