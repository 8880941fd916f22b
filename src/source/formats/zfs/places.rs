//! Where datasets are mounted, and which dataset a path of the running system is in.
//!
//! The mount table comes first, since it knows legacy and bind mounts too. `zfs` is asked where the table
//! has nothing to say, as on a system without `/proc`.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::system::{Question, System};
use super::values::Name;
use crate::cancel::Cancel;
use crate::source::toolkit::mounts::{Mount, MountTable};

/// The folder in the top directory of a filesystem that has a directory for each of its snapshots.
pub(super) const SNAPSHOTS: &str = ".zfs/snapshot";

/// Where the top directory of a dataset is.
#[derive(Clone, Debug)]
pub(super) struct MountPoint {
    pub(super) path: PathBuf,
    /// Its `st_dev`, by which it is told from whatever is there after it has been unmounted.
    pub(super) device: u64,
}

/// Why the files of a dataset are out of reach. Each ends a sentence that starts with its name.
#[derive(Clone, Debug, thiserror::Error)]
pub(super) enum OutOfReach {
    #[error("is a zvol, whose files ZFS does not see")]
    Zvol,
    #[error("is not mounted, or its key is not loaded")]
    NotMounted,
    #[error("is mounted only in part, or lies below another mount")]
    Covered,
    #[error("has no .zfs/snapshot, as with snapdir=disabled or on zfs-fuse")]
    NoSnapshotFolder,
    #[error("is mounted at a place that is unknown: {0}")]
    Unknown(String),
}

/// The dataset of a mount, or of the snapshot that is mounted there.
fn dataset_of(mount: &Mount) -> Option<&str> {
    if !matches!(&*mount.kind, "zfs" | "fuse.zfs") {
        return None;
    }
    match Name::parse(mount.source.to_str()?)? {
        Name::Dataset(dataset) | Name::Snapshot(dataset, _) => Some(dataset),
        Name::Bookmark => None,
    }
}

/// Finds the top directory of a filesystem.
pub(super) fn mount_point(
    dataset: &str,
    table: &MountTable,
    system: &dyn System,
) -> Result<MountPoint, OutOfReach> {
    let mut is_in_table = false;
    for mount in &table.0 {
        if dataset_of(mount).is_none() || mount.source != Path::new(dataset) {
            continue;
        }
        is_in_table = true;
        let is_covered = mount
            .point
            .metadata()
            .is_ok_and(|meta| meta.dev() != mount.device_number);
        if mount.root == Path::new("/") && !is_covered {
            return Ok(MountPoint {
                path: mount.point.clone(),
                device: mount.device_number,
            });
        }
    }
    if is_in_table {
        return Err(OutOfReach::Covered);
    }
    ask_for_mount_point(dataset, system)
}

fn ask_for_mount_point(dataset: &str, system: &dyn System) -> Result<MountPoint, OutOfReach> {
    let question = Question::Properties {
        properties: &["mounted".into(), "mountpoint".into()],
        names: &[dataset],
    };
    let answer = system
        .answer(question, &Cancel::default())
        .map_err(|error| OutOfReach::Unknown(error.to_string()))?;
    let value = |property| {
        answer
            .rows()
            .find(|row| row.property == property)
            .map(|row| row.value)
    };
    let path = match (value("mounted"), value("mountpoint")) {
        (Some("yes"), None | Some("legacy" | "none" | "-")) => {
            return Err(OutOfReach::Unknown(
                "it has no mountpoint of its own".into(),
            ));
        }
        (Some("yes"), Some(path)) => PathBuf::from(path),
        _ => return Err(OutOfReach::NotMounted),
    };
    match path.metadata() {
        Ok(meta) => Ok(MountPoint {
            path,
            device: meta.dev(),
        }),
        Err(_) => Err(OutOfReach::Covered),
    }
}

/// A path within a dataset.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Inside {
    pub(super) dataset: String,
    /// From the dataset's top directory. A path in a snapshot stands for the same one in the dataset.
    pub(super) path: PathBuf,
}

/// Finds the dataset of an absolute path that leads through no link, and need not exist.
pub(super) fn inside(path: &Path, table: &MountTable, system: &dyn System) -> Option<Inside> {
    let mount = table.above(path);
    let mut inside = match mount.and_then(|mount| Some((dataset_of(mount)?, mount))) {
        Some((dataset, mount)) => Inside {
            dataset: dataset.into(),
            path: mount.inside(path)?,
        },
        None => ask_for_dataset(path, mount, system)?,
    };
    if let Ok(below) = inside.path.strip_prefix(Path::new("/").join(SNAPSHOTS)) {
        inside.path = Path::new("/").join(PathBuf::from_iter(below.components().skip(1)));
    }
    Some(inside)
}

/// Asks `zfs` about the nearest directory above a path that has snapshots, within the path's own mount.
fn ask_for_dataset(path: &Path, mount: Option<&Mount>, system: &dyn System) -> Option<Inside> {
    let top = path
        .ancestors()
        .take_while(|dir| mount.is_none_or(|mount| dir.starts_with(&mount.point)))
        .find(|dir| dir.join(SNAPSHOTS).is_dir())?;
    let answer = system
        .answer(Question::DatasetAt(top.to_str()?), &Cancel::default())
        .ok()?;
    Some(Inside {
        dataset: answer.0.lines().next()?.into(),
        path: Path::new("/").join(path.strip_prefix(top).ok()?),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Result;
    use crate::source::formats::zfs::system::Answer;

    struct Silent;

    impl System for Silent {
        fn answer(&self, _: Question, _: &Cancel) -> Result<Answer> {
            Ok(Answer(String::new()))
        }
    }

    const TABLE: &[u8] = br"1 0 0:21 / /no rw - zfs tank/root rw
2 1 0:22 / /no/my\040home rw - zfs tank/my\040home rw
3 2 0:23 / /no/my\040home/.zfs/snapshot/mon rw - zfs tank/my\040home@mon ro
4 1 0:24 /www /no/srv rw - zfs tank/sites rw
5 1 8:1 / /no/boot rw - ext4 /dev/a rw
6 1 0:999 / / rw - zfs tank/covered rw
";

    #[test]
    fn a_path_leads_to_its_dataset_through_binds_and_snapshots() {
        let table = MountTable::parse(TABLE);
        for (path, dataset, within) in [
            ("/no/etc/fstab", "tank/root", "/etc/fstab"),
            ("/no/my home/a", "tank/my home", "/a"),
            ("/no/my home/.zfs/snapshot/mon/a/b", "tank/my home", "/a/b"),
            ("/no/my home/.zfs/snapshot/tue/a/b", "tank/my home", "/a/b"),
            ("/no/srv/index.html", "tank/sites", "/www/index.html"),
        ] {
            let found = inside(Path::new(path), &table, &Silent).unwrap();
            assert_eq!(
                (&*found.dataset, &*found.path),
                (dataset, Path::new(within))
            );
        }
        assert_eq!(inside(Path::new("/no/boot/a"), &table, &Silent), None);
    }

    #[test]
    fn only_a_whole_mount_that_nothing_covers_is_a_top_directory() {
        let table = MountTable::parse(TABLE);
        let find = |dataset| mount_point(dataset, &table, &Silent);
        assert_eq!(find("tank/my home").unwrap().path, Path::new("/no/my home"));
        assert!(matches!(find("tank/sites"), Err(OutOfReach::Covered)));
        assert!(matches!(find("tank/covered"), Err(OutOfReach::Covered)));
        assert!(matches!(find("tank/other"), Err(OutOfReach::NotMounted)));
    }
}
