//! The `[quality]` table: what the figures count.

use serde::Deserialize;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Quality {
    /// Q.850 causes that show that the network delivered the call, though nobody answered.
    pub ner_causes: Vec<u8>,
    /// Q.850 causes that show that the network had no capacity or no path for the call.
    pub blocking_causes: Vec<u8>,
}

impl Default for Quality {
    fn default() -> Self {
        Self {
            ner_causes: vec![1, 16, 17, 18, 19, 20, 21, 22, 28, 31, 50, 55, 57, 87, 88, 90],
            blocking_causes: vec![34, 38, 41, 42, 44, 47],
        }
    }
}
