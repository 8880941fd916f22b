//! `restic forget` for a set of snapshots.

use super::ResticOptions;
use crate::forest::{Forest, Ix, Kind, Removal, Script, Word, plain_path};

const IDS_PER_COMMAND: usize = 100;

/// How a command names the repository.
#[derive(Default)]
pub(super) enum Target {
    /// A listing names none.
    #[default]
    Unknown,
    /// By its path or its address.
    Repo(Vec<u8>),
    /// By the file that has its address. restic refuses `--repo` while a variable names such a file.
    File(Vec<u8>),
    /// Its address holds a password.
    Secret,
}

/// Writes `restic forget` commands. The default is for a listing.
#[derive(Default)]
pub(super) struct Forget {
    target: Target,
    password_file: Option<Vec<u8>>,
    has_no_password: bool,
    /// Whether `--restic-command` was given. It may hold a secret, so it is never repeated.
    has_own_command: bool,
}

impl Forget {
    pub(super) fn new(target: Target, options: &ResticOptions) -> Self {
        let password = &options.password;
        // A pipe is used up.
        let file = password
            .password_file
            .as_deref()
            .filter(|file| file.is_file());
        Self {
            target,
            password_file: file.map(plain_path),
            has_no_password: password.insecure_no_password,
            has_own_command: options.restic_command.is_given(),
        }
    }
}

impl Removal for Forget {
    fn write(&self, forest: &Forest, doomed: &[Ix], script: &mut Script) {
        script.advise("Add --dry-run to try it first. Nothing is freed until `restic prune` has run, and only `--max-unused 0` frees all of it.");
        let mut start = vec![Word::Own("restic forget")];
        match &self.target {
            Target::Repo(repo) => start.extend([Word::Own(" --repo "), Word::Name(repo)]),
            Target::File(file) => start.extend([Word::Own(" --repository-file "), Word::Name(file)]),
            Target::Secret => script.advise("Set RESTIC_REPOSITORY to the repository's address, which is left out because it holds a password. restic passes over an id that it does not find."),
            Target::Unknown => script.advise("Set RESTIC_REPOSITORY to the repository that was listed. restic passes over an id that it does not find."),
        }
        if self.has_own_command {
            script.advise("Replace `restic` by what you gave as --restic-command.");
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
