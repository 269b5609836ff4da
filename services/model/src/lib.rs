//! The words and documents that the store and the server share, other than records and money. Nothing here does I/O.

pub mod access;
pub mod alerts;
pub mod archive;
pub mod audit;
pub mod columns;
pub mod completeness;
pub mod files;
pub mod health;
pub mod jobs;
pub mod ledger;
pub mod load;
pub mod qos;
pub mod records;
pub mod retention;
pub mod seals;
pub mod site;
