//! One volume or snapshot, and the index that refers to it.

use std::num::NonZeroU32;

use strum::{EnumString, IntoStaticStr, VariantNames};

use crate::units::{Bytes, Ratio, Timestamp};

/// The position of an object in its forest. It means nothing in another forest; an id does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Ix(NonZeroU32);

impl Ix {
    /// Readers cap the number of objects far below `u32::MAX`.
    pub(crate) const fn new(index: usize) -> Self {
        Self(NonZeroU32::MIN.saturating_add(index as u32))
    }

    pub(crate) const fn get(self) -> usize {
        self.0.get() as usize - 1
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub(crate) enum Kind {
    /// The live version of something.
    Volume,
    Snapshot,
    /// A version that no user can reach, kept because others inherit from it.
    Ghost,
    /// A recipe that turns one version into another. It has no parent and no children.
    Delta,
    Unknown,
}

impl Kind {
    pub(crate) fn name(self) -> &'static str {
        self.into()
    }
}

/// What every format can say about an object. What the source does not know is `None`, never 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Object {
    pub kind: Kind,
    /// The previous version.
    pub parent: Option<Ix>,
    /// Whether the parent is worked out, because the source does not record it.
    pub parent_inferred: bool,
    pub created: Option<Timestamp>,
    /// Whether that time is read from the name, because the source does not record it.
    pub created_inferred: bool,
    /// Logical bytes.
    pub size: Option<Bytes>,
    /// The part of `size` that is really stored for this object.
    pub stored: Option<Bytes>,
    /// Bytes freed by deleting only this object. It can exceed `stored`.
    pub exclusive: Option<Bytes>,
}

impl Object {
    /// An object of which only the kind is known.
    pub(crate) fn new(kind: Kind) -> Self {
        Self {
            kind,
            parent: None,
            parent_inferred: false,
            created: None,
            created_inferred: false,
            size: None,
            stored: None,
            exclusive: None,
        }
    }

    pub(crate) fn fill(&self) -> Option<Ratio> {
        Ratio::new(self.stored?, self.size?)
    }
}
