//! The archive's files: Parquet by UTC day and operator, with a manifest for each month, in a folder or in S3.

mod bucket;
mod manifest;
pub mod rows;
mod storage;
mod writer;

pub use manifest::{Manifest, measure};
pub use storage::Storage;
pub use writer::Writer;
