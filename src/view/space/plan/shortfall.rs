//! Why a size cannot be freed.

use std::collections::BTreeMap;
use std::fmt;

use crate::forest::{Freed, Reason, Reasons};
use crate::text::counted;
use crate::units::Total;

/// A size that is out of reach, with the most that can be freed and what stands in the way.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Shortfall {
    size: Total,
    /// How many snapshots may go, and what they free together.
    candidates: usize,
    most: Total,
    is_exact: bool,
    /// How many snapshots stay for each cause.
    in_the_way: BTreeMap<Cause, usize>,
}

/// Why a snapshot may not go. One with several causes counts under the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Cause {
    Clone,
    Pinned,
    Replica,
    Newest,
    NoDate,
    Filter,
    Bundle,
    Policy,
}

impl Cause {
    /// The causes other than a rule of the policy.
    const BY_REASON: [(Reason, Self); 8] = [
        (Reason::Cloned, Self::Clone),
        (Reason::Pinned, Self::Pinned),
        (Reason::Replication, Self::Replica),
        (Reason::Newest, Self::Newest),
        (Reason::Head, Self::Newest),
        (Reason::Undated, Self::NoDate),
        (Reason::Filtered, Self::Filter),
        (Reason::Paired, Self::Bundle),
    ];

    fn of(reasons: Reasons) -> Self {
        for (reason, cause) in Self::BY_REASON {
            if reasons.has(reason) {
                return cause;
            }
        }
        Self::Policy
    }

    /// The words that follow `1 snapshot` or `3 snapshots`.
    fn words(self, count: usize) -> &'static str {
        let (singular, plural) = match self {
            Self::Clone => ("has a clone", "have clones"),
            Self::Pinned => ("is held", "are held"),
            Self::Replica => ("is a replication base", "are replication bases"),
            Self::Newest => (
                "is the newest of its volume",
                "are the newest of their volumes",
            ),
            Self::NoDate => ("is undated", "are undated"),
            Self::Filter => ("fails the filter", "fail the filter"),
            Self::Bundle => (
                "is paired with one that stays",
                "are paired with ones that stay",
            ),
            Self::Policy => ("is kept by a rule", "are kept by a rule"),
        };
        if count > 1 { plural } else { singular }
    }
}

impl Shortfall {
    /// Explains why `size` is out of reach. `most` is what all `candidates` free, and `reasons` are why
    /// the other objects stay.
    pub(super) fn new(size: Total, candidates: usize, most: &Freed, reasons: &[Reasons]) -> Self {
        let mut in_the_way = BTreeMap::new();
        for &reasons in reasons {
            if !reasons.is_empty() {
                *in_the_way.entry(Cause::of(reasons)).or_default() += 1;
            }
        }
        Self {
            size,
            candidates,
            most: most.at_least,
            is_exact: most.exact().is_some(),
            in_the_way,
        }
    }
}

impl fmt::Display for Shortfall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} is out of reach: ", self.size)?;
        match self.candidates {
            0 => f.write_str("no snapshot may go")?,
            1 => f.write_str("removing the only snapshot that may go")?,
            count => write!(f, "removing all {count} snapshots that may go")?,
        }
        if self.candidates > 0 {
            write!(f, " frees {}", self.most.in_full())?;
            if !self.is_exact {
                f.write_str(" for certain")?;
            }
        }
        let mut lead = ". In the way: ";
        for (cause, &count) in &self.in_the_way {
            let words = cause.words(count);
            write!(f, "{lead}{} {words}", counted(count, "snapshot"))?;
            lead = ", ";
        }
        Ok(())
    }
}
