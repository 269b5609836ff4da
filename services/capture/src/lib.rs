//! From capture files to frames: pcap and pcapng, gzipped or not, streamed in bounded memory.

mod merge;
mod reader;
mod trailer;
pub mod write;

pub use merge::{Input, Merged};
pub use reader::Reader;
pub use trailer::ends_with_drops;
pub use wire::Event;

#[derive(Debug, thiserror::Error)]
#[error("{name}: {problem}")]
pub struct Error {
    pub name: String,
    pub problem: String,
    /// The connection to the file's source broke. The file itself may be sound.
    pub is_transient: bool,
}

/// A pcapng section is in the byte order of the host that wrote it.
fn word(bytes: [u8; 4], big_endian: bool) -> u32 {
    if big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
}
