//! `snapper delete` or `btrfs subvolume delete` for a set of subvolumes.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;

use super::header::{Entry, Filesystem};
use super::mounts::Mounts;
use crate::forest::{Forest, Ix, Removal, Script, Word, plain_path};
use crate::source::toolkit::files;

const SNAPPER_CONFIGS: &str = "/etc/snapper/configs";
const NUMBERS_PER_COMMAND: usize = 100;

pub(super) struct DeleteSubvolumes {
    pub(super) filesystem: Arc<Filesystem>,
    pub(super) mounts: Arc<Mounts>,
}

/// The running system's snapper configurations whose snapshots are on this filesystem, by the
/// directory that has them. Any other configuration has other snapshots under the same numbers.
struct Configs(HashMap<PathBuf, String>);

impl Configs {
    fn in_dir(dir: &Path, mounts: &Mounts) -> Self {
        let config = |path: &PathBuf| {
            let text = String::from_utf8(files::read_start(path, 1 << 16).ok()?).ok()?;
            let value = text
                .lines()
                .rev()
                .find_map(|line| line.trim().strip_prefix("SUBVOLUME="))?;
            let snapshots = Path::new(value.trim_matches('"')).join(".snapshots");
            let snapshots = snapshots.canonicalize().unwrap_or(snapshots);
            // A dot marks the copy that an editor or a package manager has left.
            let name = Some(files::name(path)).filter(|name| !name.contains(['.', '~']))?;
            Some((mounts.inside(&snapshots)?, name))
        };
        let paths = mounts
            .any_point()
            .and_then(|_| files::list(dir).ok())
            .unwrap_or_default();
        Self(paths.iter().filter_map(config).collect())
    }

    /// The configuration of the snapshot at `.../N/snapshot`.
    fn of(&self, snapshot: &Path) -> Option<&str> {
        self.0.get(snapshot.parent()?.parent()?).map(String::as_str)
    }
}

impl Removal for DeleteSubvolumes {
    fn write(&self, forest: &Forest, doomed: &[Ix], script: &mut Script) {
        let entries = &self.filesystem.entries;
        script.advise("Run this as root. btrfs frees the space in the background; `btrfs subvolume sync` waits for that.");
        if self.mounts.any_point().is_none() {
            script.advise("The filesystem is not mounted here. Mount it with -o subvolid=5, and run this from the mount point.");
        }
        // By container: the subvolumes in it that no command has deleted yet.
        let mut nested: HashMap<u64, Vec<Ix>> = HashMap::default();
        for (ix, entry) in forest.indices().zip(entries) {
            entry
                .subvolume
                .link
                .as_ref()
                .inspect(|link| nested.entry(link.container).or_default().push(ix));
        }
        let mut is_gone = vec![false; entries.len()];
        let mut inner_first = doomed.to_vec();
        inner_first.sort_by_key(|ix| {
            Reverse(
                entries[ix.get()]
                    .subvolume
                    .known_path()
                    .split(|&byte| byte == b'/')
                    .count(),
            )
        });

        let configs = Configs::in_dir(Path::new(SNAPPER_CONFIGS), &self.mounts);
        let mut by_config: BTreeMap<&str, Vec<(u64, Ix)>> = BTreeMap::new();
        let mut leaves_files = false;
        for ix in inner_first {
            let Entry { subvolume, info } = &entries[ix.get()];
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
            match config.zip(info.as_ref().and_then(|info| info.number)) {
                Some((config, number)) => by_config.entry(config).or_default().push((number, ix)),
                None => {
                    is_gone[ix.get()] = self.delete(ix, subvolume.id, path, script);
                    leaves_files |= info.is_some();
                }
            }
        }
        if leaves_files {
            script.advise("These commands leave the folders with snapper's info.xml or Timeshift's info.json behind. Remove each once its snapshots are gone.");
        }
        for (config, snapshots) in by_config {
            snapshots
                .chunks(NUMBERS_PER_COMMAND)
                .for_each(|some| delete_with_snapper(config, some, script));
        }
    }
}

impl DeleteSubvolumes {
    /// `path` starts at the top level. Returns whether there is a command.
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

/// Each number is spelt out: a range would take snapshots that are not meant.
fn delete_with_snapper(config: &str, snapshots: &[(u64, Ix)], script: &mut Script) {
    let (numbers, objects): (Vec<_>, Vec<_>) = snapshots
        .iter()
        .map(|&(number, ix)| (number.to_string(), ix))
        .unzip();
    let mut words = vec![
        Word::Own("snapper -c "),
        Word::Name(config.as_bytes()),
        Word::Own(" delete"),
    ];
    words.extend(
        numbers
            .iter()
            .flat_map(|number| [Word::Own(" "), Word::Token(number)]),
    );
    script.command(&objects, &words);
}

#[test]
fn snapper_is_named_only_where_its_configuration_leads_to_the_snapshot() {
    let dir = tempfile::tempdir().unwrap();
    for (name, subvolume) in [
        ("root", "/"),
        ("root.rpmsave", "/"),
        ("home", "/my home"),
        ("usb", "/my home/usb"),
    ] {
        std::fs::write(
            dir.path().join(name),
            format!("# x\nSUBVOLUME=\"{subvolume}\"\n"),
        )
        .unwrap();
    }
    let configs = Configs::in_dir(dir.path(), &super::mounts::example());
    let snapshots = [
        "/@/.snapshots/7/snapshot",
        "/@/home/.snapshots/7/snapshot",
        "/.snapshots/7/snapshot",
    ];
    assert_eq!(
        snapshots.map(|path| configs.of(Path::new(path))),
        [Some("root"), Some("home"), None]
    );

    let mut script = Script::default();
    delete_with_snapper("root", &[(7, Ix::new(0)), (9, Ix::new(1))], &mut script);
    assert_eq!(script.commands, ["snapper -c 'root' delete 7 9"]);
}
