//! Tariffs and rating. Money is decimal throughout, and nothing here touches a database.

pub mod deck;
mod rating;
mod tariff;
mod terms;

pub use rating::{Price, Rating};
pub use rust_decimal::Decimal;
pub use tariff::{Increment, Place, Row, Target, Tariff, TimeBand};
pub use terms::Terms;
