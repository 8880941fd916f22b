//! What an object is called: in a row, a title or a message.

use std::borrow::Cow;
use std::ops::Range;

use super::View;
use crate::forest::{IdStyle, Ix, Kind, Problem};
use crate::units::{Clock, Seconds, Timestamp};

/// The names of a view's objects, in the forms that different places need.
#[derive(Clone, Copy)]
pub(crate) struct Labels<'a> {
    pub(super) view: &'a View,
}

impl<'a> Labels<'a> {
    /// What a row calls the object. A snapshot's name needs its scope, unless the tree shows that.
    pub(crate) fn label(self, ix: Ix, is_in_tree: bool) -> Cow<'a, str> {
        self.scoped_name(ix, self.needs_scope(ix, is_in_tree))
    }

    /// An object's label without the date in it, where that is the object's own: `autosnap_…_daily`.
    pub(crate) fn short_label(self, ix: Ix, is_in_tree: bool) -> Cow<'a, str> {
        let name = self.caption_or_name(ix);
        let created = self.view.forest[ix].created;
        let date = created.and_then(|time| date_in(name, time));
        // A name that is nothing but a date stays whole.
        let Some(date) = date.filter(|date| date.len() < name.len()) else {
            return self.label(ix, is_in_tree);
        };
        let before = &name[..date.start];
        let after = &name[date.end..];
        match self.scope_to_show(ix) {
            Some(scope) if self.needs_scope(ix, is_in_tree) => {
                let sign = self.view.forest.conventions.scope_sign;
                format!("{scope}{sign}{before}…{after}").into()
            }
            _ => format!("{before}…{after}").into(),
        }
    }

    /// An object's name, and `with_scope` its scope in front, as in `tank/home@monday`.
    pub(in crate::view) fn scoped_name(self, ix: Ix, with_scope: bool) -> Cow<'a, str> {
        let name = self.caption_or_name(ix);
        if with_scope && let Some(scope) = self.scope_to_show(ix) {
            let sign = self.view.forest.conventions.scope_sign;
            return [scope, sign, name].concat().into();
        }
        name.into()
    }

    /// The title of an object's scope, unless that is the object's own name.
    fn scope_to_show(self, ix: Ix) -> Option<&'a str> {
        let forest = &self.view.forest;
        let title = forest.scope_title(forest.scope(ix)?);
        if title == self.caption_or_name(ix) {
            return None;
        }
        Some(title)
    }

    /// Whether a row must name the object's scope. In the tree, the head of a branch does so for all.
    fn needs_scope(self, ix: Ix, is_in_tree: bool) -> bool {
        !is_in_tree || self.view.tree().head_of(ix) == ix
    }

    /// The caption that the format gives an object, or else the object's name.
    pub(in crate::view) fn caption_or_name(self, ix: Ix) -> &'a str {
        let forest = &self.view.forest;
        forest.caption(ix).unwrap_or(forest.name(ix))
    }

    /// The sign in front of an object's name.
    pub(crate) fn symbol(self, ix: Ix) -> char {
        match self.view.forest[ix].kind {
            Kind::Volume => '■',
            Kind::Snapshot if self.view.is_daily(ix) => '●',
            Kind::Snapshot => '○',
            Kind::Ghost => '◌',
            Kind::Delta => 'Δ',
            Kind::Unknown => '?',
        }
    }

    /// The word after an object's name: `daily`, its kind, or nothing for a plain snapshot.
    pub(crate) fn tag(self, ix: Ix) -> &'static str {
        match self.view.forest[ix].kind {
            Kind::Snapshot if self.view.is_daily(ix) => "daily",
            Kind::Snapshot => "",
            other => other.name(),
        }
    }

    /// An object's kind and short id: `snapshot 13`.
    pub(crate) fn handle(self, ix: Ix) -> String {
        let forest = &self.view.forest;
        format!("{} {}", forest[ix].kind.name(), forest.short_id(ix))
    }

    /// What people call a volume: `tank/home`, or `volume 13`. Where the source does not list it, `end`
    /// is its last snapshot.
    pub(crate) fn volume_title(self, end: Ix) -> String {
        match self.view.forest.scope(end) {
            Some(scope) => self.view.forest.scope_title(scope).into(),
            None => self.whole_volume_name(end),
        }
    }

    /// The [title](Self::volume_title) for programs, in which a long name is not shortened.
    pub(crate) fn whole_volume_name(self, end: Ix) -> String {
        let forest = &self.view.forest;
        match forest.scope(end) {
            Some(scope) => forest.scope_name(scope).into(),
            None => format!("{} {}", forest[end].kind.name(), forest.name(end)),
        }
    }

    /// The id of a volume. One that is not listed has that of its dataset, its file or its last snapshot.
    pub(crate) fn volume_id(self, end: Ix) -> &'a str {
        let forest = &self.view.forest;
        match forest.scope(end) {
            Some(scope) if forest[end].kind != Kind::Volume => forest.scope_name(scope),
            _ => forest.id(end),
        }
    }

    /// What a sentence calls the object: something that a person knows, and that tells it from others.
    pub(crate) fn mention(self, ix: Ix) -> String {
        let forest = &self.view.forest;
        if forest.conventions.ids == IdStyle::Numbered {
            format!("{} '{}'", forest.id(ix), forest.name(ix))
        } else {
            forest.short_id(ix).into()
        }
    }

    /// An id for a narrow column, which a command takes too. Of a checksum, it is the start.
    pub(crate) fn brief_id(self, ix: Ix) -> &'a str {
        const CHECKSUM_LEN: usize = 64;
        let id = self.view.forest.short_id(ix);
        if id.len() == CHECKSUM_LEN && id.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            &id[..8]
        } else {
            id
        }
    }

    /// The day of a snapshot, and an id that a command takes: `2025-03-07 0/259`. A volume is of `now`.
    pub(crate) fn dated_id(self, ix: Ix, clock: &Clock) -> String {
        let forest = &self.view.forest;
        let id = self.brief_id(ix);
        match forest[ix].created {
            _ if forest[ix].kind == Kind::Volume => format!("{:10} {id}", "now"),
            Some(time) => format!("{} {id}", clock.date(time)),
            None => id.into(),
        }
    }

    /// A problem's message, after the [handle](Self::handle) of its object if it has one.
    pub(crate) fn problem_line(self, problem: &Problem) -> String {
        match problem.object {
            Some(ix) => format!("{}: {}", self.handle(ix), problem.message),
            None => problem.message.clone(),
        }
    }

    /// The title of a pane about an object: `Snapshot 13`.
    pub(crate) fn heading(self, ix: Ix) -> String {
        let (initial, rest) = self.view.forest[ix].kind.name().split_at(1);
        let name = self.caption_or_name(ix);
        format!("{}{rest} {name}", initial.to_uppercase())
    }
}

/// Where a name spells a date and time, if that is the date of `time` in some zone.
fn date_in(name: &str, time: Timestamp) -> Option<Range<usize>> {
    let start = start_of_date(name, time)?;
    let rest = &name[start..];
    let after = rest.trim_start_matches(|c: char| c.is_ascii_digit() || "-_:.T".contains(c));
    let mut stamp = &rest[..rest.len() - after.len()];
    // Digits that go on into a word stay, as those of the lifetime `-2w` do.
    if !after.is_empty() {
        stamp = stamp.trim_end_matches(|c: char| c.is_ascii_digit());
    }
    let stamp = stamp.trim_end_matches(|c: char| !c.is_ascii_digit());
    Some(start..start + stamp.len())
}

/// Where a name has the date of `time` or of a day next to it, as `2025-03-01` or as `20250301`.
fn start_of_date(name: &str, time: Timestamp) -> Option<usize> {
    for time in [time.minus(Seconds::DAY), time, time.plus(Seconds::DAY)] {
        let date = Clock::utc().date(time);
        let start = name
            .find(&date)
            .or_else(|| name.find(&date.replace('-', "")));
        if start.is_some() {
            return start;
        }
    }
    None
}

#[test]
fn only_a_snapshots_own_date_is_cut_out() {
    fn cut(name: &str) -> Option<&str> {
        date_in(name, Timestamp::new(1_740_838_031)).map(|date| &name[date])
    }
    assert_eq!(
        cut("autosnap_2025-03-01_14:07:11_daily"),
        Some("2025-03-01_14:07:11")
    );
    assert_eq!(cut("auto-20250302.0007-2w"), Some("20250302.0007"));
    assert_eq!(cut("restored-2024-12-24"), None);
}
