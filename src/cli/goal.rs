//! The options that say what a plan is to achieve. Their doc comments are the `--help` text.

use super::outcome::Failure;
use crate::forest::{Count, Policy, TagList, Within};
use crate::units::TypedSize;
use crate::view::Goal;

#[derive(Debug, clap::Args)]
pub(super) struct GoalOptions {
    /// Keep the newest N snapshots of each volume. N may be `unlimited`, here and below
    #[arg(long, value_name = "N")]
    keep_last: Option<Count>,
    /// Keep the newest snapshot of each of the last N hours that have one
    #[arg(long, value_name = "N")]
    keep_hourly: Option<Count>,
    /// The same for days
    #[arg(long, value_name = "N")]
    keep_daily: Option<Count>,
    /// The same for weeks, from Monday to Sunday
    #[arg(long, value_name = "N")]
    keep_weekly: Option<Count>,
    /// The same for months
    #[arg(long, value_name = "N")]
    keep_monthly: Option<Count>,
    /// The same for years
    #[arg(long, value_name = "N")]
    keep_yearly: Option<Count>,
    /// Keep all from this long before a volume's newest snapshot, such as 1y2m3d4h; m is months
    #[arg(long, value_name = "DURATION")]
    keep_within: Option<Within>,
    /// Keep the newest snapshot of each hour, for this long before a volume's newest
    #[arg(long, value_name = "DURATION")]
    keep_within_hourly: Option<Within>,
    /// The same for days
    #[arg(long, value_name = "DURATION")]
    keep_within_daily: Option<Within>,
    /// The same for weeks
    #[arg(long, value_name = "DURATION")]
    keep_within_weekly: Option<Within>,
    /// The same for months
    #[arg(long, value_name = "DURATION")]
    keep_within_monthly: Option<Within>,
    /// The same for years
    #[arg(long, value_name = "DURATION")]
    keep_within_yearly: Option<Within>,
    /// Keep the snapshots that have all these tags. It may be repeated
    #[arg(long, value_name = "TAG,TAG")]
    keep_tag: Vec<TagList>,
    /// Remove the fewest snapshots that free this much. The --keep rules then only protect
    #[arg(long, value_name = "SIZE")]
    free: Option<TypedSize>,
    /// With --free: remove in order of age instead
    #[arg(long, requires = "free")]
    oldest_first: bool,
}

impl GoalOptions {
    fn counts(&self) -> [Option<Count>; 6] {
        [
            self.keep_last,
            self.keep_hourly,
            self.keep_daily,
            self.keep_weekly,
            self.keep_monthly,
            self.keep_yearly,
        ]
    }

    fn durations(&self) -> [Option<Within>; 6] {
        [
            self.keep_within,
            self.keep_within_hourly,
            self.keep_within_daily,
            self.keep_within_weekly,
            self.keep_within_monthly,
            self.keep_within_yearly,
        ]
    }

    /// The goal that the options describe, or `None` if none of them is given.
    pub(super) fn goal_if_given(&self) -> Result<Option<Goal>, Failure> {
        let is_given = self.counts().iter().any(Option::is_some)
            || self.durations().iter().any(Option::is_some)
            || !self.keep_tag.is_empty()
            || self.free.is_some();
        if is_given {
            self.goal().map(Some)
        } else {
            Ok(None)
        }
    }

    /// The goal that the options describe. It fails if that would keep nothing.
    pub(super) fn goal(&self) -> Result<Goal, Failure> {
        let goal = Goal {
            policy: Policy {
                counts: self.counts().map(Option::unwrap_or_default),
                durations: self.durations().map(Option::unwrap_or_default),
                tags: self.keep_tag.clone(),
            },
            free: self.free,
            oldest_first: self.oldest_first,
        };
        if goal.is_empty() {
            return Err(Failure::Misplaced(
                "plan needs a rule above 0, such as --keep-daily 7, or a size, such as --free 10G",
            ));
        }
        Ok(goal)
    }
}
