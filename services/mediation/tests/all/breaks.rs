//! Restarts, and a clock that steps.

use cdr::Side::Caller;
use cdr::{Flag, Span};
use fastrand::Rng;
use traffic::World;
use trunkmeter_mediation::{Checkpoint, Resumption, Sweep};

use crate::*;

fn resumed(checkpoints: &[Vec<u8>]) -> Meter {
    let mut calls = Resumption::default();
    checkpoints.iter().for_each(|bytes| calls.add(bytes).unwrap());
    meter().keeping_traces(true).resuming(calls)
}

#[test]
fn restarts_from_checkpoints_change_no_record_and_no_evidence() {
    let mut rng = Rng::with_seed(1);
    let messages = World::new(7, start()).traffic(start()..start() + Span::secs(3600)).messages;
    let mut meter = resumed(&[]);
    let mut calls = Vec::new();
    let mut files = [vec![], vec![]];
    let mut rest = &messages[..];
    let mut restarts = 0;
    let mut sweeps = 0;
    while let Some(part) = rest.split_off(..rng.usize(1..40).min(rest.len())).filter(|part| !part.is_empty()) {
        feed(&mut meter, part);
        calls.extend(meter.calls());
        let mut sweep = if rng.u8(..50) == 0 { Sweep::Again } else { Sweep::Slow };
        loop {
            let Checkpoint { bytes, ends_sweep } = meter.checkpoint(sweep).unwrap();
            files[1].push(bytes);
            if ends_sweep {
                files = [std::mem::take(&mut files[1]), vec![]];
                sweeps += 1;
            }
            if sweep == Sweep::Whole || rng.u8(..15) > 0 {
                break;
            }
            meter = resumed(&files.concat());
            sweep = Sweep::Whole;
            restarts += 1;
        }
    }
    let mut undisturbed = resumed(&[]);
    feed(&mut undisturbed, &messages);
    [&mut meter, &mut undisturbed].into_iter().for_each(Meter::finish);
    calls.extend(meter.calls());
    let mut expected: Vec<_> = undisturbed.calls().collect();
    [&mut calls, &mut expected].into_iter().for_each(|calls| calls.sort_by_key(|call| call.0.id));
    assert!(restarts > 50 && sweeps > restarts && calls.len() == expected.len(), "{restarts} {sweeps}");
    calls.iter().zip(&expected).for_each(|(call, expected)| assert_eq!(call, expected));
}

#[test]
fn audio_that_passed_during_a_restart_is_not_scored_as_lost() {
    let mut c = incoming();
    c.invite(0.0).answer(1.0).talk(1.0, 9.0).bye(9.0, Caller);
    let messages = in_order(&[&c]);
    let mut meter = resumed(&[]);
    feed(&mut meter, &messages[..200]);
    let mut meter = resumed(&[meter.checkpoint(Sweep::Whole).unwrap().bytes]);
    feed(&mut meter, &messages[400..]);
    let r = finish(meter).0.remove(0);
    assert_eq!((r.duration_ms, r.detail.mos, r.detail.flags), (8000, None, vec![Flag::CaptureLoss]));
}

/// An upgrade restarts the probe, so a checkpoint of this version has to stay readable.
#[test]
fn a_stored_checkpoint_of_version_1_is_resumed() {
    let mut c = incoming();
    c.invite(0.0).answer(1.0).talk(1.0, 2.0).bye(9.0, Caller);
    let messages = in_order(&[&c]);
    // It was made after the first 50 messages.
    let mut meter = resumed(&[std::fs::read("tests/checkpoint-1.cbor").unwrap()]);
    feed(&mut meter, &messages[50..]);
    assert_eq!(finish(meter).0, [record(&c)]);
}

#[test]
fn a_call_keeps_the_clock_of_its_set_up() {
    let mut before = call(1, JUGO, SBC);
    let mut after = call(2, JUGO, SBC);
    let mut meter = meter();
    feed(&mut meter, &before.invite(0.0).answer(1.0).messages);
    meter.set_shift(Span::secs(-3600));
    before.messages.clear();
    feed(&mut meter, &in_order(&[before.bye(30.0, Caller), after.invite(5.0).answer(6.0).bye(20.0, Caller)]));
    let found: Vec<_> = finish(meter).0.iter().map(times).collect();
    assert_eq!(found, [(-3595.0, Some(-3594.0), -3580.0), (0.0, Some(1.0), 30.0)]);
}
