//! Every reason to keep a snapshot, short of its not being needed for a size.
//!
//! Where it is not sure that a thing is an old snapshot of its line, it stays, and takes no other
//! snapshot's place: what is undated, dated in the future, or possibly a clone counts for no rule.

use std::cmp::Reverse;

use foldhash::{HashMap, HashSet};

use crate::forest::{Forest, Ix, Kind, Policy, Protection, Reason, Reasons, Thinning};
use crate::units::{Clock, Timestamp};
use crate::view::space::lines::Line;
use crate::view::space::notes::{Names, Note};
use crate::view::{Query, View};

pub(super) struct Keeping {
    /// By object. Only snapshots have any.
    pub(super) reasons: Vec<Reasons>,
    pub(super) notes: Vec<Note>,
}

impl Keeping {
    pub(super) fn of(view: &View, policy: &Policy, query: &Query, clock: &Clock) -> Self {
        let forest = &view.forest;
        let mut keeping = Self {
            reasons: vec![Reasons::default(); forest.len()],
            notes: query.doubts(view),
        };
        keeping.keep_filtered(view, query, clock.now());
        keeping.keep_what_others_need(view);
        keeping.apply_policy(view, policy, clock);
        keeping.keep_newest_of_volumes(view, clock.now());
        keeping.keep_together(forest);

        for tags in &policy.tags {
            let is_kept =
                |ix: Ix| forest[ix].kind == Kind::Snapshot && tags.is_among(forest.tags(ix));
            if !forest.indices().any(is_kept) {
                keeping.notes.push(Note::NoSuchTags(tags.clone()));
            }
        }
        let advice = forest.grouping_advice.clone();
        keeping.notes.extend(advice.map(Note::OfFormat));
        keeping
    }

    fn keep(&mut self, forest: &Forest, ix: Ix, reason: Reason) {
        if forest[ix].kind == Kind::Snapshot {
            self.reasons[ix.get()].add(reason);
        }
    }

    fn keep_filtered(&mut self, view: &View, query: &Query, now: Timestamp) {
        if !query.is_filtered() {
            return;
        }
        let forest = &view.forest;
        let mut does_any_pass = false;
        for ix in forest.indices() {
            if !query.admits(view, ix, now) {
                self.keep(forest, ix, Reason::Filtered);
            } else if forest[ix].kind == Kind::Snapshot {
                does_any_pass = true;
            }
        }
        if !does_any_pass {
            self.notes.push(Note::NothingPassesFilter);
        }
    }

    /// The snapshots that a volume, a clone, a replica or a hold depends on.
    fn keep_what_others_need(&mut self, view: &View) {
        let forest = &view.forest;
        let lines = view.lines();
        for ix in forest.indices() {
            if !forest.is_deletable_snapshot(ix) {
                self.keep(forest, ix, Reason::Undated);
            }
            let Some(parent) = forest[ix].parent else {
                continue;
            };
            if forest[ix].kind == Kind::Volume {
                self.keep(forest, parent, Reason::Head);
            }
            let is_clone =
                forest.conventions.scopes_are_lines || !lines.around(ix).snapshots.is_empty();
            if lines.number_of(ix) != lines.number_of(parent) && is_clone {
                self.keep(forest, parent, Reason::Cloned);
            }
        }
        for (&ix, obstacle) in &forest.obstacles {
            self.keep(forest, ix, obstacle.reason());
        }
        for (&ix, protection) in &forest.protections {
            self.keep(forest, ix, protection.reason());
        }
    }

    fn apply_policy(&mut self, view: &View, policy: &Policy, clock: &Clock) {
        let forest = &view.forest;
        let retention = forest.retention();
        let now = clock.now();
        let mut dateless = 0;
        let mut future = Names::default();
        for line in &view.lines().all {
            let Some(&last) = line.snapshots.last() else {
                continue;
            };
            let goes_by_chain = !policy.needs_dates() && has_order_only(forest, line);
            if goes_by_chain && line.snapshots.len() > 1 {
                dateless += 1;
            }
            // On a tie, later in the chain is newer.
            let mut by_time = Vec::from_iter(line.snapshots.iter().rev().copied());
            by_time.sort_by_key(|&ix| Reverse(forest[ix].created));

            let mut newest = None;
            let mut counted = Vec::new();
            for ix in by_time {
                let created = forest[ix].created;
                let is_in_future = is_in_future(forest, ix, now);
                let may_be_clone = may_be_clone(forest, ix);
                if is_in_future {
                    future.add(|| view.labels().mention(ix));
                } else if !may_be_clone {
                    newest.get_or_insert(ix);
                }
                if created.is_none() && !goes_by_chain
                    || is_in_future && !retention.counts_the_future()
                {
                    self.keep(forest, ix, Reason::Undated);
                } else if !may_be_clone && !self.reasons[ix.get()].has(Reason::Filtered) {
                    counted.push(ix);
                }
            }
            self.keep(forest, newest.unwrap_or(last), Reason::Newest);
            let thinning = Thinning {
                policy,
                newest_first: &counted,
                clock,
            };
            retention.apply(forest, &thinning, &mut |ix, reason| {
                self.keep(forest, ix, reason);
            });
            // A clock that was set back makes the last one look old. A version tree has no last one.
            if !self.stays(forest, last) && !view.volumes().is_in_version_tree(view, last) {
                self.keep(forest, last, Reason::Newest);
            }
        }
        if dateless > 0 {
            self.notes.push(Note::Dateless(dateless));
        }
        if !future.is_empty() {
            self.notes.push(Note::Future {
                snapshots: future,
                are_counted: retention.counts_the_future(),
            });
        }
    }

    /// A line can run on into a clone with newer snapshots. The original must not lose all of its own.
    fn keep_newest_of_volumes(&mut self, view: &View, now: Timestamp) {
        let forest = &view.forest;
        if forest.conventions.scopes_are_lines {
            return;
        }
        let volumes = view.volumes();
        let is_sure = |&ix: &Ix| {
            forest[ix].created.is_some()
                && !is_in_future(forest, ix, now)
                && !may_be_clone(forest, ix)
                && !volumes.is_left_behind(view, ix)
        };
        for volume in volumes.all.iter().filter(|volume| volume.object.is_some()) {
            let snapshots = volume.snapshots.iter().copied().filter(is_sure);
            if let Some(newest) = snapshots.max_by_key(|&ix| forest[ix].created)
                && !self.stays(forest, newest)
            {
                self.keep(forest, newest, Reason::Newest);
            }
        }
    }

    /// Keeps the rest of each bundle of which a part stays, and each snapshot around something that
    /// stays. Either can lead to more of the other.
    fn keep_together(&mut self, forest: &Forest) {
        let mut outers: HashMap<Ix, Vec<Ix>> = HashMap::default();
        for nesting in &forest.nestings {
            outers.entry(nesting.inner).or_default().push(nesting.outer);
        }
        // The bundles that are dealt with, each by its first member.
        let mut kept_bundles = HashSet::default();

        let tied = outers.keys().chain(forest.bundles.all().iter().flatten());
        let tied = tied.copied();
        let mut staying = Vec::from_iter(tied.filter(|&ix| self.stays(forest, ix)));
        staying.sort_unstable();
        while let Some(ix) = staying.pop() {
            for outer in outers.remove(&ix).unwrap_or_default() {
                self.keep(forest, outer, Reason::Pinned);
                staying.push(outer);
            }
            let bundle = forest.bundles.around(&ix);
            if kept_bundles.insert(bundle[0]) {
                for &member in bundle {
                    if !self.stays(forest, member) {
                        self.keep(forest, member, Reason::Paired);
                        staying.push(member);
                    }
                }
            }
        }
    }

    fn stays(&self, forest: &Forest, ix: Ix) -> bool {
        forest[ix].kind != Kind::Snapshot || !self.reasons[ix.get()].is_empty()
    }
}

fn is_in_future(forest: &Forest, ix: Ix, now: Timestamp) -> bool {
    forest[ix]
        .created
        .is_some_and(|time| time.is_in_future(now))
}

fn may_be_clone(forest: &Forest, ix: Ix) -> bool {
    forest.protections.get(&ix) == Some(&Protection::PossibleClone)
}

/// Whether no snapshot of a line has a time, but their order can be trusted.
fn has_order_only(forest: &Forest, line: &Line) -> bool {
    let is_shuffled = |ix: Ix| {
        let scope = forest.scope(ix);
        scope.is_some_and(|scope| forest.unordered.contains(&scope))
    };
    let mut snapshots = line.snapshots.iter();
    snapshots.all(|&ix| forest[ix].created.is_none() && !is_shuffled(ix))
}
