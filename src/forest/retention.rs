//! The retention capability: what a policy such as "7 daily, 4 weekly" keeps of one line.
//!
//! Tools differ in that. A plan must never remove what a format's own tool keeps with the same
//! options, so such a format declares its rule. All others get [`LocalCalendar`].

mod policy;
mod reason;
mod within;

use jiff::civil::DateTime;

pub(crate) use policy::{Count, NotACount, Policy, TagList, Timeline};
pub(crate) use reason::{Reason, Reasons};
pub(crate) use within::{NotWithin, Within};

use super::{Forest, Ix};
use crate::units::{Clock, Timestamp};

pub(crate) trait Retention: Send + Sync {
    /// Tells `keep` each snapshot of a line that the policy keeps, once for each reason.
    fn apply(&self, forest: &Forest, thinning: &Thinning, keep: &mut dyn FnMut(Ix, Reason));

    /// Whether the rule takes snapshots that are dated in the future. If not, they all stay.
    fn counts_the_future(&self) -> bool {
        false
    }
}

/// A policy, and the line that it is applied to.
pub(crate) struct Thinning<'a> {
    pub policy: &'a Policy,
    /// The snapshots that count for the rules. Either all have a time, or none has.
    pub newest_first: &'a [Ix],
    pub clock: &'a Clock,
}

impl Forest {
    /// The rule by which a policy applies to this source: the format's own, or else the default.
    pub(crate) fn retention(&self) -> &dyn Retention {
        let own = self.capabilities.retention.as_deref();
        own.unwrap_or(&LocalCalendar)
    }
}

/// The [overlapping rules](Policy::keep_overlapping), with days and hours as the reader's clock has them.
struct LocalCalendar;

impl Retention for LocalCalendar {
    fn apply(&self, forest: &Forest, thinning: &Thinning, keep: &mut dyn FnMut(Ix, Reason)) {
        let Thinning {
            policy,
            newest_first,
            clock,
        } = *thinning;
        for &ix in newest_first {
            if policy.keeps_tags(forest.tags(ix)) {
                keep(ix, Reason::Tag);
            }
        }
        let times = newest_first.iter().map(|&ix| forest[ix].created).collect();
        policy.keep_overlapping(&LocalTimes { times, clock }, |position, reason| {
            keep(newest_first[position], reason);
        });
    }
}

struct LocalTimes<'a> {
    times: Vec<Option<Timestamp>>,
    clock: &'a Clock,
}

impl Timeline for LocalTimes<'_> {
    fn len(&self) -> usize {
        self.times.len()
    }

    fn wall_clock(&self, position: usize) -> Option<DateTime> {
        self.clock.civil(self.times[position]?)
    }

    fn count_within(&self, duration: Within) -> usize {
        let now = self.clock.now();
        let newest = self.times.iter().flatten().find(|&&time| time <= now);
        let start = newest.and_then(|&newest| duration.before(newest, self.clock));
        self.times.partition_point(|&time| time > start)
    }
}
