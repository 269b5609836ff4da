use sheets::date::Order;
use trunkmeter_billing::deck::{Field, Question};

use crate::*;

/// The currency, and each row as "target rate+fee first/next band".
fn summary(tariff: &Tariff) -> String {
    let row = |row: &trunkmeter_billing::Row| {
        let band = row.band.map(|band| format!(" {band:?}")).unwrap_or_default();
        format!(
            "{} {}+{} {}/{}{band}",
            row.target, row.price.rate, row.price.setup_fee, row.price.increment.first, row.price.increment.next
        )
    };
    format!(
        "{}: {}",
        tariff.currency.as_deref().unwrap_or("-"),
        tariff.prices().map(row).collect::<Vec<_>>().join(", ")
    )
}

#[test]
fn decks_are_read_as_partners_write_them() {
    for (deck, expected) in [
        ("Dial Code(s),Rate per min (USD),Billing Increment\n+1 907,$0.5,60", "USD: 1907 0.5+0 60/60"),
        (
            "Cjenik, u EUR\n\nOdredište;Predbroj;Cijena po minuti;Uspostava poziva\nBeč;00431;0,05;0,1\nCijene su bez PDV-a",
            "EUR: 431 0.05+0.1 1/1",
        ),
        ("Préfixe\tPrix (€ HT/min)\tPalier\n336\t0,002\t30+1", "EUR: 336 0.002+0 30/1"),
        ("Code,Old Rate,New Rate,Initial Increment,Increment,Currency\n44,9,1,30,6,chf", "CHF: 44 1+0 30/6"),
        ("Destination Prefixes,Interval 1,Interval N,Rate,Price Per Call\n44,60,1,1,0.2", "-: 44 1+0.2 60/1"),
        ("Country Code,Area Code,Price Peak\n43,,1\n43,\"650,660\",2", "-: 43 1+0 1/1, 43650 2+0 1/1, 43660 2+0 1/1"),
        ("prefix,Peak Rate,Off-Peak Rate\n43,2,1", "-: 43 2+0 1/1 Peak, 43 1+0 1/1 Offpeak"),
        (
            "codes;rate\n38591–38592, 3897;1\n61 38,39;2",
            "-: 38591 1+0 1/1, 38592 1+0 1/1, 3897 1+0 1/1, 6138 2+0 1/1, 6139 2+0 1/1",
        ),
        ("prefix,rate,change\n43,1,Increase\nprefix,rate,change\n44,,Deleted", "-: 43 1+0 1/1"),
        ("prefix,rate\n43,1\n43,1.0", "-: 43 1+0 1/1, 43 1+0 1/1"),
    ] {
        assert_eq!(summary(&read(deck).unwrap_or_else(|error| panic!("{deck}: {error}"))), expected);
    }
}

#[test]
fn a_bad_deck_is_refused_with_its_line_and_value() {
    for (rows, named) in [
        ("44,free", "line 3: the price \"free\""),
        ("44,-1", "the price \"-1\""),
        ("44,", "\"44\" has no price"),
        (",1", "a price but no prefix"),
        ("44;1", "\"44;1\""),
        ("4.47912E+11,1", "\"4.47912E+11\" has lost digits"),
        ("091,1", "national form"),
        ("\"3,851\",1", "\"3,851\" could be one code or a list"),
        ("1-907,1", "\"1-907\" is not a range"),
        ("Vienna,1", "\"Vienna\" is neither"),
        ("43,2", "line 3: 43 has another price for the same calls in line 2"),
        ("44,1,,eea\n44,2,,neighbours", "line 4: 44 has another price"),
        ("44,1,,mars", "\"mars\" is unknown; use one of eea, ljubljana, missing, neighbours, other"),
        ("44,1,lunch", "the band \"lunch\""),
        ("44,1,,,fast", "the increment \"fast\""),
        ("44,1,,,60/0", "increment after the first interval is 0"),
        ("44,1,,,,31.02.2026", "the date \"31.02.2026\""),
        ("44,1,,,,15/03/2026\n45,1,,,,03/15/2026", "line 4: the date \"03/15/2026\" is not a date with the day first"),
        ("44,1,,,,2026-03-02,2026-03-01", "before it starts"),
        ("44,1 €\n45,$1", "line 4: it is in USD, but the deck has named EUR"),
        ("44,0,5,,,,,2026-03-01", "beyond the last heading"),
    ] {
        let error = read(format!("prefix,rate,band,origin,increment,valid_from,valid_to\n43,1\n{rows}")).unwrap_err();
        assert!(error.to_string().contains(named) && error.question.is_none(), "{rows}: {error}");
    }
    assert!(read("prefix,rate\n").unwrap_err().to_string().contains("no prices"));
}

#[test]
fn what_is_ambiguous_is_asked_and_the_answer_settles_it() {
    let none = Corrections::default;
    let column = |field, heading: &str| [(field, heading.to_owned())].into();
    let which =
        |field, headings: &str| Question::Column { field, headings: headings.split(',').map(String::from).collect() };
    for (deck, question, answer) in [
        (
            "prefix,rate,valid_from\n43,1,03/04/2026",
            Question::DateOrder,
            Corrections { date_order: Some(Order::DayFirst), ..none() },
        ),
        (
            "prefix\trate\n43\t1,000",
            Question::DecimalMark,
            Corrections { decimal_mark: Some(sheets::amount::Mark::Comma), ..none() },
        ),
        (
            "prefix,rate,price\n43,9,1",
            which(Field::Rate, "prefix,rate,price"),
            Corrections { columns: column(Field::Rate, "Price"), ..none() },
        ),
        (
            "prefix,Silver,Gold\n43,100,1",
            which(Field::Rate, "prefix,Silver,Gold"),
            Corrections { columns: column(Field::Rate, "gold"), ..none() },
        ),
        (
            "Number,Rate per second,rate\n43,9,1",
            which(Field::Prefix, "Number,Rate per second,rate"),
            Corrections { columns: column(Field::Prefix, "Number"), ..none() },
        ),
        (
            "prefix,rate,price\n43,9,1",
            which(Field::Rate, "prefix,rate,price"),
            Corrections { ignored: vec!["Rate".into()], ..none() },
        ),
    ] {
        assert_eq!(read(deck).unwrap_err().question, Some(question), "{deck}");
        assert_eq!(summary(&deck::read(deck.as_bytes(), &answer, &terms()).unwrap().0), "-: 43 1+0 1/1");
    }
}

#[test]
fn every_sheet_with_a_header_is_read_unless_some_are_chosen() {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    workbook.add_worksheet().set_name("Terms").unwrap().write(0, 0, "Payable within 30 days").unwrap();
    for (name, prefix, rate) in [("Fixed", 3851.0, 0.0007), ("Mobile", 3859.0, 1.125)] {
        let sheet = workbook.add_worksheet().set_name(name).unwrap();
        sheet.write_row(2, 1, ["Code", "Rate", "Remark"]).unwrap().write_row(3, 1, [prefix, rate]).unwrap();
    }
    let bytes = workbook.save_to_buffer().unwrap();
    let (tariff, reading) = deck::read(&bytes, &Corrections::default(), &terms()).unwrap();
    assert_eq!(
        (summary(&tariff), reading.skipped_sheets),
        ("-: 3851 0.0007+0 1/1, 3859 1.125+0 1/1".into(), vec!["Terms".into()])
    );
    assert_eq!(
        (tariff.rows()[1].line.to_string(), &reading.tables[0].columns[2]),
        ("row 4 of sheet \"Mobile\"".into(), &deck::ColumnReading { heading: "Remark".into(), field: None })
    );
    let only = |sheet: &str| {
        deck::read(&bytes, &Corrections { sheets: vec![sheet.into()], ..Corrections::default() }, &terms())
    };
    assert_eq!(summary(&only("mobile").unwrap().0), "-: 3859 1.125+0 1/1");
    let mut second = rust_xlsxwriter::Workbook::new();
    for (heading, prefix) in [("Code", "43"), ("Zone", "44")] {
        second.add_worksheet().write_row(0, 0, [heading, "Rate"]).unwrap().write_row(1, 0, [prefix, "1"]).unwrap();
    }
    let of_one_sheet = Corrections { columns: [(Field::Prefix, "Zone".into())].into(), ..Corrections::default() };
    assert_eq!(
        summary(&deck::read(&second.save_to_buffer().unwrap(), &of_one_sheet, &terms()).unwrap().0),
        "-: 43 1+0 1/1, 44 1+0 1/1"
    );
    assert!(only("Satellite").unwrap_err().to_string().contains("it has: \"Terms\", \"Fixed\", \"Mobile\""));
}
