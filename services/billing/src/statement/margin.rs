//! What we earn on calls that only pass through us.

use std::collections::BTreeMap;

use cdr::Direction;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::usage::Sum;
use crate::{Currency, Money, Payer};

/// The calls that this operator sent through us to another one.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Transit {
    /// The operator that they went on to.
    pub onward: String,
    /// What this operator pays us for the priced ones.
    pub charged: Sum,
    pub charged_currency: Option<String>,
    /// What we pay the onward operator for the priced ones.
    pub cost: Sum,
    pub cost_currency: Option<String>,
    /// Null unless both sides have priced calls, in one currency. It is incomplete while their numbers differ.
    pub margin: Option<Decimal>,
}

/// The priced legs in one direction, with one payer, of the calls to one onward operator.
#[derive(Clone, Debug)]
pub struct TransitSum {
    pub onward: String,
    pub direction: Direction,
    pub payer: Payer,
    pub currency: Currency,
    pub sum: Sum,
}

/// Makes a line for each onward operator. A leg that the called side pays counts as negative.
pub fn transit(sums: &[TransitSum]) -> Vec<Transit> {
    let mut lines: BTreeMap<&str, Transit> = BTreeMap::new();
    for legs in sums {
        let line = lines.entry(&legs.onward).or_default();
        let (sum, currency) = match legs.direction {
            Direction::Incoming => (&mut line.charged, &mut line.charged_currency),
            _ => (&mut line.cost, &mut line.cost_currency),
        };
        let amount = if legs.payer == Payer::caller(legs.direction) { legs.sum.amount } else { -legs.sum.amount };
        *sum += Sum { amount, ..legs.sum };
        *currency = Some(legs.currency.to_string());
    }
    let finished = |(onward, line): (&str, Transit)| Transit {
        onward: onward.to_owned(),
        margin: (line.charged_currency == line.cost_currency).then(|| line.charged.amount - line.cost.amount),
        ..line
    };
    lines.into_iter().map(finished).collect()
}

/// What we are paid for both legs of one call, less what we pay. `None` if their currencies differ.
pub fn margin_of_legs(legs: [(Payer, Money); 2]) -> Option<Money> {
    let [one, other] = legs.map(|(payer, amount)| payer.income(amount));
    one.checked_add(other)
}
