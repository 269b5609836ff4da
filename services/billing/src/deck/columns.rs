//! Which column holds what, going by the headings of English, French and Croatian decks.

use cdr::text::quoted;
use sheets::amount::currency_of_word;
use sheets::{Cell, Row, words};

use super::{ColumnReading, Corrections, DeckError, Question};

macro_rules! fields {
    ($($field:ident $name:tt: $headings:literal;)+) => {
        cdr::words! {
            /// What a column of a deck holds.
            Field {
                $($field = $name,)+
            }
        }

        impl Field {
            /// Its headings as [`essence`] leaves them. Those before a `>` outrank those after it.
            fn headings(self) -> &'static str {
                match self {
                    $(Self::$field => $headings,)+
                }
            }
        }
    };
}

fields! {
    Prefix "prefix": "prefix prefixes dialcode dialcodes dialingcode diallingcode dialprefix dstcode dstprefix destinationcode destinationcodes \
        destinationprefix destinationprefixes e164 prefiks predbroj pozivnibroj prefixe indicatif > code codes kod breakout numberplan numberrange";
    CountryCode "country_code": "countrycode cc";
    AreaCode "area_code": "areacode areacodes citycode citycodes";
    Name "name": "name destinationname destination naziv odrediste destinacija libelle nom > description opis > country zemlja drzava pays";
    Rate "rate": "newrate newprice novacijena nouveautarif nouveauprix > rate rates price cost tariff cijena tarif prix > currentrate currentprice";
    PeakRate "peak_rate": "peak peakrate ratepeak peakprice pricepeak heurespleines";
    OffpeakRate "offpeak_rate": "offpeak offpeakrate rateoffpeak offpeakprice priceoffpeak heurescreuses";
    SetupFee "setup_fee": "setupfee setup setupcharge setupcost callsetup callsetupfee connectfee connectcharge connectionfee connectioncost \
        connectioncharge pricecall ratecall flagfall uspostava uspostavapoziva naknadazauspostavu naknadazauspostavupoziva fraisdeconnexion miseenrelation";
    Increment "increment": "increment increments billingincrement billingincrements billingterms rounding billing pulse interval \
        billinginterval obracunskajedinica takt palier";
    FirstInterval "first_interval": "firstinterval initialinterval initialincrement firstincrement initialperiod interval1 minbill \
        minimum minduration minimumduration initial";
    NextInterval "next_interval": "nextinterval nextincrement subsequentincrement subsequentinterval recurringperiod intervaln billingstep step";
    Band "band": "band timeband timeofday period razdoblje tarifnorazdoblje plagehoraire";
    Origin "origin": "origin origingroup origination originationprefixes originzone izvor izvoriste podrijetlo porijeklo origine";
    ValidFrom "valid_from": "validfrom effectivedate effdate effectivefrom effective startdate vrijediod vaziod datumprimjene \
        datedeffet datededebut valabledu > date datum";
    ValidTo "valid_to": "validto validuntil validtill enddate expirydate expirationdate effectiveto effectiveuntil vrijedido vazido datedefin valableau";
    Currency "currency": "currency valuta devise";
    Change "change": "change changeflag changetype ratechange indicator > status";
}

impl Field {
    pub(super) const MONEY: [Self; 4] = [Self::Rate, Self::PeakRate, Self::OffpeakRate, Self::SetupFee];
}

/// A heading's words run together, without its currency and its "per minute".
/// Any other unit stays, so a price in cents or for a second is not recognised, and not misread.
fn essence(heading: &str) -> String {
    let words = words(heading);
    let is_price =
        words.iter().any(|word| ["rate", "price", "cost", "tariff", "tarif", "prix", "cijena"].contains(&&**word));
    let is_filler = |(index, word): &(usize, &String)| match word.as_str() {
        "min" | "minute" | "minuti" | "mn" => *index > 0,
        "s" | "sec" | "secs" | "seconds" => !is_price,
        "per" | "a" | "in" | "po" | "par" | "la" | "en" | "ht" => true,
        word => currency_of_word(word).is_some(),
    };
    words.iter().enumerate().filter(|word| !is_filler(word)).map(|(_, word)| word.as_str()).collect()
}

/// The field of a heading, and how sure that is: the lower, the surer.
fn recognise(heading: &Cell, corrections: &Corrections) -> Option<(Field, usize)> {
    let Cell::Text(heading) = heading else { return None };
    if let Some((field, _)) = corrections.columns.iter().find(|(_, stated)| words(stated) == words(heading)) {
        return Some((*field, 0));
    }
    if corrections.ignored.iter().any(|ignored| words(ignored) == words(heading)) {
        return None;
    }
    let essence = essence(heading);
    let rank = |field: Field| {
        field.headings().split('>').position(|names| names.split_whitespace().any(|name| name == essence))
    };
    let open = Field::ALL.iter().filter(|&&field| !corrections.columns.contains_key(&field));
    open.copied().find_map(|field| Some((field, 1 + rank(field)?)))
}

/// A correction holds for the sheets that have its heading.
fn recognised(row: &Row, corrections: &Corrections) -> Vec<Option<(Field, usize)>> {
    let mut own = corrections.clone();
    own.columns.retain(|_, heading| has_heading(row, heading));
    row.cells.iter().map(|cell| recognise(cell, &own)).collect()
}

pub(super) fn has_heading(row: &Row, heading: &str) -> bool {
    row.cells.iter().any(|cell| words(&cell.text()) == words(heading))
}

const CODES: [Field; 3] = [Field::Prefix, Field::AreaCode, Field::CountryCode];
const RATES: [Field; 2] = [Field::Rate, Field::PeakRate];

fn has(row: &Row, fields: &[Field], corrections: &Corrections) -> bool {
    recognised(row, corrections).into_iter().flatten().any(|(field, _)| fields.contains(&field))
}

pub(super) fn is_header(row: &Row, corrections: &Corrections) -> bool {
    has(row, &CODES, corrections) && has(row, &RATES, corrections)
}

/// Says what the likeliest header lacks.
pub(super) fn no_header<'a>(rows: impl Iterator<Item = &'a Row>, corrections: &Corrections) -> DeckError {
    let likeness = |row: &&Row| (recognised(row, corrections).into_iter().flatten().count(), row.cells.len());
    let Some(row) = rows.min_by_key(|row| std::cmp::Reverse(likeness(row))) else {
        return "it is empty".to_owned().into();
    };
    let (field, what) = if has(row, &CODES, corrections) {
        (Field::Rate, "the price of a minute")
    } else {
        (Field::Prefix, "the prefix")
    };
    let headings: Vec<String> = row.cells.iter().take(20).map(|cell| quoted(&cell.text())).collect();
    let problem = format!(
        "no column is known to hold {what}: row {} has {}. Call its heading {:?}",
        row.number,
        headings.join(", "),
        field.as_str()
    );
    DeckError::asking(problem, Question::column(field, row))
}

impl Question {
    fn column(field: Field, header: &Row) -> Self {
        let headings = header.cells.iter().filter(|cell| !cell.is_empty()).map(|cell| shown(&cell.text()));
        Self::Column { field, headings: headings.collect() }
    }
}

fn shown(heading: &str) -> String {
    heading.chars().take(cdr::text::MAX_CHARS).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// The column of each field.
pub(super) struct Columns([Option<usize>; Field::ALL.len()]);

impl Columns {
    pub fn of(header: &Row, corrections: &Corrections) -> Result<Self, DeckError> {
        let known = recognised(header, corrections);
        let heading = |column: usize| quoted(&header.cells[column].text());
        let mut columns = [None; Field::ALL.len()];
        for &field in Field::ALL {
            let best = known.iter().flatten().filter(|known| known.0 == field).min_by_key(|known| known.1);
            let mut candidates = (0..known.len()).filter(|&column| best.is_some() && known[column].as_ref() == best);
            columns[field as usize] = candidates.next();
            if let Some((first, second)) =
                columns[field as usize].zip(candidates.next()).filter(|_| field != Field::Name)
            {
                let problem = format!(
                    "both {} and {} could be the {}. Rename or remove one",
                    heading(first),
                    heading(second),
                    field.as_str()
                );
                return Err(DeckError::asking(problem, Question::column(field, header)));
            }
        }

        let mut hand_over = |from: Field, to: Field, unless: &[Field]| {
            if unless.iter().chain([&to]).all(|&field| columns[field as usize].is_none()) {
                columns[to as usize] = columns[from as usize].take();
            }
        };
        // Each of these means something else when it stands alone.
        hand_over(Field::AreaCode, Field::Prefix, &[Field::CountryCode]);
        hand_over(Field::CountryCode, Field::Prefix, &[Field::AreaCode]);
        hand_over(Field::PeakRate, Field::Rate, &[Field::OffpeakRate]);
        if columns[Field::Prefix as usize].is_some() {
            (columns[Field::CountryCode as usize], columns[Field::AreaCode as usize]) = (None, None);
        }
        Ok(Self(columns))
    }

    pub fn cell<'a>(&self, row: &'a Row, field: Field) -> Option<&'a Cell> {
        row.cell(self.0[field as usize]?)
    }

    pub fn has(&self, field: Field) -> bool {
        self.0[field as usize].is_some()
    }

    pub fn describe(&self, header: &Row) -> Vec<ColumnReading> {
        let field = |column: usize| Field::ALL.iter().copied().find(|&field| self.0[field as usize] == Some(column));
        let headings = header.cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty());
        headings.map(|(column, cell)| ColumnReading { heading: shown(&cell.text()), field: field(column) }).collect()
    }
}
