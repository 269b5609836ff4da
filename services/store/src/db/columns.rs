//! Columns in both directions. A row's struct names a type of this module in `#[sqlx(try_from = "…")]` where the
//! driver does not know the field's own. A word of a closed list comes from `String`.

pub(crate) use model::columns::*;
use serde_json::Value;

use super::Result;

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
