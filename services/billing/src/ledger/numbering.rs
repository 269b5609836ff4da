//! The numbers of invoices and credit notes: one series for each year, without gaps.

use std::collections::BTreeMap;
use std::fmt;

use chrono::{Datelike, NaiveDate};

use crate::documents::Invoice;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct InvoiceNumber {
    pub year: i32,
    pub serial: i32,
}

impl fmt::Display for InvoiceNumber {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{:06}", self.year, self.serial)
    }
}

/// A document that is ready to be stored.
#[derive(Clone, Debug)]
pub struct NewInvoice {
    pub number: InvoiceNumber,
    pub invoice: Invoice,
}

/// The last serial of each year. A number is used up only when its document is stored, so a refusal leaves no gap.
#[derive(Clone, Debug, Default)]
pub struct Series(BTreeMap<i32, i32>);

impl Series {
    /// Gives `write` the next number of the year.
    pub(super) fn issue(&mut self, on: NaiveDate, write: impl FnOnce(String) -> Invoice) -> NewInvoice {
        let serial = self.0.entry(on.year()).or_default();
        *serial += 1;
        let number = InvoiceNumber { year: on.year(), serial: *serial };
        NewInvoice { number, invoice: write(number.to_string()) }
    }
}

/// It goes on after the numbers that have been used.
impl FromIterator<InvoiceNumber> for Series {
    fn from_iter<Used: IntoIterator<Item = InvoiceNumber>>(used: Used) -> Self {
        let mut last = BTreeMap::new();
        for number in used {
            let serial = last.entry(number.year).or_default();
            *serial = number.serial.max(*serial);
        }
        Self(last)
    }
}
