//! A call as the archive keeps it.

use cdr::Record;
use sha2::{Digest, Sha256};

pub struct ArchivedCall {
    pub record: Record,
    /// It is false for a record as it was sealed, if the call has changed since.
    pub is_current: bool,
    /// Its row of `prices`, as JSON.
    pub price: Option<String>,
    /// Its packed trace.
    pub evidence: Option<Vec<u8>>,
}

/// A checksum of a day's records, evidence and prices. It does not depend on their order.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct DayChecksum {
    pub records: u64,
    sum: u128,
}

impl DayChecksum {
    pub fn add_call(&mut self, call: &ArchivedCall) -> serde_json::Result<()> {
        if call.is_current {
            self.records += 1;
            self.add(&serde_json::to_vec(&call.record)?, call.evidence.as_deref().unwrap_or_default());
        }
        if let Some(price) = &call.price {
            self.add_price(price);
        }
        Ok(())
    }

    pub fn add_price(&mut self, json: &str) {
        self.add(json.as_bytes(), b"");
    }

    fn add(&mut self, json: &[u8], evidence: &[u8]) {
        let hash = Sha256::new().chain_update(json).chain_update(evidence).finalize();
        self.sum = self.sum.wrapping_add(u128::from_be_bytes(std::array::from_fn(|index| hash[index])));
    }
}
