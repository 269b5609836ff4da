//! An invoice as a PDF.

use chrono::NaiveDate;
use pdf::Align::{Left, Right};
use pdf::{Document, Style};

use super::invoice::{Invoice, InvoiceKind};
use crate::Party;
use crate::money::formatted;

fn day(day: NaiveDate) -> String {
    day.format("%-d %B %Y").to_string()
}

fn labelled(label: &str, value: &str) -> String {
    if value.is_empty() { String::new() } else { format!("{label} {value}") }
}

impl Party {
    /// Its address and numbers, a line each.
    pub fn particulars(&self) -> String {
        let town = format!("{} {}", self.postcode, self.city);
        let locality: Vec<&str> = [town.trim(), &self.country].into_iter().filter(|part| !part.is_empty()).collect();
        let numbers = [labelled("VAT number", &self.vat_number), labelled("Company number", &self.company_number)];
        let lines = [&self.street, &locality.join(", "), &numbers[0], &numbers[1], &self.email];
        lines.into_iter().filter(|line| !line.is_empty()).cloned().collect::<Vec<_>>().join("\n")
    }
}

impl Invoice {
    pub fn pdf(&self) -> Result<Vec<u8>, pdf::Error> {
        let is_invoice = self.kind == InvoiceKind::Invoice;
        let currency = &self.currency;
        let title = format!("{} {}", if is_invoice { "Invoice" } else { "Credit note" }, self.number);
        let mut document = Document::new(&format!("{title} · {}", self.seller.name));
        document
            .text(&title, Style::TITLE)
            .text(&format!("Interconnect services, {}", self.month.name()), Style::BODY)
            .gap(20.0);
        document.columns(&[
            &[("From", Style::NOTE), (&self.seller.name, Style::STRONG), (&self.seller.particulars(), Style::BODY)],
            &[("To", Style::NOTE), (&self.buyer.name, Style::STRONG), (&self.buyer.particulars(), Style::BODY)],
        ]);
        let period = format!("{} to {}", self.month.first_day().format("%-d"), day(self.month.last_day()));
        let third = match &self.corrects {
            Some(number) => ("Corrects invoice", number.clone()),
            None if is_invoice => ("Due date", day(self.due_on)),
            None => ("", String::new()),
        };
        let total = self.money(self.total).to_string();
        let facts = [
            ("Date of issue", &*day(self.issued_on)),
            ("Period of supply", &period),
            (third.0, &third.1),
            ("Total", &total),
        ];
        let facts = facts.map(|(label, value)| [(label, Style::NOTE), (value, Style::STRONG)]);
        document.gap(18.0).columns(&facts.each_ref().map(|fact| &fact[..])).gap(20.0);

        let price = format!("{currency} a minute");
        let amount = format!("Amount, {currency}");
        let columns = [
            ("Description", 42.0, Left),
            ("Calls", 12.0, Right),
            ("Minutes", 16.0, Right),
            (&*price, 14.0, Right),
            (&*amount, 16.0, Right),
        ];
        let mut table = document.table(&columns);
        for line in &self.lines {
            let [calls, minutes, rate] = [line.calls.map(Into::into), line.minutes(), line.rate]
                .map(|figure| figure.map(formatted).unwrap_or_default());
            table.row(&[&line.description, &calls, &minutes, &rate, &formatted(line.amount)]);
        }
        document
            .gap(6.0)
            .table(&[("", 54.0, Left), ("", 24.0, Left), ("", 22.0, Right)])
            .row(&["", "Total without VAT", &formatted(self.subtotal)])
            .row(&["", &format!("VAT {}%", self.vat_percent), &formatted(self.vat)])
            .total(&["", if is_invoice { "Total due" } else { "Total credited" }, &total]);
        if self.reverse_charge {
            document.gap(10.0).text("Reverse charge: the customer accounts for the VAT.", Style::BODY);
        }
        if is_invoice {
            let groups: Vec<_> = self.seller.iban.as_bytes().chunks(4).map(String::from_utf8_lossy).collect();
            document
                .heading("Payment")
                .text(&format!("Please pay {total} by {}, quoting {}.", day(self.due_on), self.number), Style::BODY);
            document.columns(&[&[
                (&labelled("IBAN", &groups.join(" ")), Style::BODY),
                (&labelled("BIC", &self.seller.bic), Style::BODY),
            ]]);
        }
        document.gap(10.0).text(&self.note, Style::BODY);
        if self.lines.iter().any(|line| line.calls.is_some()) {
            document.gap(6.0).text("Each amount is the sum of its calls, which are priced one by one to six decimals and listed in the usage report.", Style::NOTE);
        }
        document.finish()
    }
}
