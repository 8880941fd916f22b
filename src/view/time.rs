//! When snapshots were taken: daily tags, series, schedules and trends.

pub(super) mod daily;
pub(super) mod freshness;
pub(super) mod schedule;
pub(super) mod series;
pub(super) mod trend;
