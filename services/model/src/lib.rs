//! The words and documents that the store and the server share, other than records and money. Nothing here does I/O.

pub mod access;
