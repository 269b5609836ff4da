//! The demo's agreements and tariffs, and its closed months. Every company and number is made up.

use anyhow::Result;
use billing::deck::{self, Corrections};
use billing::ledger::adjustments::AdjustmentRequest;
use billing::ledger::closing::CloseRequest;
use billing::{Agreement, Coverage, Decimal, Month, Party, Rounding};
use cdr::Direction::{self, Incoming, Outgoing};
use cdr::Site;
use store::ledger::agreements;
use store::ledger::tariffs::Upload;
use uuid::Uuid;

use crate::app::add_tariff::{self, NewVersion};
use crate::app::{App, adjust, close_month, rate_calls, save_agreement, show_statement};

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
    app: &App,
    site: &Site,
    (operator, direction): (&str, Direction),
    (name, text): Deck,
    coverage: Coverage,
    from: Month,
) -> Result<()> {
    let agreement = agreements::find(&mut *app.store.connection().await?, operator, direction).await?;
    let terms = agreement.settings.terms(site);
    let file = store::files::add(&mut *app.store.connection().await?, name, text.as_bytes(), CLERK).await?.id;
    let tariff = deck::read(text.as_bytes(), &Corrections::default(), &terms)?.0.into();
    let effective_at = from.period(terms.zone).start;
    let upload = Upload { file, job: Uuid::new_v4(), by: CLERK };
    add_tariff::run(app, &agreement, NewVersion { tariff, coverage, effective_at, upload }).await?;
    Ok(())
}

pub async fn agree(app: &App, site: &Site, last_month: Month) -> Result<()> {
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
            save_agreement::run(app, operator, direction, agreement.clone(), CLERK).await?;
            add_deck(app, site, (operator, direction), deck, Coverage::Full, last_month.previous()).await?;
        }
    }
    add_deck(app, site, ("PASSAT", Outgoing), deck!("passat-amendment.csv"), Coverage::Partial, last_month.next())
        .await?;
    let reason = "Rent of two interconnect ports";
    let rent = AdjustmentRequest { month: last_month.next(), amount: Decimal::new(24_000, 2), reason, by: CLERK };
    adjust::add(app, "JUGO", Incoming, rent).await?;
    Ok(())
}

/// A month that the visitor has changed or closed meanwhile is left as it is.
pub async fn close(app: &App, month: Month, except: Option<&str>) -> Result<()> {
    while rate_calls::step(&app.store).await? {}
    let now = crate::now();
    for (operator, ..) in PARTNERS.into_iter().filter(|partner| Some(partner.0) != except) {
        let seen = show_statement::run(app, operator, month, now).await?.fingerprint;
        match close_month::run(app, operator, month, CloseRequest { seen: Some(&seen), by: CLERK, now }).await {
            Ok(_) | Err(store::Error::Refused(_)) => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}
