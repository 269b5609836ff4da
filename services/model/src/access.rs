//! Who may do what.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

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
