use trunkmeter_cdr::Site;
use trunkmeter_cdr::numbers::{Identity, search_prefixes};
use trunkmeter_cdr::site::{Hop, Partner};

use crate::site::SITE;

/// Each line: profile, URI, then the number, class, service code, carrier code and prefix.
fn check(site: &str, table: &str) {
    let site = Site::from_toml(site).unwrap();
    for line in table.trim().lines() {
        let cells: Vec<&str> = line.split_whitespace().collect();
        let operator = site.operators().iter().find(|operator| operator.code == cells[0]).unwrap();
        let hop = Hop { partner: Some(Partner { operator, trunk: &operator.trunks[0] }), ..Hop::default() };
        let called = site.plan(&hop).called(&Identity::of_uri(cells[1]));
        let codes =
            [called.service_code, called.carrier_code, called.routing_prefix].map(|code| code.unwrap_or("-".into()));
        assert_eq!([&called.number, called.class.as_str(), &codes[0], &codes[1], &codes[2]], cells[2..], "{line}");
    }
}

#[test]
fn croatian_numbers() {
    check(
        SITE,
        "
        hr tel:+385-1-480-0000                          +38514800000   fixed         -      -  -
        hr sip:0991234567@x                             +385991234567  mobile        -      -  -
        hr sip:+38575123456@x                           +38575123456   nomadic       -      -  -
        hr sip:10153851234567;phone-context=+385@x      +3851234567    fixed         -      15 -
        hr sip:10154930123456;phone-context=+385@x      +4930123456    international -      15 -
        hr sip:1015385311777;phone-context=+385@x       +385311777     short_code    1777   15 -
        hr sip:101538529194;phone-context=+385@x        +38529194      emergency     194    15 -
        hr sip:+38529144@x                              +38529144      short_code    144    -  -
        hr sip:+38529116111@x                           +38529116111   short_code    116111 -  -
        hr sip:+3851112@x                               +3851112       emergency     112    -  -
        hr sip:+38520112345@x                           +38520112345   fixed         -      -  -
        hr sip:E07AE52123456;phone-context=+385@x       +38552123456   emergency     -      07 -
        hr sip:e07ec1112;phone-context=+385@x           +3851112       ecall         112    07 -
    ",
    );
}

#[test]
fn french_numbers() {
    check(
        SITE,
        "
        fr tel:118712;phone-context=+33     118712           short_code    118712 - -
        fr tel:18;phone-context=+33         18               emergency     18     - -
        fr sip:+3351012712345678@x          +33712345678     mobile        -      - 51012
        fr sip:+3310234145678901@x          +33145678901     fixed         -      - 10234
        fr sip:+33600123145678901@x         +33145678901     fixed         -      - 600123
        fr sip:+33805123456@x               +33805123456     freephone     -      - -
        fr sip:+33892123456@x               +33892123456     premium       -      - -
        fr sip:0690123456@x                 +590690123456    mobile        -      - -
        fr sip:+262700123456789@x           +262700123456789 m2m           -      - -
        fr sip:+38514800000@x               +38514800000     international -      - -
    ",
    );
}

#[test]
fn railway_and_generic_numbers() {
    check(
        SITE,
        "
        gsmr    sip:04971234501@x                     04971234501     railway       -   - -
        gsmr    sip:+38514800000@x;user=phone         +38514800000    fixed         -   - -
        generic sip:04971234501@x;user=gsmr           04971234501     railway       -   - -
        generic sip:4930123456@x                      +4930123456     international -   - -
        generic tel:030123456;phone-context=+49       +4930123456     international -   - -
        generic sip:%2b38591%31234567:secret@x        +385911234567   mobile        -   - -
        generic sip:194@x                             194             emergency     194 - -
        generic urn:service:sos                       urn:service:sos emergency     -   - -
        generic sip:front.desk@x                      front.desk      unknown       -   - -
        generic sip:2044@x                            2044            unknown       -   - -
    ",
    );
}

#[test]
fn a_country_without_a_profile_follows_the_numbering_library() {
    check(
        &SITE.replace("\"385\"", "\"44\""),
        "
        generic sip:02079460123@x      +442079460123 fixed         - - -
        generic sip:07400123456@x      +447400123456 mobile        - - -
        generic sip:+448001234567@x    +448001234567 freephone     - - -
        generic sip:0033145678901@x    +33145678901  international - - -
    ",
    );
    check(&SITE.replace("\"385\"", "\"39\""), "generic sip:0236618300@x +390236618300 fixed - - -");
}

#[test]
fn the_site_file_can_replace_a_profile() {
    let profile = r#"
        [profiles.hr]
        country_code = "385"
        routing = [{ match = '(?<prefix>D\d\d)(?<rest>\d+)', number = '+385${rest}' }]
    "#;
    check(&format!("{SITE}{profile}"), "hr sip:D12911234567@x +385911234567 mobile - - D12");
}

#[test]
fn a_number_is_found_however_it_is_typed() {
    for typed in ["091 123", "+385 (0)91-123", "0038591123", "91123", "385/91.123", "tel:+38591123", "(091) 123*"] {
        assert!(search_prefixes(typed, Some("385")).contains(&"+38591123".to_owned()), "{typed}");
    }
    assert_eq!(search_prefixes("help desk", Some("385")), ["help desk"]);
}
