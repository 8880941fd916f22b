//! What a person should know before deleting. The text, the JSON, the script and the explorer all
//! show the same notes.

use std::fmt;

use super::losses::LineLoss;
use super::plan::Shortfall;
use crate::forest::{Caveat, Protection, TagList};
use crate::text::{counted, listed};
use crate::units::Bytes;
use crate::view::{Detail, FilterDoubt};

/// A note names this many objects, and this many series.
const MOST_NAMED: usize = 5;
const MOST_SERIES: usize = 40;

/// One thing to know before deleting. A note has names and not positions, so it still reads right
/// after a reload.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Note {
    // About what was asked for.
    Filter(FilterDoubt),
    NothingPassesFilter,
    NoSuchTags(TagList),
    /// A small size that was typed without a unit.
    BareSize(Bytes),
    OutOfReach(Shortfall),

    // About the source.
    Problems(usize),
    /// Why a question about exact figures has failed.
    Unanswered(String),
    /// How many lines have no times at all.
    Dateless(usize),
    Future {
        snapshots: Names,
        /// Whether they count for the rules, as they do for the format's own tool.
        are_counted: bool,
    },

    // About what goes.
    Series(LineLoss),
    /// Snapshots that a plan would have kept.
    Protected(Protection, Names),
    /// Snapshots that go without the rest of their bundles.
    Parted(Names),
    Blocked {
        id: String,
        obstacle: String,
    },
    Caveat(Caveat),
    /// In the format's own words.
    OfFormat(String),
}

/// How many objects there are, and what the first ones are called.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Names {
    count: usize,
    first: Vec<String>,
}

impl Names {
    /// Counts one more object. `name` is called only if the note may come to show it.
    pub(super) fn add(&mut self, name: impl FnOnce() -> String) {
        self.count += 1;
        if self.first.len() <= MOST_NAMED {
            self.first.push(name());
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.count == 0
    }
}

impl fmt::Display for Names {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = counted(self.count, "snapshot");
        write!(f, "{count} ({})", listed(&self.first, MOST_NAMED))
    }
}

impl Note {
    /// Whether the note says that the command line probably has a mistake.
    pub(crate) fn doubts_the_question(&self) -> bool {
        matches!(
            self,
            Self::Filter(_) | Self::NothingPassesFilter | Self::NoSuchTags(_) | Self::BareSize(_)
        )
    }

    /// The note as a detail of a description.
    pub(crate) fn detail(&self) -> Detail {
        match self {
            Self::Blocked { .. } => Detail::warning("blocked", self.to_string()),
            _ => Detail::new("note", self.to_string()),
        }
    }

    /// The note as a sentence, for a text line of its own.
    pub(crate) fn sentence(&self) -> String {
        format!("Note: {self}.")
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Filter(doubt) => doubt.fmt(f),
            Self::NothingPassesFilter => f.write_str("no snapshot passes the filter, so all stay"),
            Self::NoSuchTags(tags) => {
                write!(
                    f,
                    "--keep-tag '{tags}' keeps nothing: no snapshot is tagged so"
                )
            }
            Self::BareSize(size) => {
                let count = size.get();
                let bytes = counted(count, "byte");
                write!(
                    f,
                    "a size of {count} means {bytes}; add a unit, as in {count}G"
                )
            }
            Self::OutOfReach(shortfall) => shortfall.fmt(f),
            Self::Problems(count) => write!(
                f,
                "the source has {}, which `snaptree check` lists; look at that before you delete anything",
                counted(*count, "problem")
            ),
            Self::Unanswered(cause) => {
                write!(f, "the question for exact figures failed: {cause}")
            }
            Self::Dateless(lines) => write!(
                f,
                "the order of the source is taken for that of time in {} without any times",
                counted(*lines, "volume")
            ),
            Self::Future {
                snapshots,
                are_counted,
            } => {
                write!(
                    f,
                    "a clock was wrong, and dated {snapshots} in the future; "
                )?;
                f.write_str(if *are_counted {
                    "such a snapshot uses up a count of each rule, and the real newest one stays too"
                } else {
                    "such a snapshot stays, and counts for no rule"
                })
            }
            Self::Series(LineLoss { whole, series }) => {
                let series = series
                    .iter()
                    .map(|loss| format!("{} of {} {}", loss.going, loss.of, loss.name));
                let series = listed(series, MOST_SERIES);
                write!(f, "what goes of {}: {series}", whole.name)
            }
            Self::Protected(protection, snapshots) => {
                write!(f, "this takes {snapshots} that no plan would: {protection}")
            }
            Self::Parted(snapshots) => write!(
                f,
                "this takes {snapshots} without the other half of the pair"
            ),
            Self::Blocked { id, obstacle } => write!(f, "{id} cannot be destroyed: {obstacle}"),
            Self::Caveat(caveat) => caveat.fmt(f),
            Self::OfFormat(words) => f.write_str(words),
        }
    }
}
