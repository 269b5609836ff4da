//! Who may do what.

use cdr::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::columns::{Millis, OptionalMillis};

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

#[derive(Debug, Serialize, ToSchema, sqlx::FromRow)]
pub struct User {
    pub id: Uuid,
    pub name: String,
    #[sqlx(try_from = "String")]
    pub role: Role,
    #[sqlx(rename = "is_disabled")]
    pub disabled: bool,
    /// The user signs in through the OpenID Connect provider.
    pub by_provider: bool,
    #[sqlx(try_from = "Millis")]
    pub created_at: Timestamp,
    #[sqlx(rename = "signed_in_at", try_from = "OptionalMillis")]
    pub last_sign_in_at: Option<Timestamp>,
}

#[derive(Debug, Serialize, ToSchema, sqlx::FromRow)]
pub struct Token {
    pub id: Uuid,
    pub name: String,
    #[sqlx(try_from = "String")]
    pub role: Role,
    /// It is neither revoked nor expired.
    pub works: bool,
    #[sqlx(try_from = "Millis")]
    pub created_at: Timestamp,
    #[sqlx(try_from = "OptionalMillis")]
    pub expires_at: Option<Timestamp>,
    /// To the minute.
    #[sqlx(rename = "used_at", try_from = "OptionalMillis")]
    pub last_used_at: Option<Timestamp>,
    #[sqlx(try_from = "OptionalMillis")]
    pub revoked_at: Option<Timestamp>,
}
