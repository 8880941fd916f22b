//! A read-only terminal explorer for storage volumes and snapshots.

mod error;
mod forest;
mod source;
mod text;
mod units;
mod view;
