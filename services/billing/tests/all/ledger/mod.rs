//! The ledger without a database: its rules as tables, and a simulation with an auditor.

mod amendments;
mod auditor;
mod disputes;
mod memory;
mod revisions;
mod rules;
mod simulation;
