//! Wireshark's dumpcap says only at the very end of a file that it has dropped packets.
//! Read in order, that would come too late for the calls that they belonged to.

use std::io::{self, Read, Seek, SeekFrom};

use pcap_parser::{Block, ISB_MAGIC, parse_block_be, parse_block_le};

use crate::word;

/// Enough for the statistics of many interfaces.
const TAIL: u64 = 64 << 10;
/// `isb_ifdrop` and `isb_osdrop`: the packets lost since the capture began.
pub(crate) const DROP_OPTIONS: [u16; 2] = [5, 7];

/// Whether a plain pcapng file ends with statistics that count drops.
pub fn ends_with_drops(mut file: impl Read + Seek) -> io::Result<bool> {
    let mut head = [0; 12];
    let mut tail = Vec::new();
    file.read_exact(&mut head)?;
    let [0x0a, 0x0d, 0x0d, 0x0a, _, _, _, _, order, ..] = head else { return Ok(false) };
    let length = file.seek(SeekFrom::End(0))?;
    file.seek(SeekFrom::Start(length.saturating_sub(TAIL)))?;
    file.take(TAIL).read_to_end(&mut tail)?;
    let mut rest = &tail[..];
    let big_endian = order == 0x1a;
    // A block ends with its own length, so blocks can be read backwards.
    while let Some(&length) = rest.last_chunk() {
        let length = word(length, big_endian);
        let Some((before, block)) = rest.len().checked_sub(length as usize).map(|start| rest.split_at(start)) else {
            break;
        };
        if block.first_chunk().is_none_or(|&kind| word(kind, big_endian) != ISB_MAGIC) {
            break;
        }
        let Ok((_, Block::InterfaceStatistics(statistics))) =
            (if big_endian { parse_block_be(block) } else { parse_block_le(block) })
        else {
            break;
        };
        let mut counts = statistics.options.iter().filter(|option| DROP_OPTIONS.contains(&option.code.0));
        if counts.any(|count| count.value().iter().any(|&byte| byte != 0)) {
            return Ok(true);
        }
        rest = before;
    }
    Ok(false)
}
