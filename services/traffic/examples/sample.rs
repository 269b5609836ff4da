//! Writes a simulated hour into a folder: `calls.pcap`, its `site.toml`, and the right answers in `truth.csv`.

use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

use cdr::{Span, Timestamp};
use trunkmeter_traffic::{SITE, Truth, World, file};

fn main() -> Result<(), Box<dyn Error>> {
    let folder = PathBuf::from(env::args_os().nth(1).ok_or("name a folder to write to")?);
    let start: Timestamp = "2026-03-02T09:00:00Z".parse()?;
    let traffic = World::new(1, start).traffic(start..start + Span::secs(3600));
    let row = |call: &Truth| format!("{},{},{},{}\n", call.call_id, call.operator, call.sip_status, call.duration_ms);
    let rows: String = traffic.truth.iter().map(row).collect();
    fs::create_dir_all(&folder)?;
    fs::write(folder.join("site.toml"), SITE)?;
    fs::write(folder.join("calls.pcap"), file::pcap(&traffic.messages))?;
    Ok(fs::write(folder.join("truth.csv"), format!("call_id,operator,sip_status,duration_ms\n{rows}"))?)
}
