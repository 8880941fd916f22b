//! `snapper delete` or `btrfs subvolume delete` for a set of subvolumes.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Arc;

use foldhash::HashMap;

use super::header::{Filesystem, Listed};
use super::manager::{IMPORTANT, MANUAL};
use super::mounts::Mounts;
use super::snapper_configs::Configs;
use crate::forest::{Forest, Ix, Removal, Script, Word, plain_path};
use crate::text::counted;

const NUMBERS_PER_COMMAND: usize = 100;

pub(super) struct DeleteSubvolumes {
    pub(super) filesystem: Arc<Filesystem>,
    pub(super) mounts: Arc<Mounts>,
}

/// A snapshot with its number in a snapper configuration.
struct Numbered {
    number: u64,
    ix: Ix,
}

impl Removal for DeleteSubvolumes {
    fn write(&self, forest: &Forest, doomed: &[Ix], script: &mut Script) {
        let listed = &self.filesystem.entries;
        script.advise("Run this as root. btrfs frees the space in the background; `btrfs subvolume sync` waits for that.");
        if self.mounts.any_point().is_none() {
            script.advise("The filesystem is not mounted here. Mount it with -o subvolid=5, and run this from the mount point.");
        }
        let nested = self.by_container(forest);
        let mut is_gone = vec![false; listed.len()];
        let mut inner_first = doomed.to_vec();
        inner_first.sort_by_key(|ix| Reverse(depth(listed[ix.get()].subvolume.known_path())));

        let configs = Configs::read(Path::new("/etc"), &self.mounts);
        let mut by_config: BTreeMap<&str, Vec<Numbered>> = BTreeMap::new();
        let mut leaves_files = false;
        for ix in inner_first {
            let Listed { subvolume, info } = &listed[ix.get()];
            let mut inside = nested.get(&subvolume.id).into_iter().flatten();
            if let Some(&inner) = inside.find(|inner| !is_gone[inner.get()]) {
                script.leave_out(
                    ix,
                    format_args!(
                        "the subvolume {} lies inside it, and must go first",
                        forest.id(inner)
                    ),
                );
                continue;
            }
            let Ok(path) = &subvolume.path else {
                script.leave_out(ix, "its path is lost");
                continue;
            };
            let path = Path::new(OsStr::from_bytes(path));
            let config = configs.of(&Path::new("/").join(path));
            let number = info.as_ref().and_then(|info| info.number);
            if let Some(config) = config
                && let Some(number) = number
            {
                by_config
                    .entry(config)
                    .or_default()
                    .push(Numbered { number, ix });
            } else {
                is_gone[ix.get()] = self.delete(ix, subvolume.id, path, script);
                leaves_files |= info.is_some();
            }
        }
        if leaves_files {
            script.advise("These commands leave the folders with snapper's info.xml or Timeshift's info.json behind. Remove each once its snapshots are gone.");
        }
        for (config, snapshots) in by_config {
            for some in snapshots.chunks(NUMBERS_PER_COMMAND) {
                delete_with_snapper(config, some, script);
            }
        }
    }

    fn warnings(&self, forest: &Forest, doomed: &[Ix]) -> Vec<String> {
        let mut warnings = Vec::new();
        for (tag, meaning) in [
            (IMPORTANT, "snapper's cleanup would keep for longer"),
            (MANUAL, "snapper's cleanup would never delete"),
        ] {
            let count = doomed
                .iter()
                .filter(|&&ix| forest.tags(ix).iter().any(|own| own == tag))
                .count();
            if count > 0 {
                let snapshots = counted(count, &format!("{tag} snapshot"));
                warnings.push(format!(
                    "this takes {snapshots}, which {meaning}; the filter '!tag={tag}' spares such snapshots"
                ));
            }
        }
        warnings
    }
}

impl DeleteSubvolumes {
    /// The subvolumes that lie directly in each container, by the container's id.
    fn by_container(&self, forest: &Forest) -> HashMap<u64, Vec<Ix>> {
        let mut nested: HashMap<u64, Vec<Ix>> = HashMap::default();
        for (ix, Listed { subvolume, .. }) in forest.indices().zip(&self.filesystem.entries) {
            if let Some(link) = &subvolume.link {
                nested.entry(link.container).or_default().push(ix);
            }
        }
        nested
    }

    /// Adds the command that deletes one subvolume, whose `path` starts at the top level. Returns
    /// false if no command can be written.
    fn delete(&self, ix: Ix, id: u64, path: &Path, script: &mut Script) -> bool {
        let way = self.mounts.way_to(&Path::new("/").join(path));
        match (way, self.mounts.any_point()) {
            (None, Some(point)) => script.command(
                &[ix],
                &[
                    Word::Own("btrfs subvolume delete --subvolid "),
                    Word::Token(&id.to_string()),
                    Word::Own(" -- "),
                    Word::Name(&plain_path(point)),
                ],
            ),
            (way, _) => {
                let way = plain_path(way.as_deref().unwrap_or(path));
                script.command(
                    &[ix],
                    &[Word::Own("btrfs subvolume delete -- "), Word::Name(&way)],
                )
            }
        }
    }
}

/// The number of names in a path.
fn depth(path: &[u8]) -> usize {
    path.split(|&byte| byte == b'/').count()
}

/// Adds one `snapper delete`. Each number is spelt out: a range would take snapshots that are not meant.
fn delete_with_snapper(config: &str, snapshots: &[Numbered], script: &mut Script) {
    let numbers = Vec::from_iter(snapshots.iter().map(|own| own.number.to_string()));
    let objects = Vec::from_iter(snapshots.iter().map(|own| own.ix));
    let mut words = vec![
        Word::Own("snapper -c "),
        Word::Name(config.as_bytes()),
        Word::Own(" delete"),
    ];
    for number in &numbers {
        words.extend([Word::Own(" "), Word::Token(number)]);
    }
    script.command(&objects, &words);
}
