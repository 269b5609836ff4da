//! Worked examples. Each line is a call, and after the `=` its billed seconds and amount, or `no_rate`.

use cdr::{Record, Timestamp};
use proptest::prelude::*;
use trunkmeter_billing::{Decimal, Increment, Rater, Rating};

use crate::*;

fn check(deck: &str, calls: &str) {
    check_calls(&read(deck.trim()).unwrap().into(), &terms(), calls);
}

#[test]
fn seconds_are_rounded_up_and_then_to_the_increment_and_the_amount_once() {
    check(
        "
        prefix,rate,setup_fee,increment
        1,0.06,,
        2,0.10,0.05,30/6
        3,0.00003,,
        4,0.01,,
    ",
        "
        to:+1 ms:1              =  1  0.001000
        to:+1 ms:60001          = 61  0.061000
        to:+2 ms:1000           = 30  0.100000
        to:+2 ms:30001          = 36  0.110000
        to:+2 ms:0              =  0  0.050000
        to:+2 unanswered:yes    = unanswered
        to:+9 unanswered:yes    = unanswered
        to:+3 ms:1000           =  1  0.000001
        to:+4 ms:1000           =  1  0.000167
        to:+4 ms:3600000        = 3600 0.600000
    ",
    );
}

#[test]
fn the_longest_prefix_that_fits_wins_then_an_origin_then_the_latest_date_then_a_band() {
    check(
        "
        prefix,rate,band,origin,valid_from,valid_to
        44,1,,,,
        447,2,,,2026-03-01,2026-03-31
        33,3,,,2026-01-01,
        33,4,peak,,2026-01-01,
        33,5,,,2026-09-01,
        33,6,,eea,2025-01-01,
    ",
        "
        to:+447 at:2026-02-28T23:59:59                  = 60 1.000000
        to:+447 at:2026-03-01T00:00:00                  = 60 2.000000
        to:+447 at:2026-03-31T23:59:59                  = 60 2.000000
        to:+447 at:2026-04-01T00:00:00                  = 60 1.000000
        to:447                                          = no_rate
        to:+33 at:2025-12-31T23:59:59                   = no_rate
        to:+33 at:2026-03-03T07:59:59                   = 60 3.000000
        to:+33 at:2026-03-03T08:00:00                   = 60 4.000000
        to:+33 at:2026-07-07T17:59:59                   = 60 4.000000
        to:+33 at:2026-07-07T18:00:00                   = 60 3.000000
        to:+33 at:2026-03-07T12:00:00                   = 60 3.000000
        to:+33 at:2026-08-05T12:00:00                   = 60 3.000000
        to:+33 at:2026-09-01T12:00:00                   = 60 5.000000
        to:+33 at:2026-09-01T12:00:00 from:+4930123456  = 60 6.000000
    ",
    );
}

#[test]
fn a_caller_is_in_the_group_that_names_it_most_closely() {
    check(
        "
        prefix,rate,origin
        385,1,EEA
        385,2,non-EEA
        385,3,missing
        385,4,Ljubljana
    ",
        "
        to:+385 from:+4722123456         = 60 1.000000
        to:+385 from:+38641123456        = 60 1.000000
        to:+385 from:+38612345678        = 60 4.000000
        to:+385 from:+41441234567        = 60 2.000000
        to:+385                          = 60 3.000000
        to:+385 from:0911234567          = 60 3.000000
        to:+385 from:+491                = 60 3.000000
        to:+385 from:+4912345678901234   = 60 3.000000
        to:+385 from:+9991234567         = 60 3.000000
    ",
    );
}

#[test]
fn a_class_beats_every_prefix_and_special_numbers_need_one() {
    check(
        "
        prefix,rate
        385,1
        385800,2
        Freephone,3
        emergency,0
        railway,4
        preselection,5
    ",
        "
        to:+38514800000 class:fixed                 = 60 1.000000
        to:+3858001234  class:freephone             = 60 3.000000
        to:04971234501  class:railway               = 60 4.000000
        to:+38514800000 class:fixed      carrier:42 = 60 5.000000
        to:+38521345678 class:emergency  carrier:42 = 60 0.000000
        to:+3852911888  class:short_code carrier:42 = no_rate
        to:+3851112     class:ecall                 = no_rate
    ",
    );
}

#[test]
fn the_example_tariff_has_the_european_caps() {
    check(
        include_str!("../../../../docs/eu-termination-caps.csv"),
        "
        class:mobile from:+4930123456                        = 60 0.002000
        class:mobile from:+4930123456 at:2023-12-31T23:59:59 = 60 0.004000
        class:fixed  from:+4930123456                        = 60 0.000700
        class:fixed  from:+12025550123                       = no_rate
    ",
    );
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_amount_equals_whole_number_arithmetic(rate in 0..10_000_000_000i128, fee in 0..1_000_000_000i128, ms in 1..100_000_000u64, first in 0..90u32, next in 1..90u32) {
        let [rate_text, fee_text] = [rate, fee].map(|billionths| Decimal::from_i128_with_scale(billionths, 9));
        let tariff = read(format!("prefix,rate,setup_fee,increment\n1,{rate_text},{fee_text},{first}/{next}")).unwrap();
        let record = Record { b_number: Some("+1".into()), answered_at: Some(Timestamp::default()), duration_ms: ms, ..Record::default() };
        let rater = Rater::new(terms(), tariff);
        let Rating::Priced(_, cost) = rater.rate(&record) else { panic!("no rate") };
        let seconds = (u64::from(first)..).step_by(next as usize).find(|seconds| seconds * 1000 >= ms).unwrap();
        prop_assert_eq!((cost.seconds, Increment { first, next }.billed(seconds)), (seconds.into(), seconds));
        prop_assert_eq!(cost.amount.amount, Decimal::from_i128_with_scale((fee * 60 + rate * i128::from(seconds) + 30_000) / 60_000, 6));
    }
}
