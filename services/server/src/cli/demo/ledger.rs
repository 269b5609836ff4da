//! The demo's agreements and tariffs, and its closed months. Every company and number is made up.

use anyhow::Result;
use billing::deck::{self, Corrections};
use billing::{Agreement, Coverage, Decimal, Month, Party, Payer, Rounding};
use cdr::Direction::{self, Incoming, Outgoing};
use cdr::Site;
use store::Store;
use store::ledger::{NewAdjustment, NewVersion};
use uuid::Uuid;

pub const CLERK: &str = "demo";

/// A file's name and its text.
macro_rules! deck {
    ($name:literal) => {
        ($name, include_str!(concat!("decks/", $name)))
    };
}

type Deck = (&'static str, &'static str);

/// An operator, its company, and the decks of what we charge and of what we owe.
const PARTNERS: [(&str, [&str; 6], [Deck; 2]); 5] = [
    (
        "JUGO",
        ["Jugo Telekom d.d.", "Ulica južnog vjetra 4", "22000", "Šibenik", "HR", "HR00000000002"],
        [deck!("ours-national.csv"), deck!("jugo.csv")],
    ),
    (
        "BURA",
        ["Bura Mobile d.o.o.", "Trg đurđica 17", "31400", "Đakovo", "HR", "HR00000000003"],
        [deck!("ours-national.csv"), deck!("bura.csv")],
    ),
    (
        "MISTRAL",
        ["Mistral Télécom SAS", "12, allée du Cœur-de-Provence", "30000", "Nîmes", "FR", "FR00000000004"],
        [deck!("ours-national.csv"), deck!("mistral.csv")],
    ),
    (
        "PASSAT",
        ["Passat Carrier GmbH", "Windstraße 8", "40213", "Düsseldorf", "DE", "DE000000005"],
        [deck!("ours-carrier.csv"), deck!("passat.csv")],
    ),
    (
        "PRUGA",
        ["Pruga GSM-R d.o.o.", "Kolodvorski put 1", "40000", "Čakovec", "HR", "HR00000000006"],
        [deck!("ours-national.csv"), deck!("railway.csv")],
    ),
];
/// Its last month is left for the visitor to close.
pub const LEFT_OPEN: &str = "PRUGA";

fn party(details: [&str; 6]) -> Party {
    let [name, street, postcode, city, country, vat_number] = details.map(str::to_owned);
    Party { name, street, postcode, city, country, vat_number, ..Party::default() }
}

async fn add_deck(
    store: &Store,
    site: &Site,
    (operator, direction): (&str, Direction),
    (name, text): Deck,
    coverage: Coverage,
    from: Month,
) -> Result<()> {
    let agreement = store.agreement(operator, direction).await?;
    let (terms, file) = (
        agreement.settings.terms(site),
        store::files::add(&mut *store.connection().await?, name, text.as_bytes(), CLERK).await?.id,
    );
    let tariff = deck::read(text.as_bytes(), &Corrections::default(), &terms)?.0.into();
    let effective_at = from.period(terms.zone).start;
    store
        .add_tariff(
            &agreement,
            NewVersion { tariff, coverage, effective_at, file, job: Uuid::new_v4(), created_by: CLERK },
        )
        .await?;
    Ok(())
}

pub async fn agree(store: &Store, site: &Site, last_month: Month) -> Result<()> {
    let ours = party(["Demo Mreža d.o.o.", "Obala čempresa 23", "21000", "Split", "HR", "HR00000000001"]);
    let ours = Party { iban: "HR3100000000000000001".to_owned(), email: "billing@demo.example".to_owned(), ..ours };
    for (operator, details, decks) in PARTNERS {
        let theirs = party(details);
        let is_abroad = theirs.country != ours.country;
        let agreement = Agreement {
            vat_percent: if is_abroad { 0 } else { 25 }.into(),
            reverse_charge: is_abroad,
            rounding: if operator == "BURA" { Rounding::MonthMinute } else { Rounding::Up },
            ours: ours.clone(),
            theirs,
            ..Agreement::new("EUR")
        };
        let agreement = agreement.checked().map_err(anyhow::Error::msg)?;
        for (direction, deck) in [Incoming, Outgoing].into_iter().zip(decks) {
            store.save_agreement(operator, direction, &agreement, CLERK).await?;
            add_deck(store, site, (operator, direction), deck, Coverage::Full, last_month.previous()).await?;
        }
    }
    add_deck(store, site, ("PASSAT", Outgoing), deck!("passat-amendment.csv"), Coverage::Partial, last_month.next())
        .await?;
    let (month, reason) = (last_month.next(), "Rent of two interconnect ports");
    let rent = NewAdjustment { month, payer: Payer::Them, amount: Decimal::new(24_000, 2), reason, created_by: CLERK };
    store.add_adjustment("JUGO", Incoming, rent).await?;
    Ok(())
}

/// A month that the visitor has changed or closed meanwhile is left as it is.
pub async fn close(store: &Store, month: Month, except: Option<&str>) -> Result<()> {
    while store.rate_some().await? {}
    let now = crate::now();
    for (operator, ..) in PARTNERS.into_iter().filter(|partner| Some(partner.0) != except) {
        let seen = store.statement(operator, month, now).await?.fingerprint;
        match store.close_month(operator, month, Some(&seen), CLERK, now).await {
            Ok(_) | Err(store::Error::Refused(_)) => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}
