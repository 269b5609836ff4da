//! Agreements, tariffs, rating, statements and invoices. Money is decimal throughout, and nothing here touches a database.

mod agreement;
pub mod caps;
pub mod changes;
mod charge;
pub mod deck;
pub mod invoice;
pub mod money;
mod month;
mod rating;
pub mod statement;
mod tariff;
mod terms;

pub use agreement::{Agreement, Party, typed_text, zone};
pub use charge::{Charge, Item, Payer, lacking};
pub use month::Month;
pub use rating::{Coverage, Price, Rating, Schedule, Version};
pub use rust_decimal::Decimal;
pub use tariff::{Increment, Place, Row, Target, Tariff, TimeBand};
pub use terms::{PeakHours, Rounding, Terms};
