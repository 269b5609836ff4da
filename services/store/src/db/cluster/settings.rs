//! The settings of a new private cluster. An operator may override the sizes in `postgresql.auto.conf`.

use std::fs::read_to_string;

/// The machine's, or its container's if that is less.
fn memory_mib() -> Option<u64> {
    let info = read_to_string("/proc/meminfo").ok()?;
    let kib: u64 = info.strip_prefix("MemTotal:")?.split_whitespace().next()?.parse().ok()?;
    let limit = read_to_string("/sys/fs/cgroup/memory.max").ok().and_then(|bytes| bytes.trim().parse::<u64>().ok());
    Some((kib >> 10).min(limit.map_or(u64::MAX, |bytes| bytes >> 20)))
}

/// Each new call goes to a random page of `call_index`. Ingest stays quick while those pages fit into the buffers,
/// and while checkpoints are rare, after each of which every such page is logged whole.
pub(super) fn for_this_machine() -> String {
    let buffers = (memory_mib().unwrap_or(0) / 12).clamp(256, 8192);
    format!(
        "
# trunkmeter
shared_buffers = {buffers}MB
max_wal_size = {}MB
work_mem = 16MB
random_page_cost = 1.5
max_locks_per_transaction = 1024   # a query over all days locks every day's partition
log_min_error_statement = panic    # statements hold telephone numbers
log_checkpoints = off
",
        (4 * buffers).max(2048)
    )
}
