//! An invoice as a CSV file for an accounting system.

use sheets::write::{Value, csv_row};

use super::invoice::{Invoice, InvoiceKind, InvoiceLine};

const HEADER: &str = "\u{feff}number,kind,issued_on,due_on,month,corrects,operator,buyer,buyer_vat_number,currency,\
    vat_percent,line,type,description,calls,seconds,rate,amount\r\n";

impl Invoice {
    /// It has a row for each line, and one for the VAT. The amounts add up to the total, and are negative on a credit note.
    pub fn csv(&self) -> String {
        let mut out = HEADER.to_owned();
        let month = self.month.to_string();
        let tax = InvoiceLine::plain(format!("VAT {}%", self.vat_percent), self.vat);
        let lines = self.lines.iter().map(|line| ("net", line)).chain([("vat", &tax)]);
        for (number, (kind, line)) in (1i64..).zip(lines) {
            let amount = self.money(line.amount);
            let signed = if self.kind == InvoiceKind::Invoice { amount } else { -amount };
            let cells = [
                Value::Text(&self.number),
                self.kind.as_str().into(),
                Value::Date(self.issued_on),
                Value::Date(self.due_on),
                Value::Text(&month),
                Value::Text(self.corrects.as_deref().unwrap_or_default()),
                Value::Text(&self.operator),
                Value::Text(&self.buyer.name),
                Value::Text(&self.buyer.vat_number),
                Value::Text(&self.currency),
                self.vat_percent.into(),
                number.into(),
                kind.into(),
                Value::Text(&line.description),
                line.calls.into(),
                line.seconds.into(),
                line.rate.into(),
                signed.rounded().amount.into(),
            ];
            csv_row(&mut out, cells);
        }
        out
    }
}
