//! The parts of a source that a question about files could not read.

use std::fmt::Display;

use foldhash::HashSet;

use crate::error::ReadError;
use crate::forest::{Closed, Ix, LeftOut};
use crate::view::View;

const MOST_KEPT: usize = 20;

/// What could not be read. An answer with gaps is no whole answer, and must say so.
#[derive(Debug, Default)]
pub(crate) struct Gaps {
    count: usize,
    /// The words for the first ones.
    first: Vec<String>,
    /// Why whole lines cannot be read. Each counts once.
    closed: HashSet<String>,
    /// Whether something is wrong with the source. A partial copy lacks directories on purpose.
    pub has_damage: bool,
}

/// One path that could not be read in one object.
pub(super) struct Gap<Path> {
    pub(super) object: Ix,
    pub(super) path: Path,
    pub(super) cause: ReadError,
}

/// Why an object has nothing to read.
#[derive(Debug, thiserror::Error)]
#[error("its top directory is lost")]
pub(super) struct NoTop;

impl Gaps {
    pub(super) fn add(&mut self, view: &View, gap: Gap<impl Display>) {
        let is_closed = gap.cause.is::<Closed>();
        if is_closed && !self.closed.insert(gap.cause.to_string()) {
            return;
        }
        self.count += 1;
        self.has_damage |= !gap.cause.is::<LeftOut>();
        if self.first.len() == MOST_KEPT {
            return;
        }
        let object = view.labels().brief_id(gap.object);
        self.first.push(if is_closed {
            format!("no files can be read, since {}", gap.cause)
        } else {
            format!("cannot read {} in {object}: {}", gap.path, gap.cause)
        });
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// One line for each of the first gaps, and one for the rest.
    pub(crate) fn lines(&self) -> Vec<String> {
        let mut lines = self.first.clone();
        if self.count > lines.len() {
            lines.push(format!(
                "and {} more cannot be read",
                self.count - lines.len()
            ));
        }
        lines
    }
}
