//! What an object is called: in a row, a title or a message.

use std::borrow::Cow;
use std::ops::Range;

use super::View;
use crate::forest::{IdStyle, Ix, Kind, Problem};
use crate::units::{Clock, Seconds, Timestamp};

#[derive(Clone, Copy)]
pub(crate) struct Labels<'a> {
    pub(super) view: &'a View,
}

impl<'a> Labels<'a> {
    /// What a row calls the object. A snapshot's name needs its scope, unless the tree shows that.
    pub(crate) fn label(self, ix: Ix, is_in_tree: bool) -> Cow<'a, str> {
        let tree = self.view.tree();
        self.scoped_name(ix, !is_in_tree || tree.head(tree.branch_of(ix)) == ix)
    }

    /// The label without the date in it, where that is the snapshot's own: `autosnap_…_daily`.
    pub(crate) fn short_label(self, ix: Ix, is_in_tree: bool) -> Cow<'a, str> {
        let label = self.label(ix, is_in_tree);
        let name = self.caption_or_name(ix);
        let Some(date) = self.view.forest[ix]
            .created
            .and_then(|time| date_in(name, time))
        else {
            return label;
        };
        let scope = &label[..label.len() - name.len()];
        match (&name[..date.start], &name[date.end..]) {
            ("", "") => label,
            (before, after) => format!("{scope}{before}…{after}").into(),
        }
    }

    pub(in crate::view) fn scoped_name(self, ix: Ix, with_scope: bool) -> Cow<'a, str> {
        let name = self.caption_or_name(ix);
        match self
            .view
            .forest
            .scope(ix)
            .map(|scope| self.view.forest.scope_title(scope))
        {
            Some(scope) if with_scope && scope != name => {
                [scope, self.view.forest.conventions.scope_sign, name]
                    .concat()
                    .into()
            }
            _ => name.into(),
        }
    }

    pub(in crate::view) fn caption_or_name(self, ix: Ix) -> &'a str {
        self.view
            .forest
            .caption(ix)
            .unwrap_or(self.view.forest.name(ix))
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

    /// `snapshot 13`
    pub(crate) fn handle(self, ix: Ix) -> String {
        format!(
            "{} {}",
            self.view.forest[ix].kind.name(),
            self.view.forest.short_id(ix)
        )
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

    /// `snapshot 13: ...`
    pub(crate) fn problem_line(self, problem: &Problem) -> String {
        problem
            .object
            .map(|ix| self.handle(ix) + ": ")
            .unwrap_or_default()
            + &problem.message
    }

    /// `Snapshot 13`
    pub(crate) fn heading(self, ix: Ix) -> String {
        let (initial, rest) = self.view.forest[ix].kind.name().split_at(1);
        format!(
            "{}{rest} {}",
            initial.to_uppercase(),
            self.scoped_name(ix, false)
        )
    }
}

/// Where a name spells a date and time, if that is the date of `time` in some zone.
fn date_in(name: &str, time: Timestamp) -> Option<Range<usize>> {
    let days = [time.minus(Seconds::DAY), time, time.plus(Seconds::DAY)]
        .map(|time| Clock::utc().date(time));
    let mut spellings = days
        .iter()
        .flat_map(|day| [day.clone(), day.replace('-', "")]);
    let start = spellings.find_map(|day| name.find(&day))?;
    let stamp = name[start..]
        .split(|c: char| !c.is_ascii_digit() && !"-_:.T".contains(c))
        .next()?;
    // The digits of a lifetime such as `-2w` stay.
    let is_cut_in_a_word =
        name.len() > start + stamp.len() && stamp.ends_with(|c: char| c.is_ascii_digit());
    let stamp = if is_cut_in_a_word {
        stamp.trim_end_matches(|c: char| c.is_ascii_digit())
    } else {
        stamp
    };
    Some(start..start + stamp.trim_end_matches(|c: char| !c.is_ascii_digit()).len())
}

#[test]
fn only_a_snapshots_own_date_is_cut_out() {
    let time = Timestamp::new(1_740_838_031);
    let cut = |name: &'static str| date_in(name, time).map(|date| &name[date]);
    assert_eq!(
        cut("autosnap_2025-03-01_14:07:11_daily"),
        Some("2025-03-01_14:07:11")
    );
    assert_eq!(cut("auto-20250302.0007-2w"), Some("20250302.0007"));
    assert_eq!(cut("restored-2024-12-24"), None);
}
