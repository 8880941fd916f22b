//! Asking the system's own `zfs`. This is the only program that snaptree ever runs, and
//! `zfs get` is the only way in which it runs it.

use std::io::{self, Read};
use std::process::{Command, ExitStatus, Stdio};
use std::thread;
use std::time::Duration;

use super::cells::{Layout, Separator};
use super::notation::Notation;
use super::pool::Pool;
use super::values::{Name, Property};
use super::{advice, listing};
use crate::error::Result;
use crate::source::{Context, Progress};
use crate::text;

/// Nothing tells of a new snapshot, so `--watch` asks again this often.
const REFRESH: Duration = Duration::from_secs(60);
const MOST_STDERR: u64 = 64 << 10;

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
    let mut answer = ask(&Property::WANTED, dataset, &context.progress)?;
    let is_old =
        answer.status.code() == Some(2) && answer.stderr.contains("invalid property 'written'");
    if is_old {
        let known: Vec<_> = Property::WANTED
            .into_iter()
            .filter(|&property| property != Property::Written)
            .collect();
        answer = ask(&known, dataset, &context.progress)?;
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
        Some(0) => {}
        Some(1) if !pool.datasets.is_empty() => {
            said()
                .chain(said().next().is_none().then_some(first))
                .for_each(|line| pool.problems.add(None, format_args!("zfs said: {line}")));
        }
        _ if mentions("permission denied") || mentions("must be run as root") => {
            return Err(Refusal::Permission(first, advice::command(dataset)).into());
        }
        _ if mentions("does not exist") => return Err(Refusal::NoDataset(first).into()),
        _ => return Err(Refusal::Failed(first, status).into()),
    }
    Ok((pool, !is_old))
}

fn ask(properties: &[Property], dataset: Option<&str>, progress: &Progress) -> Result<Answer> {
    let mut command = Command::new("zfs");
    command
        .args(["get", "-Hp"])
        .args(dataset.map(|_| "-r"))
        .arg(advice::property_list(properties))
        .args(dataset);
    command
        .env("LC_ALL", "C")
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = progress
        .spawn(&mut command)
        .map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => {
                crate::error::ReadError::from(Refusal::NotInstalled(advice::command(dataset)))
            }
            io::ErrorKind::PermissionDenied => {
                Refusal::Permission("it cannot be run".into(), advice::command(dataset)).into()
            }
            _ => error.into(),
        })?;
    let (stdout, mut stderr) = child
        .stdout
        .take()
        .zip(child.stderr.take())
        .ok_or_else(|| io::Error::other("zfs has no output"))?;
    let complaints = thread::spawn(move || {
        let mut kept = Vec::new();
        _ = (&mut stderr)
            .take(MOST_STDERR)
            .read_to_end(&mut kept)
            .and_then(|_| io::copy(&mut stderr, &mut io::sink()));
        String::from_utf8_lossy(&kept).into_owned()
    });

    progress.begin(Some("bytes from zfs"), None);
    let layout = Layout::headerless(
        vec![
            Property::Name,
            Property::Key,
            Property::Value,
            Property::Other,
        ],
        Separator::Tab,
    );
    let pool = listing::read(progress.counting(stdout), Notation::Headerless(layout));
    if pool.is_err() {
        _ = child.kill();
    }
    let status = progress.wait(child)?;
    Ok(Answer {
        pool: pool?,
        status,
        stderr: complaints.join().unwrap_or_default(),
    })
}
