//! What `restic forget` and `rustic forget` keep. A plan keeps whatever either of them would.
//!
//! The rules are the usual overlapping ones, but times are read in restic's way. A snapshot made at
//! `2025-03-01T23:30:00Z` is of 1 March even for a reader in Rome, and `--keep-within` compares
//! nanoseconds. rustic also applies a policy to each label apart, and does not count a pinned
//! snapshot.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::civil::DateTime;

use super::snapshot::Snapshot;
use crate::forest::{Forest, Ix, Reason, Reasons, Retention, Thinning, Timeline, Within};
use crate::units::Timestamp;

/// By object: the snapshot, or `None` for a group.
pub(super) struct ForgetRules(pub(super) Arc<[Option<Snapshot>]>);

impl Retention for ForgetRules {
    fn counts_the_future(&self) -> bool {
        true
    }

    fn apply(&self, forest: &Forest, thinning: &Thinning, keep: &mut dyn FnMut(Ix, Reason)) {
        let mut all = Vec::new();
        let mut by_label: BTreeMap<&str, Vec<Member>> = BTreeMap::new();
        for &ix in thinning.newest_first {
            let Some(snapshot) = &self.0[ix.get()] else {
                continue;
            };
            let policy = thinning.policy;
            // The forest has rustic's label among the tags, and restic does not see it.
            if policy.keeps_tags(&snapshot.fields.tags) || policy.keeps_tags(forest.tags(ix)) {
                keep(ix, Reason::Tag);
            }
            let member = Member { ix, snapshot };
            all.push(member);
            if !forest.obstacles.contains_key(&ix) {
                let label = snapshot.fields.label.as_str();
                by_label.entry(label).or_default().push(member);
            }
        }
        keep_of(&all, thinning, keep);
        for members in by_label.values() {
            if members.len() < all.len() {
                keep_of(members, thinning, keep);
            }
        }
    }
}

#[derive(Clone, Copy)]
struct Member<'a> {
    ix: Ix,
    snapshot: &'a Snapshot,
}

/// Applies the policy to snapshots that are newest first.
///
/// `restic rewrite` leaves two snapshots of one instant, and restic takes them in the order in which
/// it happens to load them. So if a rule keeps one of such twins, it keeps them all here.
fn keep_of(members: &[Member], thinning: &Thinning, keep: &mut dyn FnMut(Ix, Reason)) {
    let mut kept = vec![Reasons::default(); members.len()];
    let times = OwnTimes {
        members,
        now: thinning.clock.now(),
    };
    thinning
        .policy
        .keep_overlapping(&times, |position, reason| kept[position].add(reason));

    let mut start = 0;
    for twins in members.chunk_by(|a, b| a.snapshot.instant == b.snapshot.instant) {
        let of_twins = kept[start..][..twins.len()].iter().copied();
        let reasons = of_twins.fold(Reasons::default(), Reasons::union);
        for twin in twins {
            for reason in reasons.iter() {
                keep(twin.ix, reason);
            }
        }
        start += twins.len();
    }
}

/// The times of snapshots, newest first, each in the zone of the machine that made it.
struct OwnTimes<'a> {
    members: &'a [Member<'a>],
    now: Timestamp,
}

impl Timeline for OwnTimes<'_> {
    fn len(&self) -> usize {
        self.members.len()
    }

    fn wall_clock(&self, position: usize) -> Option<DateTime> {
        let snapshot = self.members[position].snapshot;
        Some(snapshot.offset.to_datetime(snapshot.instant))
    }

    fn count_within(&self, duration: Within) -> usize {
        let mut snapshots = self.members.iter().map(|member| member.snapshot);
        let Some(newest) = snapshots.find(|snapshot| snapshot.created() <= self.now) else {
            return self.len();
        };
        let Some(start) = duration.before(newest.created(), &newest.calendar()) else {
            return self.len();
        };
        self.members.partition_point(|Member { snapshot, .. }| {
            (snapshot.created(), snapshot.nanoseconds()) > (start, newest.nanoseconds())
        })
    }
}
