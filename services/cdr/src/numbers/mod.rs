//! Telephone numbers: from a URI to `+E.164`, and what kind of number it is.

mod identity;
mod library;
mod plan;
mod profile;
mod search;

pub use identity::Identity;
pub(crate) use library::is_country_code;
pub use library::{class_of_prefix, is_plausible_e164};
pub use plan::{Called, Plan};
pub use profile::Profile;
pub(crate) use profile::built_in;
pub use search::spellings;

pub(crate) fn all_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
