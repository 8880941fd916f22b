//! `ostree prune --delete-commit` for a set of commits.

use std::path::PathBuf;

use crate::forest::{Forest, Ix, Kind, Removal, Script, Word, plain_path};

/// Writes the commands that delete commits from the repository at this path.
pub(super) struct DeleteCommits(pub(super) PathBuf);

impl Removal for DeleteCommits {
    fn write(&self, forest: &Forest, doomed: &[Ix], script: &mut Script) {
        script.advise(
            "ostree has no dry run for this. It sets tombstone-commits in the repository's config.",
        );
        let repo = plain_path(&self.0);
        for &ix in doomed {
            let reference = forest
                .children(ix)
                .iter()
                .find(|&&child| forest[child].kind == Kind::Volume);
            match (forest[ix].kind, reference) {
                (Kind::Snapshot, None) => {
                    // Of two commits in one command, only the last would count.
                    let words = [
                        Word::Own("ostree prune --repo="),
                        Word::Name(&repo),
                        Word::Own(" --delete-commit="),
                        Word::Token(forest.id(ix)),
                    ];
                    script.command(&[ix], &words);
                }
                (Kind::Snapshot, Some(&reference)) => {
                    script.leave_out(ix, format_args!("{} points at it", forest.id(reference)))
                }
                _ => script.leave_out(
                    ix,
                    "it is no commit; `ostree refs --delete` or `flatpak uninstall` removes a ref",
                ),
            }
        }
    }

    fn warnings(&self, forest: &Forest, doomed: &[Ix]) -> Vec<String> {
        if !doomed.iter().any(|&ix| leaves_gap(forest, ix, doomed)) {
            return Vec::new();
        }
        vec![
            "this leaves a gap in the log; a later `ostree prune --refs-only` or \
             `flatpak build-update-repo --prune` deletes all commits behind the gap"
                .into(),
        ]
    }
}

/// Whether `ix` is a commit whose parent stays. `doomed` is sorted.
fn leaves_gap(forest: &Forest, ix: Ix, doomed: &[Ix]) -> bool {
    let object = &forest[ix];
    object.kind == Kind::Snapshot
        && object
            .parent
            .is_some_and(|parent| doomed.binary_search(&parent).is_err())
}
