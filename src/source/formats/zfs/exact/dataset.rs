//! The three questions for one dataset: what a set frees, who shares what, and the largest groups.

use std::cmp::Reverse;

use super::windows::{self, WIDEST};
use super::written::{Questioner, Snapshots, Unanswered};
use crate::error::Result;
use crate::forest::{Caveat, Guess, Ix, Joint, Largest};
use crate::source::formats::zfs::bounds::{Audited, Bounds};
use crate::source::formats::zfs::groups;
use crate::source::formats::zfs::known::{self, Figures, Known};
use crate::source::formats::zfs::listing::{self, Stretch};
use crate::units::Total;

const TOO_LONG: Caveat = Caveat::qualifying(
    "with this many snapshots only the likeliest runs are measured, so a larger one may go unseen",
);
const TOO_BUSY: Caveat = Caveat::qualifying(
    "the dataset is being written to, so the runs that end with its newest snapshot are left out",
);

/// One dataset, and the way to ask about it.
#[derive(Clone, Copy)]
pub(super) struct Dataset<'a> {
    pub(super) bounds: &'a Bounds,
    /// Among the datasets of the listing.
    pub(super) position: usize,
    pub(super) questioner: Questioner<'a>,
}

/// Bytes that exactly the snapshots of a stretch hold.
#[derive(Clone, PartialEq, Eq)]
struct Group {
    holders: Stretch,
    bytes: Total,
}

impl Dataset<'_> {
    /// Learns what some of its snapshots free, which are sorted.
    pub(super) fn ask_freed(self, snapshots: &[Ix]) -> Result<()> {
        if !self.is_worth_asking()? {
            return Ok(());
        }
        let open = self.look(|dataset| {
            let mut open = Vec::new();
            for stretch in listing::stretches(snapshots) {
                // The whole gives the upper bound, and the parts that can go give the lower one.
                open.push(stretch.clone());
                open.extend(dataset.between_ties(&stretch));
            }
            open.dedup();
            open.retain(|stretch| dataset.untied(stretch).exact().is_none());
            open
        });
        for stretches in windows::calls(&open) {
            let figures = self.checked_figures(stretches)?;
            self.learn(|known| known.add_figures(&figures));
        }
        Ok(())
    }

    /// Learns the groups in and around some of its snapshots. Returns whether any was not known.
    pub(super) fn ask_groups(self, snapshots: &[Ix]) -> Result<bool> {
        if !self.is_worth_asking()? || self.is_told_by_listing() {
            return Ok(false);
        }
        // No plan takes the newest snapshot.
        let all = self.all_but_newest();
        let mut chosen = vec![all.clone()];
        if all.len() > WIDEST {
            chosen = windows::covering(&self.least_known_first(snapshots), &all);
        }
        let mut has_learnt = false;
        for window in chosen {
            has_learnt |= self.ask_window(&window)?;
        }
        Ok(has_learnt)
    }

    /// Finds the largest groups, with exact figures.
    pub(super) fn ask_largest(self) -> Result<Option<Largest>> {
        if !self.is_worth_asking()? {
            return Ok(None);
        }
        if self.is_told_by_listing() {
            return Ok(Some(largest(self.groups(Guess::Likely), None)));
        }
        if self.all().len() > WIDEST {
            return Ok(Some(largest(self.ask_likeliest()?, Some(TOO_LONG))));
        }
        let mut doubt = None;
        if unless_busy(self.ask_window(&self.all()))?.is_none() {
            self.ask_window(&self.all_but_newest())?;
            doubt = Some(TOO_BUSY);
        }
        let mut groups = self.groups(Guess::Likely);
        groups.retain(|group| self.knows(&group.holders));
        Ok(Some(largest(groups, doubt)))
    }

    /// Lets the listing choose groups in a long dataset. The likeliest ones get windows, and the likeliest
    /// that are still unknown then are asked about one by one.
    fn ask_likeliest(self) -> Result<Vec<Group>> {
        let likeliest = self.groups(Guess::Likely).into_iter().take(Largest::MOST);
        let mut guesses = Vec::from_iter(likeliest.map(|group| group.holders));
        guesses.retain(|guess| !self.knows(guess));
        for window in windows::covering(&guesses, &self.all_but_newest()) {
            self.ask_window(&window)?;
        }
        let mut groups = Vec::new();
        for (rank, guess) in self.groups(Guess::Likely).into_iter().enumerate() {
            if self.knows(&guess.holders) {
                groups.push(guess);
            } else if rank < Largest::MOST {
                groups.extend(unless_busy(self.ask_group(guess.holders))?);
            }
        }
        Ok(groups)
    }

    /// Whether the snapshots are sure to be neighbours. If the volume was busy, the same mismatch
    /// could come from a snapshot that was destroyed during the listing, so that is ruled out first.
    fn is_worth_asking(self) -> Result<bool> {
        let audit = self.look(|dataset| dataset.audit);
        if audit.doubt.is_some() || self.all().is_empty() {
            return Ok(false);
        }
        if audit.is_busy && !self.look(|dataset| dataset.known.is_confirmed) {
            let has_changed = self.questioner.snapshots()? == Snapshots::Changed;
            self.learn(|known| {
                known.is_confirmed = true;
                known.has_changed = has_changed;
            });
            return Ok(!has_changed);
        }
        Ok(true)
    }

    /// Whether only one history fits what is known, so that no answer could add anything.
    fn is_told_by_listing(self) -> bool {
        let has_volume = self.look(|dataset| dataset.chain.has_volume);
        self.all().len() < 2
            || (has_volume && self.groups(Guess::Cautious) == self.groups(Guess::Likely))
    }

    /// The stretches of some snapshots whose groups are not known, those that may hide most first.
    fn least_known_first(self, snapshots: &[Ix]) -> Vec<Stretch> {
        let mut stretches = Vec::from_iter(listing::stretches(snapshots));
        stretches.retain(|stretch| !self.knows(stretch));
        let chain = self.questioner.chain;
        stretches.sort_by_cached_key(|stretch| {
            let written = chain.sum_of_written(stretch).unwrap_or_default();
            Reverse((written - chain.sum_of_used(stretch)).high)
        });
        stretches
    }

    /// Learns all groups within a window. Returns false if they were known.
    fn ask_window(self, window: &Stretch) -> Result<bool> {
        if window.is_empty() || self.knows(window) {
            return Ok(false);
        }
        let stretches = windows::all_within(window);
        let figures = self.checked_figures(&stretches)?;
        for stretch in &stretches {
            known::joint(&figures, stretch).ok_or_else(|| self.contradiction())?;
        }
        self.learn(|known| known.add_window(window, &figures));
        Ok(true)
    }

    /// Finds what exactly the snapshots of one stretch hold.
    fn ask_group(self, holders: Stretch) -> Result<Group> {
        let Stretch { start, end } = holders;
        let mut stretches = vec![
            start..end,
            start..end - 1,
            start + 1..end,
            start + 1..end - 1,
        ];
        stretches.retain(|stretch| !stretch.is_empty());
        let figures = self.checked_figures(&stretches)?;
        let bytes = known::joint(&figures, &holders).ok_or_else(|| self.contradiction())?;
        self.learn(|known| known.add_figures(&figures));
        Ok(Group { holders, bytes })
    }

    /// Asks for figures, and refuses any that lies outside the bounds of the listing. Only those with
    /// the newest snapshot may have moved since then.
    fn checked_figures(self, stretches: &[Stretch]) -> Result<Figures> {
        let figures = self.questioner.figures(stretches)?;
        let is_plausible = self.look(|dataset| {
            figures.iter().all(|(stretch, &bytes)| {
                let listed = dataset.untied(stretch);
                let is_within =
                    listed.at_least <= bytes && listed.at_most.is_none_or(|most| bytes <= most);
                is_within || stretch.end == self.all().end
            })
        });
        if !is_plausible {
            return Err(self.contradiction().into());
        }
        Ok(figures)
    }

    /// The groups of several snapshots under one guess, largest first.
    fn groups(self, guess: Guess) -> Vec<Group> {
        let mut all = Vec::new();
        self.look(|dataset| {
            groups::visit_all(
                dataset.chain,
                dataset.known,
                guess,
                &mut |holders, bytes| {
                    let holders = holders[0].start as usize..holders[0].end as usize;
                    if holders.len() > 1 {
                        all.push(Group { holders, bytes });
                    }
                },
            )
        });
        sort_largest_first(&mut all);
        all
    }

    fn all(self) -> Stretch {
        self.questioner.chain.dataset.snapshots.clone()
    }

    /// Within these snapshots, no answer depends on the volume.
    fn all_but_newest(self) -> Stretch {
        self.all().start..self.all().end - 1
    }

    fn knows(self, stretch: &Stretch) -> bool {
        self.look(|dataset| dataset.known.has_all_within(stretch))
    }

    fn contradiction(self) -> Unanswered {
        Unanswered::Contradiction(self.questioner.dataset())
    }

    /// Looks at what is known so far. `look` must not ask the system.
    fn look<T>(self, look: impl FnOnce(Audited) -> T) -> T {
        let forest = self.questioner.chain.forest;
        look(
            self.bounds
                .audited(forest, &self.bounds.learnt(), self.position),
        )
    }

    fn learn(self, change: impl FnOnce(&mut Known)) {
        change(
            self.bounds
                .learn()
                .datasets
                .entry(self.position)
                .or_default(),
        );
    }
}

/// Turns the failure that a busy volume causes into `None`.
fn unless_busy<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if matches!(error.cause(), Some(Unanswered::Busy(_))) => Ok(None),
        outcome => outcome.map(Some),
    }
}

fn sort_largest_first(groups: &mut [Group]) {
    groups.sort_by_key(|group| (Reverse(group.bytes), group.holders.end, group.holders.start));
}

fn largest(mut groups: Vec<Group>, doubt: Option<Caveat>) -> Largest {
    groups.retain(|group| group.bytes > Total(0));
    sort_largest_first(&mut groups);
    let groups = groups.into_iter().take(Largest::MOST).map(|group| Joint {
        snapshots: group.holders.map(Ix::new).collect(),
        bytes: group.bytes,
    });
    Largest {
        groups: groups.collect(),
        doubt,
    }
}
