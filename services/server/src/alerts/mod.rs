//! Alert rules and channels, and how a rule's figure is measured against its limit.

pub mod calls;
pub mod channel;
pub mod equipment;
pub mod rule;
mod search;

/// A path in the dashboard, with its query.
fn page(path: &str, query: &[(&str, String)]) -> String {
    format!("{path}?{}", form_urlencoded::Serializer::new(String::new()).extend_pairs(query).finish())
}
