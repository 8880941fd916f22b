//! When snapshots were taken: daily tags, series, schedules, what was expected, and trends.

pub(super) mod audit;
pub(super) mod board;
pub(super) mod daily;
pub(super) mod expected;
pub(super) mod freshness;
#[cfg(test)]
mod mornings;
pub(super) mod schedule;
pub(super) mod series;
pub(super) mod trend;
