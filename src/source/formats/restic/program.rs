//! Running restic on a remote repository. No call takes a lock, and none has a secret among its
//! arguments.

mod complaints;

use std::env;
use std::ffi::{OsStr, OsString};
use std::fmt;
use std::io::{self, BufRead, BufReader, Read};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use rustix::fs::Access;

pub(super) use complaints::{Complaints, Failed, WrongPassword};

use super::address::Address;
use super::id::Id;
use crate::cancel::Cancel;
use crate::error::Result;
use crate::limit::{Limit, check_room};
use crate::progress::Progress;
use crate::source::Console;
use crate::source::toolkit::child::{self, Job, OwnTerminal};
use crate::source::toolkit::secret::{self, Secret};
use crate::text;

const LISTED: Limit = Limit::new(20_000_000, "files of one kind in a remote repository");
/// With these, restic would run a password command for each call, refuse the address, or mix its
/// progress into its answer.
const UNWANTED_VARIABLES: [&str; 5] = [
    "RESTIC_PASSWORD",
    "RESTIC_PASSWORD_COMMAND",
    "RESTIC_PASSWORD_FILE",
    "RESTIC_PROGRESS_FPS",
    "RESTIC_REPOSITORY_FILE",
];

/// None of these repeats the arguments of `--restic-command`, which may hold a secret.
#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error("--restic-command is empty, or has a quote that is not closed")]
    Syntax,
    #[error(
        "a remote repository needs restic, and there is no program `{0}`; install restic, or name it with --restic-command"
    )]
    NotInstalled(String),
    #[error("`{0}` cannot be started: {1}")]
    Start(String, io::Error),
    #[error("`restic list` has printed a line that is no id: {0}")]
    NoId(String),
}

#[derive(Clone, Default, clap::Args)]
pub(super) struct CommandOption {
    /// Reach a remote repository with this program and options, without a shell [default: restic]
    #[arg(long, global = true, value_name = "COMMAND")]
    restic_command: Option<OsString>,
}

/// A command may well hold a secret.
impl fmt::Debug for CommandOption {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CommandOption").finish_non_exhaustive()
    }
}

impl CommandOption {
    pub(super) fn is_given(&self) -> bool {
        self.restic_command.is_some()
    }

    /// Finds the program, so that nobody types a password only to hear that restic is missing.
    pub(super) fn find(&self) -> Result<Program> {
        let line = self.restic_command.as_deref().unwrap_or("restic".as_ref());
        let words = secret::split_command(line.as_bytes()).ok_or(Refusal::Syntax)?;
        let mut words = words.into_iter().map(OsString::from_vec);
        let name = PathBuf::from(words.next().ok_or(Refusal::Syntax)?);
        let Some(path) = executable(&name) else {
            // A shell would take `KEY=secret restic`.
            let name = name.to_string_lossy();
            let before_value = name.split_inclusive('=').next().unwrap_or_default();
            return Err(Refusal::NotInstalled(before_value.into()).into());
        };
        Ok(Program {
            path,
            options: words.collect(),
        })
    }
}

/// Finds a program as a shell does.
fn executable(name: &Path) -> Option<PathBuf> {
    if name.as_os_str().as_bytes().contains(&b'/') {
        return name.exists().then(|| name.into());
    }
    let folders = env::var_os("PATH").unwrap_or("/usr/bin:/bin".into());
    env::split_paths(&folders)
        .map(|folder| Path::new(".").join(folder).join(name))
        .find(|path| path.is_file() && rustix::fs::access(path, Access::EXEC_OK).is_ok())
}

/// restic, or what stands in for it.
#[derive(Clone)]
pub(super) struct Program {
    path: PathBuf,
    options: Vec<OsString>,
}

/// restic, with all that it needs to open one repository.
pub(super) struct Restic {
    pub(super) program: Program,
    pub(super) address: Address,
    pub(super) password: Secret,
    /// The folder that has the caches of all repositories.
    pub(super) caches: PathBuf,
    pub(super) console: Console,
}

impl Restic {
    /// Prepares calls that show no progress, and that only the end of the program cancels.
    pub(super) fn call(&self) -> Call<'_> {
        Call {
            restic: self,
            cancel: &self.console.cancel,
            progress: Progress::default(),
            is_hopeless: None,
        }
    }

    fn command(&self, terminal: Option<&OwnTerminal>) -> io::Result<Command> {
        let mut command = match terminal {
            Some(terminal) => terminal.command(&self.program.path)?,
            None => Command::new(&self.program.path),
        };
        command.args(&self.program.options);
        command.args(["--no-lock", "--cache-dir"]).arg(&self.caches);
        for name in UNWANTED_VARIABLES {
            command.env_remove(name);
        }
        command.env("RESTIC_REPOSITORY", self.address.unmasked());
        match self.password.bytes() {
            // Without the value, a restic that lacks this option would take the next word for one.
            [] => command.arg("--insecure-no-password=true"),
            password => command.env("RESTIC_PASSWORD", OsStr::from_bytes(password)),
        };
        command.stderr(Stdio::piped());
        Ok(command)
    }
}

/// Makes calls of restic on behalf of one piece of work.
#[derive(Clone)]
pub(super) struct Call<'a> {
    restic: &'a Restic,
    cancel: &'a Cancel,
    progress: Progress,
    is_hopeless: Option<&'a (dyn Fn(&str) -> bool + Sync)>,
}

impl<'a> Call<'a> {
    /// Ends restic once `cancel` is set.
    pub(super) fn until(self, cancel: &'a Cancel) -> Self {
        Self { cancel, ..self }
    }

    /// Shows restic's standard error as progress, and counts the lines of a list there.
    pub(super) fn showing(self, progress: &Progress) -> Self {
        Self {
            progress: progress.clone(),
            ..self
        }
    }

    /// Ends restic at the first line of its standard error that `is_hopeless`. The call has then
    /// [`Failed`]. This takes the place of [`Self::until`].
    pub(super) fn giving_up(self, is_hopeless: &'a (dyn Fn(&str) -> bool + Sync)) -> Self {
        Self {
            is_hopeless: Some(is_hopeless),
            ..self
        }
    }

    /// Runs restic, and hands its output to `read`. Returns the result of that, and what restic has
    /// said on the way. If restic does not succeed, the error is [`Failed`] or [`WrongPassword`].
    ///
    /// An error of `read` ends restic, and takes the place of restic's own. So `read` should succeed
    /// on output that stops short.
    pub(super) fn run<T>(
        &self,
        arguments: &[impl AsRef<OsStr>],
        read: impl FnOnce(&mut dyn Read) -> Result<T>,
    ) -> Result<(T, Complaints)> {
        let Restic {
            address, console, ..
        } = self.restic;
        let mut terminal = None;
        if address.needs_subprocess() {
            terminal = OwnTerminal::open()?;
        }
        let mut command = self.restic.command(terminal.as_ref())?;
        command.args(arguments);
        let complaints = Complaints::default();
        let given_up = Cancel::default();
        let job = Job {
            console,
            cancel: self.is_hopeless.map_or(self.cancel, |_| &given_up),
            terminal,
            listener: &|line| {
                if !given_up.is_set()
                    && let Some(shown) = complaints.add(line, address)
                {
                    if self
                        .is_hopeless
                        .is_some_and(|is_hopeless| is_hopeless(&shown))
                    {
                        given_up.set();
                    }
                    self.progress.tell(shown);
                }
            },
        };
        let finished = job.run(&mut command, read).map_err(|error| {
            Refusal::Start(command.get_program().to_string_lossy().into(), error)
        })?;
        if given_up.is_set() {
            return Err(complaints.into_error(None));
        }
        let output = finished.output?;
        if !finished.status.success() {
            return Err(complaints.into_error(Some(finished.status)));
        }
        Ok((output, complaints))
    }

    /// Gives all that a call prints.
    pub(super) fn text(&self, arguments: &[&str], limit: Limit) -> Result<Vec<u8>> {
        let (text, _) = self.run(arguments, |output| child::read_all(output, limit))?;
        Ok(text)
    }

    /// Gives the ids that `restic list KIND` prints, in order and each once.
    pub(super) fn list(&self, kind: &str) -> Result<Vec<Id>> {
        let (mut ids, _) = self.run(&["list", kind], |output| self.read_ids(output))?;
        ids.sort_unstable();
        ids.dedup();
        Ok(ids)
    }

    fn read_ids(&self, output: &mut dyn Read) -> Result<Vec<Id>> {
        const LONGEST_LINE: u64 = 4096;
        let mut output = BufReader::new(output);
        let mut ids = Vec::new();
        let mut line = Vec::new();
        while (&mut output)
            .take(LONGEST_LINE)
            .read_until(b'\n', &mut line)?
            > 0
        {
            let Some(id) = Id::parse(line.trim_ascii()) else {
                let line = self.restic.address.mask_in(&text::from_bytes(&line));
                return Err(Refusal::NoId(text::excerpt(line.trim())).into());
            };
            ids.push(id);
            LISTED.check(ids.len())?;
            check_room(ids.len(), 2 * size_of::<Id>())?;
            self.progress.advance(1);
            line.clear();
        }
        Ok(ids)
    }
}
