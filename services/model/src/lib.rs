//! The words and documents that the store and the server share, other than records and money. Nothing here does I/O.

pub mod access;
pub mod alerts;
pub mod audit;
pub mod columns;
pub mod files;
pub mod health;
pub mod jobs;
