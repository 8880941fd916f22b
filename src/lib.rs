//! A read-only terminal explorer for storage volumes and snapshots.

mod error;
mod text;
mod units;
