//! Users, browser sign-ins, links and API tokens. Only hashes of secrets come here.

mod sessions;
mod throttle;
mod tokens;
mod users;

use serde::{Deserialize, Serialize};
use sqlx::Row;
use sqlx::postgres::PgRow;
use utoipa::ToSchema;
use uuid::Uuid;

pub use tokens::Token;
pub use users::{SignIn, User, UserChange};

use crate::{Result, Store, word};

cdr::words! {
    Role {
        Admin = "admin",
        Billing = "billing",
        Noc = "noc",
        Auditor = "auditor",
        Probe = "probe",
    }
}

impl Role {
    /// Those that a person can have.
    pub const OF_USERS: &[Self] = &[Self::Admin, Self::Billing, Self::Noc, Self::Auditor];
}

/// A signed-in user, or a token.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct Principal {
    pub name: String,
    pub role: Role,
    /// How many last digits of a number are hidden from this role. Absent if none are.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub masked_digits: Option<u8>,
    /// `None` for a token.
    #[serde(skip)]
    pub user: Option<Uuid>,
}

impl Principal {
    pub fn mask(&self) -> Option<cdr::numbers::Mask> {
        self.masked_digits.and_then(cdr::numbers::Mask::of)
    }
}

/// How many last digits of each number are hidden from a role, from 0 to 5.
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Masks {
    pub admin: u8,
    pub billing: u8,
    pub noc: u8,
    pub auditor: u8,
}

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
        crate::settings::read(&mut *self.pool().acquire().await?, MASKS).await
    }

    pub async fn set_masks(&self, masks: &Masks) -> Result<()> {
        crate::settings::write(&mut *self.pool().acquire().await?, MASKS, masks).await
    }
}
