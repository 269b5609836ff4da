//! Reports of health. They pass the backlog, and one that cannot be delivered is dropped: the next is more recent.

use std::sync::mpsc::{SyncSender, sync_channel};

use cdr::event::Event;
use cdr::health::Health;

use super::client::Client;

pub struct Heartbeat {
    reports: SyncSender<Vec<u8>>,
}

impl Heartbeat {
    /// Failures are left for the uploader to report.
    pub fn start(client: Client) -> Self {
        let (reports, due) = sync_channel::<Vec<u8>>(1);
        std::thread::spawn(move || {
            while let Ok(line) = due.recv() {
                if client.send(&line).is_err() {
                    // What was queued meanwhile is old, and would pass for a wrong clock.
                    due.try_iter().for_each(drop);
                }
            }
        });
        Self { reports }
    }

    pub fn report(&self, probe: &str, seq: u64, health: &Health) -> serde_json::Result<()> {
        let mut line = Vec::new();
        Event::write_health(&mut line, probe, seq, health)?;
        let _ = self.reports.try_send(line);
        Ok(())
    }
}
