//! A deletion as a person reviews it: what goes, every note, and the script.

use std::collections::BTreeMap;

use super::losses::Losses;
use super::marks::Estimate;
use super::notes::{Names, Note};
use crate::forest::{Forest, Freed, Ix, Kind, Protection, Script};
use crate::progress::Work;
use crate::text::{self, counted};
use crate::view::{LastCopies, View};

/// What deleting a set would do, besides freeing space.
pub(crate) struct Consequences {
    pub losses: Losses,
    /// Every note about the deletion, starting with the notes from choosing the set.
    pub notes: Vec<Note>,
}

impl Consequences {
    /// Gathers the losses and notes of deleting `set`. `earlier` are the notes from choosing the set,
    /// and `estimate` is that of the set.
    pub(crate) fn of(view: &View, set: &[Ix], earlier: &[Note], estimate: &Estimate) -> Self {
        let forest = &view.forest;
        let mut goes = vec![false; forest.len()];
        for ix in set {
            goes[ix.get()] = true;
        }
        let doomed = Vec::from_iter(forest.indices().filter(|ix| goes[ix.get()]));
        let losses = Losses::of(view, &goes);

        let mut notes = earlier.to_vec();
        if forest.problems.count() > 0 {
            notes.push(Note::Problems(forest.problems.count()));
        }
        notes.extend(protected(view, &doomed));
        notes.extend(parted(view, &goes));
        notes.extend(not_emptied(forest, &goes));
        if let Some(removal) = &forest.capabilities.removal {
            let warnings = removal.warnings(forest, &doomed);
            notes.extend(warnings.into_iter().map(Note::OfFormat));
        }
        for line in &losses.lines {
            if !line.series.is_empty() {
                notes.push(Note::Series(line.clone()));
            }
        }
        notes.extend(estimate.notes().filter(|note| !earlier.contains(note)));
        Self { losses, notes }
    }
}

/// One note for each kind of protection that the deletion overrides.
fn protected(view: &View, doomed: &[Ix]) -> impl Iterator<Item = Note> {
    let mut all: BTreeMap<Protection, Names> = BTreeMap::new();
    for &ix in doomed {
        if let Some(&protection) = view.forest.protections.get(&ix) {
            let names = all.entry(protection).or_default();
            names.add(|| view.labels().mention(ix));
        }
    }
    all.into_iter()
        .map(|(protection, names)| Note::Protected(protection, names))
}

/// A note about the snapshots that go without the rest of their bundles.
fn parted(view: &View, goes: &[bool]) -> Option<Note> {
    let mut names = Names::default();
    for bundle in view.forest.bundles.all() {
        if bundle.iter().all(|ix| goes[ix.get()]) {
            continue;
        }
        for &ix in bundle.iter().filter(|ix| goes[ix.get()]) {
            names.add(|| view.labels().mention(ix));
        }
    }
    if names.is_empty() {
        return None;
    }
    Some(Note::Parted(names))
}

/// A note about the first snapshot that cannot go, because something inside it stays.
fn not_emptied(forest: &Forest, goes: &[bool]) -> Option<Note> {
    let nesting = forest
        .nestings
        .iter()
        .find(|nesting| goes[nesting.outer.get()] && !goes[nesting.inner.get()])?;
    Some(Note::Blocked {
        id: forest.id(nesting.outer).into(),
        obstacle: format!("{} lies inside it", forest.id(nesting.inner)),
    })
}

/// One text line of a script. Its text is safe to show.
#[derive(Debug)]
pub(crate) struct ScriptLine {
    pub role: Role,
    pub text: String,
}

impl AsRef<str> for ScriptLine {
    fn as_ref(&self) -> &str {
        &self.text
    }
}

/// What a text line of a script is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// A comment that says what the script deletes and frees.
    Summary,
    /// A comment that says that whole files would be lost, or may be.
    Alarm,
    Note,
    /// A comment on running it.
    Advice,
    /// A comment that names an object for which there is no command.
    LeftOut,
    Command,
}

/// What `--commands` prints, and the explorer shows.
#[derive(Debug)]
pub(crate) struct Review {
    /// Of the objects that have a command.
    pub losses: Losses,
    /// Of those too. `None` if the source has no files, or nothing goes.
    pub last_copies: Option<LastCopies>,
    pub lines: Vec<ScriptLine>,
    /// Each object that has no command, with the reason, in words.
    pub left_out: Vec<String>,
}

impl Review {
    /// Writes the script that deletes `set`, with its notes as comments. `earlier` are the notes from
    /// choosing the set. Returns `None` for a format without a tool.
    ///
    /// This reads the source, to count the files that would be lost, so it is not for the drawing thread.
    pub(crate) fn of(view: &View, set: &[Ix], earlier: &[Note], work: &Work) -> Option<Self> {
        let forest = &view.forest;
        let script = Script::deleting(forest, set)?;
        let estimate = Estimate::asked(view, &script.covered, work);
        let consequences = Consequences::of(view, &script.covered, earlier, &estimate);
        let mut review = Self {
            losses: consequences.losses,
            last_copies: None,
            lines: Vec::new(),
            left_out: Vec::new(),
        };

        let summary = summary(forest, &script.covered, estimate.freed.as_ref());
        review.comment(Role::Summary, &summary);
        if let Some(last_copies) = LastCopies::of(view, &script.covered, work) {
            let role = if last_copies.is_alarming() {
                Role::Alarm
            } else {
                Role::Note
            };
            review.comment(role, &last_copies.with_advice());
            review.last_copies = Some(last_copies);
        }
        for note in &consequences.notes {
            review.comment(Role::Note, &note.sentence());
        }
        if !script.commands.is_empty() {
            for advice in &script.advice {
                review.comment(Role::Advice, advice);
            }
        }
        for (ix, reason) in &script.left_out {
            let words = format!("{} is left out: {reason}", forest.id(*ix));
            review.comment(Role::LeftOut, &words);
            review.left_out.push(words);
        }
        for text in script.commands {
            let role = Role::Command;
            review.lines.push(ScriptLine { role, text });
        }
        Some(review)
    }

    /// The script's commands, without its comments.
    pub(crate) fn commands(&self) -> impl Iterator<Item = &str> {
        self.lines
            .iter()
            .filter(|line| line.role == Role::Command)
            .map(|line| line.text.as_str())
    }

    /// How many commands the script has. One command can delete several objects.
    pub(crate) fn command_count(&self) -> usize {
        self.commands().count()
    }

    fn comment(&mut self, role: Role, words: &str) {
        let text = format!("# {}", text::visible(words));
        self.lines.push(ScriptLine { role, text });
    }
}

/// Counts the objects of a set: `1 volume and 2 snapshots`.
pub(crate) fn set_words(forest: &Forest, set: &[Ix]) -> String {
    let volumes = set
        .iter()
        .filter(|&&ix| forest[ix].kind == Kind::Volume)
        .count();
    let snapshots = set.len() - volumes;
    match (volumes, snapshots) {
        (0, _) => counted(snapshots, "snapshot"),
        (_, 0) => counted(volumes, "volume"),
        _ => format!(
            "{} and {}",
            counted(volumes, "volume"),
            counted(snapshots, "snapshot")
        ),
    }
}

/// `This deletes 1 volume and 2 snapshots, which frees 48 MiB (50331648 bytes).`
fn summary(forest: &Forest, covered: &[Ix], freed: Option<&Freed>) -> String {
    if covered.is_empty() {
        return "This deletes nothing.".into();
    }
    let what = set_words(forest, covered);
    match freed {
        Some(freed) if freed.is_unknown() => {
            format!("This deletes {what}. How much that frees is unknown.")
        }
        Some(freed) => format!("This deletes {what}, which frees {}.", freed.in_full()),
        None => format!("This deletes {what}."),
    }
}
