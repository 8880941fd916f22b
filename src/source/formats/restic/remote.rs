//! A remote repository: restic fetches, and the reader of directories works on restic's cache.
//!
//! A load with an empty cache makes these calls. A reload skips the first two, and a load that finds
//! all in the cache skips the last.
//!
//! ```text
//! cat config, cat masterkey                  the name of the cache, and the key to its files
//! list snapshots, list index, list packs     what exists
//! stats --mode raw-data SNAPSHOT...          walks their trees, and so fills the cache
//! ```
//!
//! Only a reading tells which trees are needed. So the load reads, has restic walk the snapshots that
//! lack something, and reads again. What is still not there is never taken for lost: either damage
//! explains why restic stopped, or the load is refused.

mod access;
mod needs;

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

pub(super) use access::Access;
use needs::{Needs, Patience, Route, Walk};

use super::address::Address;
use super::cache::{Cache, Lists};
use super::group_by::GroupBy;
use super::id::Id;
use super::load::{self, Reading};
use super::program::{Call, Failed};
use super::repo::FileKind;
use crate::error::{ReadError, Result};
use crate::forest::Forest;
use crate::source::Context;
use crate::source::toolkit::file_store::Vanished;

/// Nothing tells of a new snapshot, so `--watch` asks again this often. A cloud charges for each list.
const REFRESH: Duration = Duration::from_secs(5 * 60);
/// Damage stops a walk, and each further one leaves out the snapshots that are known to be harmed.
const MOST_WALKS: usize = 4;
/// A command line has room for this many snapshots. If more lack something, restic walks all.
const MOST_NAMED: usize = 10_000;
/// How many snapshots restic is asked about one by one. If more do not arrive, the load is refused.
const MOST_REJECTED: usize = 100;
const COUNT_EVERY: Duration = Duration::from_millis(300);

/// restic has reported success, and files are missing all the same.
#[derive(Debug, thiserror::Error)]
#[error(
    "restic has not left all snapshots, index files and trees in its cache {cache}{words}; the folder may be unusable, another restic may be clearing it, or --restic-command may not use it",
    cache = .cache.display()
)]
struct Unfilled {
    cache: PathBuf,
    /// What restic has said, in brackets.
    words: String,
}

/// Opens the repository at `address`, and chains its snapshots as `by` says.
pub(super) fn repository(address: &Address, by: GroupBy, context: &Context) -> Result<Forest> {
    context.watchlist.expire_after(REFRESH);
    let kept = &context.options.restic.access;
    let access = kept.get_or_unlock(|_| true, || Access::ask(address, context))?;
    let load = Load {
        call: access.restic.call().showing(&context.progress),
        access: &access,
        by,
        context,
    };
    // A prune deletes files under the reader, and another restic may clear the cache.
    match load.attempt() {
        Err(error) if error.is::<Vanished>() || error.is::<Unfilled>() => load.attempt(),
        outcome => outcome,
    }
}

struct Load<'a> {
    access: &'a Access,
    call: Call<'a>,
    by: GroupBy,
    context: &'a Context,
}

impl Load<'_> {
    fn attempt(&self) -> Result<Forest> {
        let mut cache = Cache {
            dir: self.access.cache_dir.clone(),
            lists: Lists::ask(&self.call, &self.context.progress)?,
            rejected: BTreeMap::new(),
        };
        let mut walks = Vec::new();
        if let Some(route) = needs::before_reading(&cache) {
            walks.push(self.walk(route, &cache)?);
            self.fetch_remaining_snapshots(&mut cache)?;
        }
        let repo = Arc::new(self.access.repo(cache.clone()));
        let (reading, needs) = loop {
            let reading = Reading::of(&repo, self.by, self.context)?;
            let needs = Needs::of(&reading);
            match needs.next_walk(&walks, &cache) {
                Some(route) if walks.len() < MOST_WALKS => {
                    drop(reading);
                    walks.push(self.walk(route, &cache)?);
                }
                _ => break (reading, needs),
            }
        };

        if reading.has_problems() {
            self.check_nothing_vanished(&cache)?;
        }
        let failure = explain(&needs, walks, &cache)?;
        let mut forest = reading.into_forest();
        if let Some(failure) = failure {
            forest.problems.add(None, failure);
        }
        if needs.has_bad_copies() {
            forest.remarks.push(format!(
                "the damage may be only in restic's cache; to find out, remove {} and look again",
                cache.dir.display()
            ));
        }
        load::remark_on_lock(&repo, &mut forest)?;
        forest.folders.push(self.access.restic.caches.clone());
        Ok(forest)
    }

    /// Lists the files again, and fails with [`Vanished`] if one of the first lists is gone.
    fn check_nothing_vanished(&self, cache: &Cache) -> Result<()> {
        let now = Lists::ask(&self.call, &self.context.progress)?;
        if cache.lists.has_lost_any(&now) {
            return Err(Vanished.into());
        }
        Ok(())
    }

    /// Gets the snapshot files that a walk has not left in the cache, or restic's reason for each.
    fn fetch_remaining_snapshots(&self, cache: &mut Cache) -> Result<()> {
        if cache.unfetched(FileKind::Snapshot).is_empty() {
            return Ok(());
        }
        // restic 0.14 would ask for each forgotten snapshot again and again.
        self.check_nothing_vanished(cache)?;
        // A damaged index stops some versions before the first snapshot. This call needs no index.
        self.count_arrivals(cache, || self.call.run(&["snapshots"], ignore))?;
        for id in cache
            .unfetched(FileKind::Snapshot)
            .into_iter()
            .take(MOST_REJECTED)
        {
            let Err(error) = self.call.run(&["cat", "snapshot", &id.to_string()], ignore) else {
                // The snapshot is sound, so the cache is at fault.
                break;
            };
            let Some(reason) = error.cause::<Failed>() else {
                return Err(error);
            };
            cache.rejected.insert(id, reason.clone());
        }
        Ok(())
    }

    /// Has restic fetch the index, these snapshots and their trees. A failure of restic is left for
    /// the caller to judge, since damage may explain it.
    fn walk(&self, route: Route, cache: &Cache) -> Result<Walk> {
        let snapshots = &route.snapshots;
        let mut arguments = Vec::from(["stats", "--mode", "raw-data"].map(String::from));
        // restic loads named snapshots one by one, and all of them side by side.
        if snapshots.len() <= MOST_NAMED && *snapshots != cache.lists.snapshots {
            arguments.extend(snapshots.iter().map(Id::to_string));
        }
        let is_hopeless = |message: &str| cache.lists.lacks_pack_in(message);
        let call = match route.patience {
            Patience::UntilMissingPack => self.call.clone().giving_up(&is_hopeless),
            Patience::ToTheEnd => self.call.clone(),
        };
        let outcome = self.count_arrivals(cache, || call.run(&arguments, ignore));
        let outcome = match outcome {
            Ok((_, complaints)) => Ok(complaints.words()),
            Err(error) if error.is::<Failed>() => Err(error),
            Err(error) => return Err(error),
        };
        Ok(Walk { route, outcome })
    }

    /// Shows how many files reach the cache during `work`, of which restic itself says nothing.
    fn count_arrivals<T>(&self, cache: &Cache, work: impl FnOnce() -> T) -> T {
        let progress = &self.context.progress;
        progress.begin(Some("files fetched by restic"), None);
        let mut most = cache.count_files();
        let (running, ended) = mpsc::channel::<()>();
        thread::scope(|scope| {
            scope.spawn(move || {
                while ended.recv_timeout(COUNT_EVERY) == Err(RecvTimeoutError::Timeout) {
                    let count = cache.count_files().max(most);
                    progress.advance(count - most);
                    most = count;
                }
            });
            let _running = running;
            work()
        })
    }
}

fn ignore(output: &mut dyn Read) -> Result<u64> {
    Ok(io::copy(output, &mut io::sink())?)
}

/// Judges what is still not in the cache, and refuses the load unless damage explains that. Returns
/// the failure of restic that is to be reported beside the damage, if there was one.
fn explain(needs: &Needs, walks: Vec<Walk>, cache: &Cache) -> Result<Option<ReadError>> {
    let mut failure = None;
    let mut words = None;
    for walk in walks {
        match walk.outcome {
            // restic has found its way round what it was stopped at before.
            Ok(said) if walk.route.patience == Patience::ToTheEnd => {
                (failure, words) = (None, said)
            }
            Ok(said) => words = said,
            Err(error) => failure = Some(error),
        }
    }
    match failure {
        Some(failure) if needs.has_obstacle() && !needs.lacks_snapshot => Ok(Some(failure)),
        // All that can be had has arrived, and has been checked against its hash.
        _ if !needs.could_have_more() => Ok(None),
        Some(failure) => Err(failure),
        None => Err(ReadError::from(Unfilled {
            cache: cache.dir.clone(),
            words: words.map_or(String::new(), |words| format!(" (it said: {words})")),
        })),
    }
}
