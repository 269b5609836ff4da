//! Users, browser sign-ins, links and API tokens. Only hashes of secrets come here.

mod sessions;
mod throttle;
mod tokens;
mod users;

pub use model::access::{Masks, Principal, Role};
use sqlx::Row;
use sqlx::postgres::PgRow;

pub use tokens::Token;
pub use users::{SignIn, User, UserChange};

use crate::db::{Result, Store, word};

pub type SecretHash = [u8; 32];

const MASKS: &str = "masks";
/// What [`principal`] reads, beside `user_id`.
const PRINCIPAL: &str =
    "name, role, (SELECT (value ->> role)::int FROM settings WHERE settings.name = 'masks') AS digits";

fn principal(row: PgRow) -> Result<Principal> {
    let digits = row.try_get::<Option<i32>, _>("digits")?.and_then(|digits| u8::try_from(digits).ok());
    Ok(Principal {
        name: row.try_get("name")?,
        role: word(&row, "role", Role::from_word)?,
        masked_digits: digits.filter(|&digits| digits > 0),
        user: row.try_get("user_id")?,
    })
}

impl Store {
    pub async fn masks(&self) -> Result<Masks> {
        crate::db::settings::read(&mut *self.pool().acquire().await?, MASKS).await
    }

    pub async fn set_masks(&self, masks: &Masks) -> Result<()> {
        crate::db::settings::write(&mut *self.pool().acquire().await?, MASKS, masks).await
    }
}
