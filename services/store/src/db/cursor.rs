//! Paging through rows in the order of time.

use std::fmt;
use std::str::FromStr;

use cdr::Timestamp;
use uuid::Uuid;

/// The start and the id of a page's last call. The next page begins after it, however many calls have come since.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cursor(pub Timestamp, pub Uuid);

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}_{}", self.0.micros(), self.1.simple())
    }
}

impl FromStr for Cursor {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let (micros, id) = text.split_once('_').ok_or(())?;
        Ok(Self(Timestamp::from_micros(micros.parse().map_err(drop)?), id.parse().map_err(drop)?))
    }
}
