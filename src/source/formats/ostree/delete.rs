//! `ostree prune --delete-commit` for a set of commits.

use std::path::PathBuf;

use crate::forest::{Forest, Ix, Kind, Removal, Script, Word, plain_path};

/// With the path of the repository.
pub(super) struct DeleteCommits(pub(super) PathBuf);

impl Removal for DeleteCommits {
    fn write(&self, forest: &Forest, doomed: &[Ix], script: &mut Script) {
        script.advise(
            "ostree has no dry run for this. It sets tombstone-commits in the repository's config.",
        );
        let repo = plain_path(&self.0);
        for &ix in doomed {
            let holder = forest
                .children(ix)
                .iter()
                .find(|&&child| forest[child].kind == Kind::Volume);
            match (forest[ix].kind, holder) {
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
                (Kind::Snapshot, Some(&holder)) => {
                    script.leave_out(ix, format_args!("{} points at it", forest.id(holder)))
                }
                _ => script.leave_out(
                    ix,
                    "it is no commit; `ostree refs --delete` or `flatpak uninstall` removes a ref",
                ),
            }
        }
    }

    fn warnings(&self, forest: &Forest, doomed: &[Ix]) -> Vec<String> {
        let leaves_gap = |&ix: &Ix| {
            let parent = forest[ix].parent;
            forest[ix].kind == Kind::Snapshot
                && parent.is_some_and(|parent| doomed.binary_search(&parent).is_err())
        };
        if !doomed.iter().any(leaves_gap) {
            return Vec::new();
        }
        vec![
            "this leaves a gap in the log; a later `ostree prune --refs-only` or \
             `flatpak build-update-repo --prune` deletes all commits behind the gap"
                .into(),
        ]
    }
}
