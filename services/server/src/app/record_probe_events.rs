//! Storing what a probe's batch holds besides calls: keep-alives, blind times, its health, and how far it has come.

use std::collections::BTreeMap;
use std::ops::Range;

use cdr::health::Health;
use cdr::{Ping, Timestamp};
use store::Store;
use store::probes::Contact;

use super::{Result, record_health};

/// All but the keep-alives are by the probe's name.
#[derive(Default)]
pub struct ProbeEvents {
    pub pings: Vec<Ping>,
    pub blind_times: Vec<(String, Range<Timestamp>)>,
    /// Only each probe's last report counts.
    pub health: BTreeMap<String, Health>,
    pub contacts: BTreeMap<String, Contact>,
}

/// It runs after the batch's calls have been committed, so that a probe does not count as heard while those are refused.
pub async fn run(store: &Store, events: &ProbeEvents, arrived_at: Timestamp) -> Result<()> {
    if !events.pings.is_empty() {
        store::links::add_pings(&mut *store.connection().await?, &events.pings).await?;
    }
    for (probe, time) in &events.blind_times {
        record_health::blind_time(store, probe, time).await?;
    }
    for (probe, health) in &events.health {
        record_health::heartbeat(store, probe, health, arrived_at).await?;
    }
    for (probe, contact) in &events.contacts {
        store::probes::save_contact(&mut *store.connection().await?, probe, contact).await?;
    }
    Ok(())
}
