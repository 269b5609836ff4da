//! What their file leaves open and our records can decide: the order of day and month, which number is the
//! caller's, and what a duration counts.

use sheets::date::Order;

use crate::clock::{Clock, Poll};
use crate::list::{CallField, DurationUnit, List, ListCorrections, Source};
use crate::{Error, Ours, Watch, step};

fn clock(list: &List, ours: &Ours<'_>) -> Clock {
    Poll::new(list, ours).clock(list)
}

/// The more rows in the period, and then the closer together, the likelier a reading of the dates.
fn likelihood(list: &List, clock: &Clock, ours: &Ours<'_>) -> (u32, usize, i64) {
    let span = list.rows.first().zip(list.rows.last()).map_or(0, |(first, last)| last.time - first.time);
    (clock.score, list.rows.iter().filter(|row| ours.basis.covers(row.time)).count(), -span)
}

pub(crate) fn infer(source: &Source, list: List, ours: &Ours<'_>, watch: Watch<'_>) -> Result<(List, Clock), Error> {
    let again = |corrections: ListCorrections| {
        let list = source.read(&corrections, watch)?;
        Ok::<_, Error>((clock(&list, ours), list))
    };
    let (mut clock, mut list) = (clock(&list, ours), list);
    step(watch, 0.1)?;
    if list.corrections.date_order.is_none() && matches!(list.orders, [0, 0, open] if open > 0) {
        let other = again(ListCorrections { date_order: Some(Order::MonthFirst), ..list.corrections.clone() })?;
        if likelihood(&other.1, &other.0, ours) > likelihood(&list, &clock, ours) {
            (clock, list) = other;
        }
    }
    let is_stated = |field: &CallField| list.corrections.columns.contains_key(field);
    if let (Some(a), Some(b)) = (list.column(CallField::Caller), list.column(CallField::Called))
        && clock.support < 0.1
        && !ours.calls.is_empty()
        && ![CallField::Caller, CallField::Called].iter().any(is_stated)
    {
        let mut corrections = list.corrections.clone();
        corrections.columns.extend([(CallField::Caller, b), (CallField::Called, a)]);
        // Their files need not all have these columns.
        if let Some(swapped) =
            again(corrections).ok().filter(|swapped| swapped.0.support > 0.5 && swapped.1.rows.len() >= 3)
        {
            (clock, list) = swapped;
            list.warnings.push("Their two numbers match ours only the other way round, and are taken so. Check that the list is of this direction.".to_owned());
        }
    }
    let unit = match clock.ratio {
        0.012..0.03 => Some(DurationUnit::Minutes),
        500.0..2000.0 => Some(DurationUnit::Milliseconds),
        _ => None,
    };
    if list.is_unit_open && unit.is_some() {
        (clock, list) = again(ListCorrections { duration_unit: unit, ..list.corrections.clone() })?;
    }
    Ok((list, clock))
}
