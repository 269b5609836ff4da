#![allow(clippy::unwrap_used)]

mod decks;
mod rating;

use trunkmeter_billing::deck::{self, Corrections, DeckError};
use trunkmeter_billing::{Tariff, Terms};

fn terms() -> Terms {
    let site = r#"
        site = { name = "US", timezone = "Europe/Zagreb" }
        [billing]
        currency = "EUR"
        holidays = [2026-08-05]
        peak = { days = ["mon", "tue", "wed", "thu", "fri"], from = "08:00", to = "18:00" }
        origins = { Neighbours = ["+386", "+387"], ljubljana = ["+3861"] }
    "#;
    Terms::of_site(&cdr::Site::from_toml(site).unwrap())
}

fn read(deck: impl AsRef<[u8]>) -> Result<Tariff, DeckError> {
    deck::read(deck.as_ref(), &Corrections::default(), &terms()).map(|(tariff, _)| tariff)
}
