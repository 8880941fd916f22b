//! Every reason to keep a snapshot, short of its not being needed for a size.
//!
//! Where it is not sure that a thing is an old snapshot of its line, it stays, and takes no other
//! snapshot's place: what is undated, dated in the future, or possibly a clone counts for no rule.
//!
//! Take a line `a b c d`, with the policy "last 2". A clone starts from `a`, and `c` is dated in the
//! future. Then `a` stays as `cloned` and `c` as `undated`. The rule counts `d` and `b`, and `d` is
//! also the `newest`. So nothing goes, while without the clone `a` would.

use std::cmp::Reverse;

use foldhash::{HashMap, HashSet};

use crate::forest::{Forest, Ix, Kind, Policy, Protection, Reason, Reasons, TagList, Thinning};
use crate::units::{Clock, Timestamp};
use crate::view::space::lines::Line;
use crate::view::space::notes::{Names, Note};
use crate::view::{Query, View};

/// The reasons to keep each snapshot, and the notes from finding them.
pub(super) struct Keeping {
    /// By object. Only snapshots have any.
    pub(super) reasons: Vec<Reasons>,
    pub(super) notes: Vec<Note>,
}

/// The snapshots of a line, as the rules see them.
#[derive(Default)]
struct Counted {
    newest_first: Vec<Ix>,
    /// The newest snapshot that is neither in the future nor a possible clone. It may be filtered.
    newest: Option<Ix>,
}

/// The present moment, and what has been found amiss with the dates of the lines so far.
struct Dating {
    now: Timestamp,
    /// How many lines are thinned by their order alone.
    dateless_lines: usize,
    future: Names,
}

impl Keeping {
    /// Finds every reason to keep a snapshot under a policy. Snapshots that fail `query` stay.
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
            if !is_any_snapshot_tagged(forest, tags) {
                keeping.notes.push(Note::NoSuchTags(tags.clone()));
            }
        }
        if let Some(advice) = &forest.grouping_advice {
            keeping.notes.push(Note::OfFormat(advice.clone()));
        }
        keeping
    }

    /// The snapshots that have no reason to stay: line by line, parents first.
    pub(super) fn without_reason(&self, view: &View) -> Vec<Ix> {
        view.lines()
            .all
            .iter()
            .flat_map(|line| &line.snapshots)
            .copied()
            .filter(|ix| self.reasons[ix.get()].is_empty())
            .collect()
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

    /// Keeps the snapshots that a volume, a clone or a replica depends on, and those that are pinned.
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
            self.keep(forest, ix, obstacle.reason);
        }
        for (&ix, protection) in &forest.protections {
            self.keep(forest, ix, protection.reason());
        }
    }

    fn apply_policy(&mut self, view: &View, policy: &Policy, clock: &Clock) {
        let forest = &view.forest;
        let retention = forest.retention();
        let mut dating = Dating {
            now: clock.now(),
            dateless_lines: 0,
            future: Names::default(),
        };
        for line in &view.lines().all {
            let Some(&last) = line.snapshots.last() else {
                continue;
            };
            let counted = self.sort_out(view, line, policy, &mut dating);
            self.keep(forest, counted.newest.unwrap_or(last), Reason::Newest);
            let thinning = Thinning {
                policy,
                newest_first: &counted.newest_first,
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
        if dating.dateless_lines > 0 {
            self.notes.push(Note::Dateless(dating.dateless_lines));
        }
        if !dating.future.is_empty() {
            self.notes.push(Note::Future {
                snapshots: dating.future,
                are_counted: retention.counts_the_future(),
            });
        }
    }

    /// Finds the snapshots of a line that count for the rules, and keeps those without a usable date.
    fn sort_out(
        &mut self,
        view: &View,
        line: &Line,
        policy: &Policy,
        dating: &mut Dating,
    ) -> Counted {
        let forest = &view.forest;
        let goes_by_chain = !policy.needs_dates() && has_order_only(forest, line);
        if goes_by_chain && line.snapshots.len() > 1 {
            dating.dateless_lines += 1;
        }
        // On a tie, later in the chain is newer.
        let mut by_time = Vec::from_iter(line.snapshots.iter().rev().copied());
        by_time.sort_by_key(|&ix| Reverse(forest[ix].created));

        let mut counted = Counted::default();
        for ix in by_time {
            let is_in_future = is_in_future(forest, ix, dating.now);
            let may_be_clone = may_be_clone(forest, ix);
            if is_in_future {
                dating.future.add(|| view.labels().mention(ix));
            } else if !may_be_clone && counted.newest.is_none() {
                counted.newest = Some(ix);
            }
            let lacks_date = forest[ix].created.is_none() && !goes_by_chain;
            let has_wrong_date = is_in_future && !forest.retention().counts_the_future();
            if lacks_date || has_wrong_date {
                self.keep(forest, ix, Reason::Undated);
            } else if !may_be_clone && !self.reasons[ix.get()].has(Reason::Filtered) {
                counted.newest_first.push(ix);
            }
        }
        counted
    }

    /// Keeps each volume's newest snapshot. A line can go on into a clone with newer snapshots, and the
    /// original must not lose all of its own.
    fn keep_newest_of_volumes(&mut self, view: &View, now: Timestamp) {
        let forest = &view.forest;
        if forest.conventions.scopes_are_lines {
            return;
        }
        let volumes = view.volumes();
        for volume in volumes.all.iter().filter(|volume| volume.object.is_some()) {
            let snapshots = volume
                .snapshots
                .iter()
                .copied()
                .filter(|&ix| can_be_newest(view, ix, now));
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
        let mut staying = Vec::from_iter(tied.copied().filter(|&ix| self.stays(forest, ix)));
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

fn is_any_snapshot_tagged(forest: &Forest, tags: &TagList) -> bool {
    forest
        .indices()
        .any(|ix| forest[ix].kind == Kind::Snapshot && tags.is_among(forest.tags(ix)))
}

/// Whether a snapshot surely is a past state of its volume, with a time that can be trusted.
fn can_be_newest(view: &View, ix: Ix, now: Timestamp) -> bool {
    let forest = &view.forest;
    forest[ix].created.is_some()
        && !is_in_future(forest, ix, now)
        && !may_be_clone(forest, ix)
        && !view.volumes().is_left_behind(view, ix)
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
    line.snapshots
        .iter()
        .all(|&ix| forest[ix].created.is_none() && !is_in_unordered_scope(forest, ix))
}

fn is_in_unordered_scope(forest: &Forest, ix: Ix) -> bool {
    forest
        .scope(ix)
        .is_some_and(|scope| forest.unordered.contains(&scope))
}
