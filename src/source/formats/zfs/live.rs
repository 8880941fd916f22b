//! The listing of the running system, which is one `zfs get`.

use std::io;
use std::process::ExitStatus;
use std::time::Duration;

use super::cells::{Layout, Separator};
use super::notation::Notation;
use super::paste::is_complaint;
use super::pool::{ListingKind, Pool};
use super::values::{Name, Property};
use super::{advice, reader, system};
use crate::error::{ReadError, Result};
use crate::source::Context;
use crate::source::toolkit::child;
use crate::text;

/// Nothing tells of a new snapshot, so `--watch` asks again this often.
const REFRESH: Duration = Duration::from_secs(60);
/// The properties that old versions do not have.
const NEWER: [Property; 4] = [
    Property::Written,
    Property::UserRefs,
    Property::Clones,
    Property::Guid,
];

#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error("that is not the name of a dataset")]
    Name,
    #[error(
        "there is no `zfs` command on the PATH (it is often in /usr/sbin); for another machine, use: ssh HOST {0} | snaptree"
    )]
    NotInstalled(String),
    #[error("no permission to ask zfs ({0}); try: sudo {1} | snaptree")]
    Permission(String, String),
    #[error(
        "ZFS is not running ({0}); load it with `sudo modprobe zfs`, or in a container pass /dev/zfs in"
    )]
    NoModule(String),
    #[error(
        "the zfs-fuse daemon is not running ({0}); start it, for example with `sudo systemctl start zfs-fuse`"
    )]
    NoDaemon(String),
    #[error("no such dataset ({0}); `snaptree zfs:` shows them all")]
    NoDataset(String),
    #[error("zfs failed ({1}): {0}")]
    Failed(String, ExitStatus),
}

/// What one call of `zfs get` gave.
struct Answer {
    pool: Pool,
    status: ExitStatus,
    stderr: String,
}

/// Asks `zfs` about a dataset and all below it, or about every pool if `argument` is empty.
pub(super) fn read(argument: &str, context: &Context) -> Result<(Pool, ListingKind)> {
    let dataset = match argument {
        "" => None,
        _ => Some(argument.trim_end_matches('/')),
    };
    if dataset.is_some_and(|name| name.starts_with(['-', '/']) || Name::parse(name).is_none()) {
        return Err(Refusal::Name.into());
    }
    context.watchlist.expire_after(REFRESH);
    let mut properties = Vec::from(Property::WANTED);
    let mut answer = ask(&properties, dataset, context)?;
    // An old version names only the first property that it does not know.
    while let Some(unknown) = answer.unknown_property()
        && properties.contains(&unknown)
    {
        properties.retain(|&property| property != unknown);
        answer = ask(&properties, dataset, context)?;
    }
    let listing_kind = if properties.contains(&Property::Written) {
        ListingKind::Live
    } else {
        ListingKind::LiveWithoutWritten
    };
    Ok((answer.into_pool(dataset)?, listing_kind))
}

impl Answer {
    /// The property that made an old version refuse the command.
    fn unknown_property(&self) -> Option<Property> {
        if self.status.code() != Some(2) {
            return None;
        }
        NEWER.into_iter().find(|newer| {
            let complaint = format!("invalid property '{}'", newer.name());
            self.stderr.contains(&complaint)
        })
    }

    /// The rows, with what `zfs` said about them as problems, unless it failed altogether.
    fn into_pool(mut self, dataset: Option<&str>) -> Result<Pool, Refusal> {
        let mut messages = self.messages();
        match self.status.code() {
            // An error on the way down leaves rows out, and the status alone.
            Some(0) => messages.retain(|line| is_complaint(line)),
            Some(1) if !self.pool.datasets.is_empty() => {}
            _ => return Err(self.refusal(messages, dataset)),
        }
        for line in messages {
            self.pool
                .problems
                .add(None, format_args!("zfs said: {line}"));
        }
        Ok(self.pool)
    }

    /// The lines of standard error. If there are none, one line says so.
    fn messages(&self) -> Vec<String> {
        let mut messages: Vec<String> = self
            .stderr
            .lines()
            .map(|line| text::clip(line.trim(), 300))
            .filter(|line| !line.is_empty())
            .collect();
        if messages.is_empty() {
            messages.push("it gave no reason".into());
        }
        messages
    }

    /// Tells from the words of `zfs` why it failed.
    fn refusal(&self, messages: Vec<String>, dataset: Option<&str>) -> Refusal {
        let first = messages[0].clone();
        if self.mentions(&["permission denied", "must be run as root"]) {
            Refusal::Permission(first, advice::command(dataset))
        } else if self.mentions(&["modules are not loaded", "/dev/zfs", "modprobe"]) {
            Refusal::NoModule(first)
        } else if self.mentions(&["zfs-fuse", "connect:"]) {
            Refusal::NoDaemon(first)
        } else if self.mentions(&["does not exist"]) {
            Refusal::NoDataset(first)
        } else {
            Refusal::Failed(text::listed(messages, 2), self.status)
        }
    }

    /// Whether standard error has any of these phrases, in either case.
    fn mentions(&self, phrases: &[&str]) -> bool {
        let stderr = self.stderr.to_lowercase();
        phrases.iter().any(|phrase| stderr.contains(phrase))
    }
}

/// Runs `zfs get` once, and reads its rows as they come.
fn ask(properties: &[Property], dataset: Option<&str>, context: &Context) -> Result<Answer> {
    let list = advice::property_list(properties);
    let mut command = system::command("zfs");
    match dataset {
        Some(name) => command.args(["get", "-Hp", "-r", &list, name]),
        None => command.args(["get", "-Hp", &list]),
    };
    let layout = Layout::headerless(Property::GET.into(), Separator::Tab);
    let finished = child::run(&mut command, &context.console, |stdout| {
        context.progress.begin(Some("bytes from zfs"), None);
        reader::read(
            context.progress.counting(stdout),
            Notation::Headerless(layout),
        )
    });
    let finished = finished.map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => ReadError::from(Refusal::NotInstalled(advice::command(dataset))),
        io::ErrorKind::PermissionDenied => {
            Refusal::Permission("it cannot be run".into(), advice::command(dataset)).into()
        }
        _ => error.into(),
    })?;
    Ok(Answer {
        pool: finished.output?,
        status: finished.status,
        stderr: finished.stderr,
    })
}
