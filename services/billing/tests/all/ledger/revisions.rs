//! Two people edit one agreement.

use trunkmeter_billing::ledger::Refusal;
use trunkmeter_billing::ledger::revisions::{BasedOn, Revision, check_save};
use trunkmeter_billing::{Agreement, Party};

use super::rules::day;

fn settings(vat: u32, payment_days: u16) -> Agreement {
    Agreement { vat_percent: vat.into(), payment_days, ..Agreement::new("EUR") }
}

fn saved(by: &str, on: &str, settings: Agreement) -> Revision {
    Revision { settings, changed_by: by.to_owned(), changed_at: day(on) }
}

#[test]
fn a_stale_save_is_told_who_changed_what() {
    let moved = Agreement { theirs: Party { city: "Split".to_owned(), ..Party::default() }, ..settings(13, 45) };
    let revisions = [
        saved("first", "03-01", settings(25, 30)),
        saved("second", "03-02", settings(13, 30)),
        saved("third", "03-03", moved.clone()),
        saved("fourth", "03-04", moved.clone()),
    ];
    let loaded = |on| BasedOn::Revision(day(on));
    let mine = Agreement { payment_days: 10, ..moved.clone() };
    let third = "third changed the payment term from 30 days to 45 days, and their city from nothing to \"Split\"";
    let both = format!("second changed the VAT from 25% to 13%. Then {third}");
    for (based_on, new, missed) in [
        (loaded("03-04"), &mine, None),
        // A save that changed nothing is no reason to refuse another.
        (loaded("03-03"), &mine, None),
        (loaded("03-02"), &mine, Some(third)),
        (loaded("03-01"), &mine, Some(&*both)),
        // Saving what is stored already overwrites nothing.
        (loaded("03-01"), &moved, None),
        (loaded("02-01"), &mine, Some("fourth saved it, with the payment term 45 days where you have 10 days")),
        (BasedOn::Nothing, &mine, Some("fourth made it, with the payment term 45 days where you have 10 days")),
    ] {
        let refusal =
            missed.map(|missed| format!("nothing is saved, because since you opened this agreement {missed}"));
        assert_eq!(check_save(based_on, &revisions, new).err(), refusal.map(Refusal::Conflict), "{based_on:?}");
    }
    assert_eq!(check_save(BasedOn::Nothing, &[], &mine), Ok(()));
    assert!(check_save(loaded("03-01"), &[], &mine).is_err());
}

#[test]
fn no_change_is_ever_overwritten_however_the_saves_interleave() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut revisions = vec![saved("first", "03-01", settings(0, 0))];
    let mut loaded = vec![revisions[0].clone(); 3];
    let mut accepted = 0;
    for _ in 0..300 {
        let clerk = random.usize(..loaded.len());
        let present = revisions.last().unwrap().clone();
        let mut new = loaded[clerk].settings.clone();
        new.payment_days += 1;
        new.invoice_note = random.u64(..).to_string();
        if check_save(BasedOn::Revision(loaded[clerk].changed_at), &revisions, &new).is_ok() {
            revisions.push(Revision { settings: new, changed_at: present.changed_at + cdr::Span::secs(1), ..present });
            accepted += 1;
        }
        loaded[clerk] = revisions.last().unwrap().clone();
    }
    assert!((50..300).contains(&accepted));
    assert_eq!(revisions.last().unwrap().settings.payment_days, accepted);
}
