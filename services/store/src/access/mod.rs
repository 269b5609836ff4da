//! Users, browser sign-ins, links and API tokens. Only hashes of secrets come here.

mod sessions;
mod throttle;
mod tokens;
mod users;

pub use model::access::{Masks, Principal, Role, Token, User};
use uuid::Uuid;

pub use sessions::{
    create_link, create_session, end_session, end_sessions_of, holder_of_session, take_setup_links, user_of_link,
};
pub use throttle::{
    FailureKey, clear_failures, clear_failures_of, count_failure, delete_old_failures, uncount_failure,
};
pub use tokens::{create_token, holder_of_token, revoke_token, tokens};
pub use users::{
    Account, SignIn, UserChange, account_named, create_user, has_admin, update_user, user_of_provider, users,
};

use crate::db::{Connection, Result, settings};

pub type SecretHash = [u8; 32];

const MASKS: &str = "masks";
/// These are the columns of [`Holder`], but for `user_id`.
const HOLDER: &str = "name, role, (SELECT (value ->> role)::int FROM settings WHERE settings.name = 'masks') AS digits";

/// Who holds a session or a token.
#[derive(sqlx::FromRow)]
struct Holder {
    name: String,
    #[sqlx(try_from = "String")]
    role: Role,
    digits: Option<i32>,
    user_id: Option<Uuid>,
}

impl From<Holder> for Principal {
    fn from(holder: Holder) -> Self {
        let masked_digits = holder.digits.and_then(|digits| u8::try_from(digits).ok()).filter(|&digits| digits > 0);
        Self { name: holder.name, role: holder.role, masked_digits, user: holder.user_id }
    }
}

pub async fn masks(connection: &mut Connection) -> Result<Masks> {
    settings::read(connection, MASKS).await
}

pub async fn set_masks(connection: &mut Connection, masks: &Masks) -> Result<()> {
    settings::write(connection, MASKS, masks).await
}
