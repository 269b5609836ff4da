//! How something stands, for the log's "before" and "after".

use serde_json::Value;

use crate::db::{Connection, Result, storable};

/// Each is found by the parameters in its route's path.
#[derive(Clone, Copy, Debug)]
pub enum Subject {
    Agreement,
    Adjustment,
    Statement,
    Invoice,
    Dispute,
    CheckedInvoice,
    Alert,
    AlertRule,
    AlertChannel,
    Silence,
    QualityTargets,
    Probe,
    Site,
    User,
    Token,
    Masks,
    Retention,
}

const RECONCILIATION: &str = "reconciliations JOIN agreements ON agreements.id = agreement
    WHERE (operator, direction, to_char(month, 'YYYY-MM')) = ($1[1], $1[2], $1[3])";

/// Returns `None` if the subject is not stored. The state may hold secrets.
pub async fn state_of(connection: &mut Connection, subject: Subject, keys: &[String]) -> Result<Option<Value>> {
    let fields =
        |columns: &str, source: &str| format!("SELECT to_jsonb(it) FROM (SELECT {columns} FROM {source}) AS it");
    let select = match subject {
        Subject::Agreement => "SELECT settings FROM agreements WHERE (operator, direction) = ($1[1], $1[2])".to_owned(),
        Subject::Adjustment => fields(
            "operator, direction, to_char(month, 'YYYY-MM') AS month, amount::text, reason",
            "adjustments JOIN agreements ON agreements.id = agreement WHERE adjustments.id::text = $1[1]",
        ),
        Subject::Statement => fields(
            "document IS NOT NULL AS closed, document -> 'balances' AS balances",
            "(SELECT) AS always LEFT JOIN statements ON (operator, to_char(month, 'YYYY-MM')) = ($1[1], $1[2])",
        ),
        Subject::Invoice => fields("accounting_number", "invoices WHERE number = $1[1]"),
        Subject::Dispute => fields("state, due_on, claimed::text, settled::text", RECONCILIATION),
        Subject::CheckedInvoice => {
            fields("invoice #> '{check,total}' AS total, invoice #> '{check,verdict}' AS verdict", RECONCILIATION)
        }
        Subject::Alert => fields("subject, acknowledged_by", "alerts WHERE id::text = $1[1]"),
        Subject::AlertRule => "SELECT settings FROM alert_rules WHERE id::text = $1[1]".to_owned(),
        Subject::AlertChannel => "SELECT settings FROM alert_channels WHERE id::text = $1[1]".to_owned(),
        Subject::Silence => fields("rule, subject, operator, until, reason", "silences WHERE id::text = $1[1]"),
        Subject::QualityTargets => "SELECT targets FROM quality_targets WHERE operator = $1[1]".to_owned(),
        Subject::Probe => fields("name, heard_at", "probe_health WHERE name = $1[1]"),
        Subject::Site => fields("version, effective_at, toml AS lines", "site_versions ORDER BY version DESC LIMIT 1"),
        Subject::User => {
            fields("name, role, is_disabled AS disabled, password_changed_at", "users WHERE id::text = $1[1]")
        }
        Subject::Token => fields("name, role, expires_at, revoked_at", "tokens WHERE id::text = $1[1]"),
        Subject::Masks => "SELECT value FROM settings WHERE name = 'masks'".to_owned(),
        Subject::Retention => "SELECT value FROM settings WHERE name = 'retention'".to_owned(),
    };
    let keys: Vec<String> = keys.iter().map(|key| storable(key)).collect();
    Ok(sqlx::query_scalar(&select).bind(keys).fetch_optional(connection).await?)
}
