//! Adding, changing and deleting the channels that announce alerts.

use store::Lock;
use store::alerts::Channel;

use super::{App, Error, Result};
use crate::alerts::channel::ChannelSettings;

pub async fn get(app: &App, id: i32) -> Result<Channel<ChannelSettings>> {
    let channels = store::alerts::channels(&mut *app.store.connection().await?).await?;
    let found = channels.into_iter().find(|channel| channel.state.id == id);
    found.ok_or_else(|| Error::Missing(format!("there is no channel {id}")))
}

pub async fn add(app: &App, settings: ChannelSettings) -> Result<Channel<ChannelSettings>> {
    let settings = checked(settings)?;
    let mut transaction = app.store.locked(Lock::Alerts).await?;
    let id = store::alerts::add_channel(&mut transaction, &settings).await?;
    transaction.commit().await?;
    app.new_rules.notify_one();
    get(app, id).await
}

pub async fn change(app: &App, id: i32, mut settings: ChannelSettings) -> Result<Channel<ChannelSettings>> {
    let old = get(app, id).await?.settings;
    // The secret is kept only for the same receiver, or a new URL would be a way to read it.
    if settings.secret.is_none() && old.target.receiver() == settings.target.receiver() {
        settings.secret = old.secret;
    }
    let settings = checked(settings)?;
    store::alerts::update_channel(&mut *app.store.connection().await?, id, &settings).await?;
    get(app, id).await
}

pub async fn delete(app: &App, id: i32) -> Result<()> {
    let mut transaction = app.store.locked(Lock::Alerts).await?;
    store::alerts::delete_channel(&mut transaction, id).await?;
    Ok(transaction.commit().await?)
}

/// An empty secret means that there is none.
fn checked(mut settings: ChannelSettings) -> Result<ChannelSettings> {
    settings.secret.take_if(|secret| secret.is_empty());
    settings.check().map_err(Error::Invalid)?;
    Ok(settings)
}
