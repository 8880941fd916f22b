//! What the running system has mounted: the devices under a directory, and the way to a subvolume.

use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::store::Members;
use crate::error::{ReadError, Result};
use crate::source::toolkit::disk::Identity;
use crate::source::toolkit::files;
use crate::source::toolkit::mounts::{Mount, MountTable};

const STATFS_TYPE: u32 = 0x9123_683e;

#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error("this directory is not on a btrfs filesystem")]
    Elsewhere,
    #[error(
        "it is on btrfs, but /proc/self/mountinfo does not say on which device; give the device"
    )]
    Unlisted,
    #[error(
        "it is on btrfs, but its device {0} is absent, as it is inside a container; run snaptree on the host, or pass the device into the container"
    )]
    Absent(PathBuf),
    #[error("a mounted btrfs is read from its device {0}: permission denied (try sudo)")]
    Denied(PathBuf),
}

pub(super) fn is_on_btrfs(dir: &Path) -> bool {
    rustix::fs::statfs(dir).is_ok_and(|found| found.f_type as u32 == STATFS_TYPE)
}

/// One of the members of a mount's filesystem, if that is a btrfs.
fn device_of(mount: &Mount) -> Option<&PathBuf> {
    if mount.kind == "btrfs" {
        Some(&mount.source)
    } else {
        None
    }
}

fn subvolume_of(mount: &Mount) -> Option<u64> {
    mount.option("subvolid")?.parse().ok()
}

/// The btrfs mounts of every namespace that has a process in sight.
fn of_all_namespaces() -> MountTable {
    let mut all = Vec::new();
    let mut seen = HashSet::default();
    for process in files::list(Path::new("/proc")).unwrap_or_default() {
        if files::name(&process).parse::<u32>().is_err() {
            continue;
        }
        let sight = sight_of(&process);
        if sight.is_some() && seen.contains(&sight) {
            continue;
        }
        // The process may have ended meanwhile.
        if let Ok(text) = fs::read(process.join("mountinfo")) {
            let mounts = MountTable::parse(&text).0.into_iter();
            all.extend(mounts.filter(|mount| device_of(mount).is_some()));
            seen.insert(sight);
        }
    }
    MountTable(all)
}

/// All members of the filesystem that a directory is on.
pub(super) fn devices_under(table: &MountTable, dir: &Path) -> Result<Vec<PathBuf>> {
    if !is_on_btrfs(dir) {
        return Err(Refusal::Elsewhere.into());
    }
    let mount = table.above(&dir.canonicalize()?);
    let Some(mounted) = mount.and_then(device_of) else {
        return Err(Refusal::Unlisted.into());
    };
    let devices = members_beside(mounted);
    for device in &devices {
        match rustix::fs::access(device, rustix::fs::Access::READ_OK).map_err(ReadError::from) {
            Err(error) if error.is_not_found() => {
                return Err(Refusal::Absent(device.clone()).into());
            }
            Err(error) if error.is_denied() => {
                return Err(Refusal::Denied(device.clone()).into());
            }
            _ => {}
        }
    }
    Ok(devices)
}

/// What decides which mounts a process sees: its namespace, and its root. `None` if this user may not know.
fn sight_of(process: &Path) -> Option<[PathBuf; 2]> {
    let namespace = process.join("ns/mnt").read_link().ok()?;
    let root = process.join("root").read_link().ok()?;
    Some([namespace, root])
}

/// A member of a mounted filesystem, with all the others. The fsid would not find them: a mounted
/// copy of an image gets a temporary one.
fn members_beside(device: &Path) -> Vec<PathBuf> {
    let name = files::name(&device.canonicalize().unwrap_or_else(|_| device.into()));
    let filesystems = files::list(Path::new("/sys/fs/btrfs")).unwrap_or_default();
    let mut lists = filesystems
        .iter()
        .filter_map(|dir| files::list(&dir.join("devices")).ok());
    let Some(members) = lists.find(|members| members.iter().any(|member| member.ends_with(&name)))
    else {
        return vec![device.into()];
    };
    let mut paths = Vec::new();
    for member in &members {
        let member_name = files::name(member);
        if member_name == name {
            paths.push(device.into());
        } else {
            // sysfs writes a slash in the name of a device as `!`.
            paths.push(Path::new("/dev").join(member_name.replace('!', "/")));
        }
    }
    paths
}

/// A device, and the file behind it if it is a loop device.
fn identities(device: &Path) -> impl Iterator<Item = Identity> {
    [Some(device.into()), backing_file(device)]
        .into_iter()
        .flatten()
        .filter_map(|path| Some(Identity::of(&path.metadata().ok()?)))
}

fn backing_file(device: &Path) -> Option<PathBuf> {
    let name = files::name(device);
    let text = fs::read(format!("/sys/block/{name}/loop/backing_file")).ok()?;
    Some(OsString::from_vec(text.trim_ascii_end().into()).into())
}

/// Whether a mounted device belongs to the filesystem of which these members were opened.
fn belongs_to(device: &Path, opened: &Members) -> bool {
    members_beside(device)
        .iter()
        .flat_map(|member| identities(member))
        .any(|identity| opened.0.iter().any(|own| own.disk.identity == identity))
}

/// The mounts of one filesystem, among all others.
pub(super) struct Mounts {
    table: MountTable,
    /// The names under which the table has its devices.
    devices: Vec<PathBuf>,
    /// The subvolumes that are mounted in any namespace.
    in_any_namespace: HashSet<u64>,
}

impl Mounts {
    /// Finds the mounts of the filesystem that `members` belong to, in `table` and in other namespaces.
    pub(super) fn of(table: MountTable, members: &Members) -> Self {
        let everywhere = of_all_namespaces();
        let mut devices = Vec::new();
        let mut seen = HashSet::default();
        for mount in table.0.iter().chain(&everywhere.0) {
            let Some(device) = device_of(mount) else {
                continue;
            };
            let is_new = seen.insert(device);
            if is_new && belongs_to(device, members) {
                devices.push(device.clone());
            }
        }
        let mut mounts = Self {
            table,
            devices,
            in_any_namespace: HashSet::default(),
        };
        for mount in &everywhere.0 {
            if mounts.is_own(mount) {
                mounts.in_any_namespace.extend(subvolume_of(mount));
            }
        }
        mounts
    }

    fn is_own(&self, mount: &Mount) -> bool {
        device_of(mount).is_some_and(|device| self.devices.contains(device))
    }

    fn own(&self) -> impl Iterator<Item = &Mount> {
        self.table.0.iter().filter(|mount| self.is_own(mount))
    }

    pub(super) fn has_mounted(&self, subvolume: u64) -> bool {
        self.own()
            .any(|mount| subvolume_of(mount) == Some(subvolume))
    }

    pub(super) fn is_mounted_in_any_namespace(&self, subvolume: u64) -> bool {
        self.in_any_namespace.contains(&subvolume)
    }

    /// A directory that is on this filesystem, if it is mounted and nothing covers it.
    pub(super) fn any_point(&self) -> Option<&Path> {
        let mut points = self.own().map(|mount| &*mount.point);
        points.find(|point| self.inside(point).is_some())
    }

    /// Where a path of the running system leads, from the top level, if it is on this filesystem.
    pub(super) fn inside(&self, path: &Path) -> Option<PathBuf> {
        let mount = self.table.above(path).filter(|mount| self.is_own(mount))?;
        mount.inside(path)
    }

    /// A path of the running system that leads to `inside`, which starts at the top level. This is
    /// the reverse of [`Self::inside`].
    pub(super) fn way_to(&self, inside: &Path) -> Option<PathBuf> {
        let mut ways = self
            .own()
            .filter_map(|mount| Some(mount.point.join(inside.strip_prefix(&mount.root).ok()?)));
        ways.find(|way| self.inside(way).is_some_and(|end| end == inside))
    }
}

/// A system in which `/dev/a` is the filesystem that was opened.
#[cfg(test)]
pub(super) fn example() -> Mounts {
    let table = br"1 0 0:1 /@/.snapshots/1/snapshot / rw shared:1 - btrfs /dev/a rw,subvolid=259
2 1 0:1 /@/.snapshots /.snapshots rw - btrfs /dev/a rw,subvolid=257,subvol=/@/.snapshots
3 1 0:1 /@/home /my\040home rw - btrfs /dev/a rw,subvolid=258
4 3 0:2 / /my\040home/usb rw - btrfs /dev/b rw,subvolid=300
";
    Mounts {
        table: MountTable::parse(table),
        devices: vec!["/dev/a".into()],
        in_any_namespace: HashSet::default(),
    }
}

#[test]
fn a_way_to_a_subvolume_goes_through_no_other_mount() {
    let mounts = example();
    let way = |inside| mounts.way_to(Path::new(inside));
    assert_eq!(way("/@/home/old"), Some("/my home/old".into()));
    assert_eq!(
        way("/@/.snapshots/7/snapshot"),
        Some("/.snapshots/7/snapshot".into())
    );
    assert_eq!([way("/@/home/usb/old"), way("/@/elsewhere")], [None, None]);
    assert_eq!([258, 300].map(|id| mounts.has_mounted(id)), [true, false]);
}
