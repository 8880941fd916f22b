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
        let parent_stays = |&ix: &Ix| {
            forest[ix]
                .parent
                .is_some_and(|parent| script.covered.binary_search(&parent).is_err())
        };
        if script.covered.iter().any(parent_stays) {
            script.advise(
                "Warning: this leaves a gap in the log. A later `ostree prune --refs-only` deletes all commits behind the gap.",
            );
        }
    }
}
