//! Alerts, silences, and the state of the channels that announce them.

use cdr::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::columns::{OptionalTime, Time};

/// What is wrong, as it was at its worst.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = AlertReport)]
pub struct Report {
    pub rule_name: String,
    /// The partner's code, if it is about one.
    pub operator: Option<String>,
    /// When it began, as far as is known.
    pub since: Timestamp,
    /// The figure, its value and its main cause, in words.
    pub summary: String,
    pub value: f64,
    /// How far the value is beyond its limit.
    pub excess: f64,
    /// Where to look in the dashboard: a path with its query.
    pub page: String,
    pub example_call: Option<Uuid>,
}

/// A rule's condition holds for one operator, link or probe.
pub struct Breach {
    pub rule: i32,
    pub subject: String,
    pub report: Report,
    /// Without its minimum sample a breach begins no alert, but it keeps one from ending.
    pub has_sample: bool,
}

#[derive(Clone, Debug, Serialize, ToSchema, sqlx::FromRow)]
pub struct Alert {
    pub id: i64,
    pub rule: i32,
    /// The operator, link or probe.
    pub subject: String,
    #[serde(flatten)]
    #[sqlx(json)]
    pub report: Report,
    #[sqlx(try_from = "Time")]
    pub fired_at: Timestamp,
    /// When the condition stopped holding. Null while it is open.
    #[sqlx(try_from = "OptionalTime")]
    pub resolved_at: Option<Timestamp>,
    pub acknowledged_by: Option<String>,
    #[sqlx(try_from = "OptionalTime")]
    pub acknowledged_at: Option<Timestamp>,
    /// Of an open alert: no message about it goes out before then.
    #[sqlx(try_from = "OptionalTime")]
    pub silenced_until: Option<Timestamp>,
}

/// It covers the alerts that fit all that is given.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewSilence {
    pub rule: Option<i32>,
    pub subject: Option<String>,
    /// The partner's code.
    pub operator: Option<String>,
    /// At most 90 days ahead.
    pub until: Timestamp,
    #[serde(default)]
    pub reason: String,
}

#[derive(Debug, Serialize, ToSchema, sqlx::FromRow)]
pub struct Silence {
    pub id: i32,
    pub rule: Option<i32>,
    pub subject: Option<String>,
    pub operator: Option<String>,
    #[sqlx(try_from = "Time")]
    pub until: Timestamp,
    pub reason: String,
    pub created_by: String,
}

#[derive(Debug, Serialize, ToSchema, sqlx::FromRow)]
pub struct ChannelState {
    pub id: i32,
    /// Messages that it has not taken yet.
    pub waiting: i64,
    /// Messages that were given up after a day, or because too many were waiting.
    pub abandoned: i64,
    /// Null if the last try succeeded.
    pub last_error: Option<String>,
    #[sqlx(try_from = "OptionalTime")]
    pub last_delivered_at: Option<Timestamp>,
}
