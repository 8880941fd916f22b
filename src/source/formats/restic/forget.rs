//! `restic forget` for a set of snapshots.

use std::path::Path;

use super::password::PasswordOptions;
use crate::forest::{Forest, Ix, Kind, Removal, Script, Word, plain_path};

const IDS_PER_COMMAND: usize = 100;

/// Writes `restic forget` commands. A listing names no repository or password file, so the fields are
/// empty then.
#[derive(Default)]
pub(super) struct Forget {
    repo: Option<Vec<u8>>,
    password_file: Option<Vec<u8>>,
    has_no_password: bool,
}

impl Forget {
    pub(super) fn in_repository(dir: &Path, options: &PasswordOptions) -> Self {
        // A pipe is used up.
        let file = options
            .password_file
            .as_deref()
            .filter(|file| file.is_file());
        Self {
            repo: Some(plain_path(dir)),
            password_file: file.map(plain_path),
            has_no_password: options.insecure_no_password,
        }
    }
}

impl Removal for Forget {
    fn write(&self, forest: &Forest, doomed: &[Ix], script: &mut Script) {
        script.advise("Add --dry-run to try it first. Nothing is freed until `restic prune` has run, and only `--max-unused 0` frees all of it.");
        let mut start = vec![Word::Own("restic forget")];
        match &self.repo {
            Some(repo) => start.extend([Word::Own(" --repo "), Word::Name(repo)]),
            None => script.advise("Set RESTIC_REPOSITORY to the repository that was listed. restic passes over an id that it does not find."),
        }
        if let Some(file) = &self.password_file {
            start.extend([Word::Own(" --password-file "), Word::Name(file)]);
        }
        if self.has_no_password {
            start.push(Word::Own(" --insecure-no-password"));
        }

        let (snapshots, groups): (Vec<Ix>, Vec<Ix>) = doomed
            .iter()
            .partition(|&&ix| forest[ix].kind == Kind::Snapshot);
        for some in snapshots.chunks(IDS_PER_COMMAND) {
            let mut words = start.clone();
            for &ix in some {
                words.extend([Word::Own(" "), Word::Token(forest.id(ix))]);
            }
            script.command(some, &words);
        }
        for ix in groups {
            script.leave_out(ix, "it is a group, which goes with its last snapshot");
        }
    }
}
