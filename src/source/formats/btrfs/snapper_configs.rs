//! The running system's snapper configurations.

use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::mounts::Mounts;
use crate::source::toolkit::files;

/// Below `/etc`: where distributions keep the list of configurations.
const LISTS: [&str; 3] = ["sysconfig/snapper", "default/snapper", "conf.d/snapper"];
const LONGEST_FILE: u64 = 1 << 16;

/// The configurations whose snapshots are on this filesystem, by the directory that has them. Any
/// other configuration has other snapshots under the same numbers.
pub(super) struct Configs(HashMap<PathBuf, String>);

impl Configs {
    /// Reads the configurations that `SNAPPER_CONFIGS` lists. snapper refuses any other, whatever
    /// files there are.
    pub(super) fn read(etc: &Path, mounts: &Mounts) -> Self {
        let mut configs = HashMap::default();
        if mounts.any_point().is_none() {
            return Self(configs);
        }
        for list in LISTS {
            let names = setting(&etc.join(list), "SNAPPER_CONFIGS").unwrap_or_default();
            for name in names.split_whitespace().filter(|name| !name.contains('/')) {
                let file = etc.join("snapper/configs").join(name);
                let Some(subvolume) = setting(&file, "SUBVOLUME") else {
                    continue;
                };
                let snapshots = Path::new(&subvolume).join(".snapshots");
                let snapshots = snapshots.canonicalize().unwrap_or(snapshots);
                if let Some(inside) = mounts.inside(&snapshots) {
                    configs.entry(inside).or_insert_with(|| name.into());
                }
            }
        }
        Self(configs)
    }

    /// The configuration of the snapshot at `.../N/snapshot`.
    pub(super) fn of(&self, snapshot: &Path) -> Option<&str> {
        self.0.get(snapshot.parent()?.parent()?).map(String::as_str)
    }
}

/// The last value that a file gives a key, as in `KEY="value" # remark`.
fn setting(file: &Path, key: &str) -> Option<String> {
    let text = String::from_utf8(files::read_start(file, LONGEST_FILE).ok()?).ok()?;
    let mut lines = text.lines().rev();
    let value = lines.find_map(|line| line.trim().strip_prefix(key)?.strip_prefix('='))?;
    let value = match value.chars().next() {
        Some(quote @ ('"' | '\'')) => value[1..].split_once(quote)?.0,
        _ => value.split_whitespace().next()?,
    };
    Some(value.into())
}

#[test]
fn snapper_is_named_only_where_a_listed_configuration_leads_to_the_snapshot() {
    let etc = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| {
        let path = etc.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    };
    write(
        "conf.d/snapper",
        "#SNAPPER_CONFIGS=\"root\"\nSNAPPER_CONFIGS=\"my.home usb gone\" # all\n",
    );
    for (name, subvolume) in [
        ("root", "/"),
        ("my.home", "/my home"),
        ("usb", "/my home/usb"),
    ] {
        write(
            &format!("snapper/configs/{name}"),
            &format!("# x\nSUBVOLUME=\"{subvolume}\"\n"),
        );
    }
    let snapshots = [
        "/@/.snapshots/7/snapshot",
        "/@/home/.snapshots/7/snapshot",
        "/.snapshots/7/snapshot",
    ];
    let configs = Configs::read(etc.path(), &super::mounts::example());
    assert_eq!(
        snapshots.map(|path| configs.of(Path::new(path))),
        [None, Some("my.home"), None]
    );

    write("sysconfig/snapper", "SNAPPER_CONFIGS=root\n");
    let configs = Configs::read(etc.path(), &super::mounts::example());
    assert_eq!(configs.of(Path::new(snapshots[0])), Some("root"));
}
