//! Columns in both directions. A row's struct names a type of this module in `#[sqlx(try_from = "…")]` where the
//! driver does not know the field's own. A word of a closed list comes from `String`.

pub(crate) use model::columns::*;
use serde_json::Value;
use sqlx::Row;
use sqlx::postgres::PgRow;

use super::{Error, Result};

/// PostgreSQL's text cannot hold a NUL, and neither can anything that we store.
pub(crate) fn storable(text: &str) -> String {
    text.replace('\0', "\u{fffd}")
}

/// `jsonb` cannot hold a NUL either.
pub(crate) fn storable_json(value: &impl serde::Serialize) -> Result<Value> {
    fn replace_nuls(value: &mut Value) {
        match value {
            Value::String(text) if text.contains('\0') => *text = storable(text),
            Value::Array(items) => items.iter_mut().for_each(replace_nuls),
            Value::Object(fields) => fields.values_mut().for_each(replace_nuls),
            _ => {}
        }
    }
    let mut value = serde_json::to_value(value)?;
    replace_nuls(&mut value);
    Ok(value)
}

pub(crate) fn time(row: &PgRow, column: &str) -> Result<cdr::Timestamp> {
    Ok(row.try_get::<chrono::DateTime<chrono::Utc>, _>(column)?.into())
}

/// In milliseconds.
pub(crate) fn time_if_any(row: &PgRow, column: &str) -> Result<Option<cdr::Timestamp>> {
    Ok(row.try_get::<Option<chrono::DateTime<chrono::Utc>>, _>(column)?.map(|at| cdr::Timestamp::from(at).to_millis()))
}

pub(crate) fn json<T: serde::de::DeserializeOwned>(row: &PgRow, column: &str) -> Result<T> {
    Ok(row.try_get::<sqlx::types::Json<T>, _>(column)?.0)
}

/// A column that holds one of a closed list of words.
pub(crate) fn word<T>(row: &PgRow, column: &str, from_word: fn(&str) -> Option<T>) -> Result<T> {
    known(column, row.try_get(column)?, from_word)
}

pub(crate) fn known<T>(column: &str, text: &str, from_word: fn(&str) -> Option<T>) -> Result<T> {
    from_word(text)
        .ok_or_else(|| Error::Incompatible(format!("the stored {column} {text:?} is unknown; upgrade trunkmeter")))
}
