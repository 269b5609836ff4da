//! An invoice as UBL 2.1, with the fields of EN 16931. The schema fixes the order of the elements.

use std::fmt::Display;
use std::io;

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesEnd, BytesStart, BytesText, Event};
use rust_decimal::Decimal;

use super::invoice::{Invoice, InvoiceKind, InvoiceLine};
use crate::Party;
use crate::money::formatted;

const SCHEMAS: &str = "urn:oasis:names:specification:ubl:schema:xsd";

struct Xml<'a> {
    writer: Writer<Vec<u8>>,
    invoice: &'a Invoice,
}

impl Xml<'_> {
    fn group(&mut self, name: &str, content: impl FnOnce(&mut Self) -> io::Result<()>) -> io::Result<()> {
        let name = format!("cac:{name}");
        self.writer.write_event(Event::Start(BytesStart::new(&name)))?;
        content(self)?;
        self.writer.write_event(Event::End(BytesEnd::new(&name)))
    }

    /// An empty value is left out.
    fn element(&mut self, name: &str, attribute: Option<(&str, &str)>, value: impl Display) -> io::Result<()> {
        let text = value.to_string().replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
        if !text.is_empty() {
            let element = self.writer.create_element(format!("cbc:{name}")).with_attributes(attribute);
            element.write_text_content(BytesText::new(&text))?;
        }
        Ok(())
    }

    fn value(&mut self, name: &str, value: impl Display) -> io::Result<()> {
        self.element(name, None, value)
    }

    fn amount(&mut self, name: &str, amount: Decimal) -> io::Result<()> {
        self.element(name, Some(("currencyID", &self.invoice.currency)), amount)
    }

    fn tax_scheme(&mut self) -> io::Result<()> {
        self.group("TaxScheme", |xml| xml.value("ID", "VAT"))
    }

    /// UNCL 5305: reverse charge, zero rated, or standard.
    fn tax_category(&mut self, name: &str) -> io::Result<()> {
        let Invoice { reverse_charge, vat_percent, .. } = *self.invoice;
        self.group(name, |xml| {
            xml.value(
                "ID",
                if reverse_charge {
                    "AE"
                } else if vat_percent.is_zero() {
                    "Z"
                } else {
                    "S"
                },
            )?;
            xml.value("Percent", vat_percent)?;
            xml.value(
                "TaxExemptionReason",
                if reverse_charge && name == "TaxCategory" { "Reverse charge" } else { "" },
            )?;
            xml.tax_scheme()
        })
    }

    fn party(&mut self, party: &Party) -> io::Result<()> {
        self.group("PostalAddress", |xml| {
            xml.value("StreetName", &party.street)?;
            xml.value("CityName", &party.city)?;
            xml.value("PostalZone", &party.postcode)?;
            xml.group("Country", |xml| xml.value("IdentificationCode", &party.country))
        })?;
        if !party.vat_number.is_empty() {
            self.group("PartyTaxScheme", |xml| {
                xml.value("CompanyID", &party.vat_number).and_then(|()| xml.tax_scheme())
            })?;
        }
        self.group("PartyLegalEntity", |xml| {
            xml.value("RegistrationName", &party.name)?;
            xml.value("CompanyID", &party.company_number)
        })?;
        if party.email.is_empty() {
            Ok(())
        } else {
            self.group("Contact", |xml| xml.value("ElectronicMail", &party.email))
        }
    }

    /// A line is one unit at its amount, because a sum of calls is not exactly minutes times a price.
    /// EN 16931 has no negative prices, so a negative line is minus one unit.
    fn line(&mut self, number: usize, line: &InvoiceLine, quantity: &str) -> io::Result<()> {
        self.value("ID", number)?;
        self.element(quantity, Some(("unitCode", "C62")), if line.amount < Decimal::ZERO { -1 } else { 1 })?;
        self.amount("LineExtensionAmount", line.amount)?;
        self.group("Item", |xml| {
            if let (Some(calls), Some(minutes), Some(rate)) = (line.calls, line.minutes(), line.rate) {
                xml.value(
                    "Description",
                    format_args!("{calls} calls, {} minutes at {rate} a minute", formatted(minutes)),
                )?;
            }
            xml.value("Name", &line.description)?;
            xml.tax_category("ClassifiedTaxCategory")
        })?;
        self.group("Price", |xml| xml.amount("PriceAmount", line.amount.abs()))
    }

    fn payment(&mut self) -> io::Result<()> {
        let Invoice { seller, number, .. } = self.invoice;
        // UNCL 4461: credit transfer.
        self.value("PaymentMeansCode", 30)?;
        self.value("PaymentID", number)?;
        self.group("PayeeFinancialAccount", |xml| {
            xml.value("ID", &seller.iban)?;
            if seller.bic.is_empty() {
                Ok(())
            } else {
                xml.group("FinancialInstitutionBranch", |xml| xml.value("ID", &seller.bic))
            }
        })
    }

    fn document(&mut self, root: &str) -> io::Result<()> {
        let invoice = self.invoice;
        let is_invoice = self.invoice.kind == InvoiceKind::Invoice;
        self.value("UBLVersionID", "2.1")?;
        self.value("CustomizationID", "urn:cen.eu:en16931:2017")?;
        self.value("ID", &invoice.number)?;
        self.value("IssueDate", invoice.issued_on)?;
        if is_invoice {
            self.value("DueDate", invoice.due_on)?;
        }
        // UNCL 1001: commercial invoice, or credit note.
        self.value(&format!("{root}TypeCode"), if is_invoice { 380 } else { 381 })?;
        self.value("Note", &invoice.note)?;
        self.value("DocumentCurrencyCode", &invoice.currency)?;
        self.group("InvoicePeriod", |xml| {
            xml.value("StartDate", invoice.month.first_day())?;
            xml.value("EndDate", invoice.month.last_day())
        })?;
        if let Some(number) = &invoice.corrects {
            self.group("BillingReference", |xml| xml.group("InvoiceDocumentReference", |xml| xml.value("ID", number)))?;
        }
        for (role, party) in [("AccountingSupplierParty", &invoice.seller), ("AccountingCustomerParty", &invoice.buyer)]
        {
            self.group(role, |xml| xml.group("Party", |xml| xml.party(party)))?;
        }
        if !is_invoice {
            self.group("PaymentTerms", |xml| xml.value("Note", "Set off against open invoices"))?;
        } else if !invoice.seller.iban.is_empty() {
            self.group("PaymentMeans", Self::payment)?;
        }
        self.group("TaxTotal", |xml| {
            xml.amount("TaxAmount", invoice.vat)?;
            xml.group("TaxSubtotal", |xml| {
                xml.amount("TaxableAmount", invoice.subtotal)?;
                xml.amount("TaxAmount", invoice.vat)?;
                xml.tax_category("TaxCategory")
            })
        })?;
        self.group("LegalMonetaryTotal", |xml| {
            xml.amount("LineExtensionAmount", invoice.subtotal)?;
            xml.amount("TaxExclusiveAmount", invoice.subtotal)?;
            xml.amount("TaxInclusiveAmount", invoice.total)?;
            xml.amount("PayableAmount", invoice.total)
        })?;
        let quantity = if is_invoice { "InvoicedQuantity" } else { "CreditedQuantity" };
        (1..)
            .zip(&invoice.lines)
            .try_for_each(|(number, line)| self.group(&format!("{root}Line"), |xml| xml.line(number, line, quantity)))
    }
}

impl Invoice {
    pub fn ubl(&self) -> io::Result<Vec<u8>> {
        let root = if self.kind == InvoiceKind::Invoice { "Invoice" } else { "CreditNote" };
        let mut xml = Xml { writer: Writer::new_with_indent(Vec::new(), b' ', 2), invoice: self };
        let mut start = BytesStart::new(root);
        for (name, schema) in
            [("xmlns", root), ("xmlns:cac", "CommonAggregateComponents"), ("xmlns:cbc", "CommonBasicComponents")]
        {
            start.push_attribute((name, &*format!("{SCHEMAS}:{schema}-2")));
        }
        xml.writer.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
        xml.writer.write_event(Event::Start(start))?;
        xml.document(root)?;
        xml.writer.write_event(Event::End(BytesEnd::new(root)))?;
        Ok(xml.writer.into_inner())
    }
}
