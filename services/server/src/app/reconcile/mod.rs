//! The use cases of a reconciliation: a partner's invoice, its calls, and the dispute.

pub mod change_dispute;
pub mod check_invoice;
pub mod compare_calls;
mod comparing;
pub mod comparison_pages;
pub mod freshness;
pub mod make_pack;
mod our_side;
pub mod results;
pub mod show;
mod standing;
pub mod stored;
