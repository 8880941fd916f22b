//! Why a plan keeps a snapshot.

use std::fmt;

use strum::{EnumIter, IntoEnumIterator, IntoStaticStr};

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumIter, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Reason {
    Last,
    Hourly,
    Daily,
    Weekly,
    Monthly,
    Yearly,
    Within,
    WithinHourly,
    WithinDaily,
    WithinWeekly,
    WithinMonthly,
    WithinYearly,
    Tag,
    /// A rule had counts left at the end of the line.
    Oldest,
    /// The newest by time, or the last in the line's own order.
    Newest,
    /// The parent of a volume or a ref.
    Head,
    /// The parent of another line.
    Cloned,
    /// A user hold of ZFS or a mark of its own tool protects it.
    #[strum(serialize = "held")]
    Pinned,
    /// The next transfer to a replica starts from it.
    Replication,
    /// It belongs together with one that stays.
    Paired,
    Filtered,
    Undated,
    /// It could go, but enough is freed without it.
    Unneeded,
}

impl Reason {
    pub(crate) fn name(self) -> &'static str {
        self.into()
    }
}

/// A set of reasons.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Reasons(u32);

impl Reasons {
    pub(crate) fn add(&mut self, reason: Reason) {
        self.0 |= 1 << reason as u32;
    }

    pub(crate) fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub(crate) fn has(self, reason: Reason) -> bool {
        self.0 >> reason as u32 & 1 == 1
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = Reason> {
        Reason::iter().filter(move |&reason| self.has(reason))
    }

    pub(crate) fn names(self) -> impl Iterator<Item = &'static str> {
        self.iter().map(Reason::name)
    }
}

impl fmt::Display for Reasons {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Vec::from_iter(self.names()).join(", "))
    }
}
