//! Call records: storing each once, and finding them again.

mod evidence;
mod ingest;
mod partitions;
pub(crate) mod rollup;
pub(crate) mod row;
mod search;

pub use evidence::Traces;
pub use ingest::Ingested;
pub(crate) use ingest::load;
pub use search::{Cursor, Filter, Outcome};
