//! Invoices and credit notes, and their files.

mod csv;
mod invoice;
mod pdf;
mod ubl;

pub use invoice::{Invoice, InvoiceKind, InvoiceLine, Remainder};
use serde::Serialize;
use utoipa::ToSchema;

cdr::words! {
    InvoiceForm {
        Pdf = "pdf",
        Ubl = "ubl",
        Csv = "csv",
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct IssuedInvoice {
    #[serde(flatten)]
    pub invoice: Invoice,
    /// Its number in the accounting system, if that was recorded.
    pub accounting_number: Option<String>,
    pub issued_by: String,
    /// What its credit notes have left of an invoice. Null on a credit note.
    pub left: Option<Remainder>,
    /// The numbers of the credit notes that correct it.
    pub credit_notes: Vec<String>,
}

impl IssuedInvoice {
    /// Its credit notes are among `documents`.
    pub fn new(invoice: Invoice, accounting_number: Option<String>, issued_by: String, documents: &[Invoice]) -> Self {
        let left = (invoice.kind == InvoiceKind::Invoice).then(|| invoice.remainder(documents));
        let credit_notes = invoice.credit_notes(documents).map(|note| note.number.clone()).collect();
        Self { invoice, accounting_number, issued_by, left, credit_notes }
    }
}

/// They are made once, when the invoice is issued, so that a later release cannot change them.
pub struct InvoiceFiles {
    pub pdf: Vec<u8>,
    pub ubl: Vec<u8>,
    pub csv: Vec<u8>,
}

impl InvoiceFiles {
    pub fn of(invoice: &Invoice) -> Result<Self, String> {
        Ok(Self {
            pdf: invoice.pdf().map_err(|error| error.to_string())?,
            ubl: invoice.ubl().map_err(|error| error.to_string())?,
            csv: invoice.csv().into_bytes(),
        })
    }
}
