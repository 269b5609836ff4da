//! Call records: storing each once, and finding them again.

pub(crate) mod billed;
mod evidence;
pub(crate) mod extract;
mod findings;
mod ingest;
mod joining;
pub(crate) mod measures;
pub(crate) mod occupancy;
pub(crate) mod partitions;
mod recount;
mod revisions;
pub(crate) mod rollup;
pub(crate) mod row;
mod search;

pub use billed::Billed;
pub use evidence::Traces;
pub use extract::{Extract, Page};
pub use findings::{FindingCount, Sender};
pub use ingest::{Extras, Ingested, load};
pub(crate) use ingest::{put_back, replace};
pub(crate) use recount::recount;
pub use search::{Filter, Measured, NONE, Outcome};
