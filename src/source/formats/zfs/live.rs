//! Asking the system's own `zfs`. `zfs get` is the only way in which snaptree runs it.

use std::io;
use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;

use super::cells::{Layout, Separator};
use super::notation::Notation;
use super::paste::is_complaint;
use super::pool::Pool;
use super::values::{Name, Property};
use super::{advice, listing};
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

struct Answer {
    pool: Pool,
    status: ExitStatus,
    stderr: String,
}

/// An empty `dataset` stands for all. Also returns whether this ZFS knows `written`.
pub(super) fn read(dataset: &str, context: &Context) -> Result<(Pool, bool)> {
    let dataset = Some(dataset.trim_end_matches('/')).filter(|_| !dataset.is_empty());
    if dataset.is_some_and(|name| name.starts_with(['-', '/']) || Name::parse(name).is_none()) {
        return Err(Refusal::Name.into());
    }
    context.watchlist.expire_after(REFRESH);
    let mut properties = Vec::from(Property::WANTED);
    let mut answer = ask(&properties, dataset, context)?;
    // An old version names only the first property that it does not know.
    while answer.status.code() == Some(2)
        && let Some(unknown) = NEWER.iter().find(|newer| {
            answer
                .stderr
                .contains(&format!("invalid property '{}'", newer.name()))
        })
        && properties.contains(unknown)
    {
        properties.retain(|property| property != unknown);
        answer = ask(&properties, dataset, context)?;
    }

    let Answer {
        mut pool,
        status,
        stderr,
    } = answer;
    let said = || {
        stderr
            .lines()
            .map(|line| text::clip(line.trim(), 300))
            .filter(|line| !line.is_empty())
    };
    let first = said().next().unwrap_or_else(|| "it gave no reason".into());
    let mentions = |words: &str| stderr.to_lowercase().contains(words);
    match status.code() {
        // An error on the way down leaves rows out, and the status alone.
        Some(0) => {
            for line in said().filter(|line| is_complaint(line)) {
                pool.problems.add(None, format_args!("zfs said: {line}"));
            }
        }
        Some(1) if !pool.datasets.is_empty() => {
            said()
                .chain(said().next().is_none().then_some(first))
                .for_each(|line| pool.problems.add(None, format_args!("zfs said: {line}")));
        }
        _ if mentions("permission denied") || mentions("must be run as root") => {
            return Err(Refusal::Permission(first, advice::command(dataset)).into());
        }
        _ if mentions("modules are not loaded") || mentions("/dev/zfs") || mentions("modprobe") => {
            return Err(Refusal::NoModule(first).into());
        }
        _ if mentions("zfs-fuse") || mentions("connect:") => {
            return Err(Refusal::NoDaemon(first).into());
        }
        _ if mentions("does not exist") => return Err(Refusal::NoDataset(first).into()),
        _ => {
            return Err(Refusal::Failed(
                text::listed(said().chain(said().next().is_none().then_some(first)), 2),
                status,
            )
            .into());
        }
    }
    Ok((pool, properties.contains(&Property::Written)))
}

fn ask(properties: &[Property], dataset: Option<&str>, context: &Context) -> Result<Answer> {
    let mut command = Command::new("zfs");
    command
        .args(["get", "-Hp"])
        .args(dataset.map(|_| "-r"))
        .arg(advice::property_list(properties))
        .args(dataset);
    command.env("LC_ALL", "C").stderr(Stdio::piped());
    let layout = Layout::headerless(Property::GET.into(), Separator::Tab);
    let finished = child::run(&mut command, &context.console, |stdout| {
        context.progress.begin(Some("bytes from zfs"), None);
        listing::read(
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
