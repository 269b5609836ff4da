//! Records that have been written, on their way back to be filled again. New memory is in no cache, and the allocator
//! waits for each of a record's six parts in turn.

use std::mem::take;
use std::sync::{Arc, Mutex};

use cdr::cache::prefetch_records;
use cdr::{Record, Signalled};

/// Beyond this many, their memory is given back.
const MAX_BLANKS: usize = 1024;
const TAKEN_AT_ONCE: usize = 32;

type Pile = Vec<Box<Record>>;

#[derive(Default)]
pub struct Blanks {
    shared: Arc<Mutex<Pile>>,
    own: Pile,
}

/// Its URIs stay for their memory's sake: the first message of a call overwrites all three.
fn erase(record: &mut Record) {
    let mut signalled = take(record).detail.signalled;
    if let Some(own) = signalled.as_deref_mut() {
        let Signalled { request_uri, from_uri, asserted_uris, .. } = take(own);
        (own.request_uri, own.from_uri, own.asserted_uris) = (request_uri, from_uri, asserted_uris);
    }
    record.detail.signalled = signalled;
}

impl Blanks {
    /// Another way to the same pile, for another thread.
    pub fn share(&self) -> Self {
        Self { shared: self.shared.clone(), own: Pile::new() }
    }

    pub fn give(&self, records: impl Iterator<Item = Box<Record>>) {
        let mut records: Pile = records.take(MAX_BLANKS).collect();
        records.iter_mut().for_each(|record| erase(record));
        if let Some(mut shared) = (!records.is_empty()).then(|| self.shared.lock().ok()).flatten() {
            let room = MAX_BLANKS - shared.len();
            shared.extend(records.drain(..).take(room));
        }
    }

    /// Or a new one.
    pub(crate) fn take(&mut self) -> Box<Record> {
        if let Some(mut shared) = self.own.is_empty().then(|| self.shared.lock().ok()).flatten() {
            let first = shared.len().saturating_sub(TAKEN_AT_ONCE);
            self.own.extend(shared.drain(first..));
        }
        let record = self.own.pop().unwrap_or_default();
        prefetch_records(|gap| self.own.iter().nth_back(gap).map(|record| &**record));
        record
    }
}
