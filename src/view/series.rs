//! Which snapshots belong to one schedule.

use super::View;
use crate::forest::Ix;

impl View {
    pub(super) fn series_count(&self) -> usize {
        self.tree().chains().count()
    }

    /// A number below [`Self::series_count`].
    pub(super) fn series_of(&self, ix: Ix) -> usize {
        self.tree().chain_of(ix).get()
    }

    pub(super) fn series_label(&self, ix: Ix) -> String {
        let head = self.tree().head(self.tree().chain_of(ix));
        format!(
            "{} {}",
            self.forest[head].kind.name(),
            self.forest.name(head)
        )
    }
}
