//! Alerts with their rules, silences, channels and queued messages.
//!
//! A function that takes a `transaction` expects it to hold `Lock::Alerts`, so that each change happens once however many
//! servers evaluate the rules.

mod channels;
mod deliveries;
mod lifecycle;
mod rules;
mod silences;

use std::ops::Range;

use cdr::Timestamp;
pub use model::alerts::{Alert, Breach, ChannelState, NewSilence, Report, Silence};

pub use channels::{Channel, add_channel, channels, delete_channel, update_channel};
pub use deliveries::{Delivery, abandon_deliveries, enqueue, finish_delivery, has_due_deliveries, lease_deliveries};
pub use lifecycle::{Resolved, advance, delete_oldest, mark_announced, save_breach};
pub use rules::{Rule, add_rule, delete_rule, rules, update_rule};
pub use silences::{add_silence, end_silence, silences};

use crate::db::{Connection, Error, Result};

/// Further breaches are left out until some alerts end.
pub const MAX_OPEN: i64 = 1000;
const MAX_LISTED: i64 = MAX_OPEN + 500;

/// When the last silence that covers an alert ends. `$1` is the present time.
const SILENCED_UNTIL: &str = "(SELECT max(until) FROM silences s WHERE until > $1 AND alerts.resolved_at IS NULL
    AND coalesce(s.rule = alerts.rule, true) AND coalesce(s.subject = alerts.subject, true)
    AND (s.operator IS NULL OR s.operator = alerts.report ->> 'operator'))";

/// The open alerts, and then the resolved ones that touch the period. Each kind has its latest first.
pub async fn list(connection: &mut Connection, period: &Range<Timestamp>, now: Timestamp) -> Result<Vec<Alert>> {
    let select = format!(
        "SELECT *, {SILENCED_UNTIL} AS silenced_until FROM alerts
         WHERE fired_at IS NOT NULL AND (resolved_at IS NULL OR resolved_at >= $2 AND noticed_at < $3)
         ORDER BY resolved_at IS NULL DESC, fired_at DESC, id DESC LIMIT {MAX_LISTED}"
    );
    let select = sqlx::query_as(&select).bind(now.utc()).bind(period.start.utc()).bind(period.end.utc());
    Ok(select.fetch_all(connection).await?)
}

/// The first person to acknowledge an alert stays named.
pub async fn acknowledge(connection: &mut Connection, id: i64, by: &str) -> Result<()> {
    let update = sqlx::query(
        "UPDATE alerts SET acknowledged_by = coalesce(acknowledged_by, $2), acknowledged_at = coalesce(acknowledged_at, now())
         WHERE id = $1 AND fired_at IS NOT NULL",
    );
    found(update.bind(id).bind(by).execute(connection).await?.rows_affected(), "alert", id)
}

fn found(rows: u64, what: &str, id: impl std::fmt::Display) -> Result<()> {
    (rows > 0).then_some(()).ok_or_else(|| Error::Missing(format!("there is no {what} {id}")))
}

/// Refuses one more row in a table that is full.
async fn check_capacity(transaction: &mut Connection, table: &str, what: &str, limit: i64) -> Result<()> {
    let rows: i64 = sqlx::query_scalar(&format!("SELECT count(*) FROM {table}")).fetch_one(transaction).await?;
    (rows < limit).then_some(()).ok_or_else(|| Error::Limit(format!("there are {limit} {what} already; delete one")))
}
