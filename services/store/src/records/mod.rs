//! Call records: storing each once, and finding them again.

mod evidence;
mod findings;
mod ingest;
mod partitions;
pub(crate) mod rollup;
pub(crate) mod row;
mod search;

pub use evidence::Traces;
pub use findings::{FindingCount, Sender};
pub use ingest::Ingested;
pub(crate) use ingest::load;
pub use search::{Cursor, Filter, Outcome};
