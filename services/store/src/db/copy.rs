//! Loading rows with `COPY`, in its text format.

use std::fmt::{self, Display, Write};

use sqlx::PgConnection;

use crate::db::Result;

const SEND_BYTES: usize = 256 << 10;

/// The rows that are not yet sent.
pub(crate) struct Rows(String);

impl Write for Rows {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        if !text.bytes().any(|byte| matches!(byte, b'\\' | b'\t' | b'\n' | b'\r' | 0)) {
            return self.0.write_str(text);
        }
        text.chars().try_for_each(|letter| match letter {
            '\\' => self.0.write_str("\\\\"),
            '\t' => self.0.write_str("\\t"),
            '\n' => self.0.write_str("\\n"),
            '\r' => self.0.write_str("\\r"),
            '\0' => self.0.write_char('\u{fffd}'),
            letter => self.0.write_char(letter),
        })
    }
}

impl Rows {
    pub fn field(&mut self, value: impl Display) -> &mut Self {
        // Writing to a String cannot fail.
        let _ = write!(self, "{value}");
        self.0.push('\t');
        self
    }

    pub fn nullable(&mut self, value: Option<impl Display>) -> &mut Self {
        match value {
            Some(value) => return self.field(value),
            None => self.0.push_str("\\N\t"),
        }
        self
    }
}

/// `write` gives an item's fields, in the order of the columns that `target` names.
pub(crate) async fn copy<T>(
    connection: &mut PgConnection,
    target: &str,
    items: &[T],
    mut write: impl FnMut(&mut Rows, &T),
) -> Result<()> {
    if items.is_empty() {
        return Ok(());
    }
    let mut copy = connection.copy_in_raw(&format!("COPY {target} FROM STDIN")).await?;
    let mut rows = Rows(String::new());
    for item in items {
        write(&mut rows, item);
        rows.0.pop();
        rows.0.push('\n');
        if rows.0.len() >= SEND_BYTES {
            copy.send(rows.0.as_bytes()).await?;
            rows.0.clear();
        }
    }
    copy.send(rows.0.as_bytes()).await?;
    copy.finish().await?;
    Ok(())
}
