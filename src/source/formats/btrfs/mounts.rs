//! What the running system has mounted: the devices under a directory, and the way to a subvolume.

use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use super::store::Members;
use crate::error::{ReadError, Result};
use crate::source::toolkit::disk::Identity;
use crate::source::toolkit::files;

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

#[derive(Debug, PartialEq, Eq)]
struct Mount {
    /// What is mounted, as a path from the top level of its filesystem.
    root: PathBuf,
    point: PathBuf,
    /// One of the members, if it is a btrfs.
    device: Option<PathBuf>,
    subvolume: Option<u64>,
}

impl Mount {
    fn parse(line: &[u8]) -> Option<Self> {
        let fields = Vec::from_iter(line.split(|&byte| byte == b' '));
        let dash = fields.iter().skip(6).position(|&field| field == b"-")? + 6;
        let [kind, source, options] = *fields[dash + 1..].first_chunk()?;
        let mut options = options.split(|&byte| byte == b',');
        let id = options.find_map(|option| option.strip_prefix(b"subvolid="));
        Some(Self {
            root: unescape(fields[3]),
            point: unescape(fields[4]),
            device: (kind == b"btrfs").then(|| unescape(source)),
            subvolume: id.and_then(|id| str::from_utf8(id).ok()?.parse().ok()),
        })
    }
}

/// The kernel writes a space as `\040`.
fn unescape(mut field: &[u8]) -> PathBuf {
    let mut bytes = Vec::new();
    while let [first, rest @ ..] = field {
        let octal = rest.get(..3).filter(|_| *first == b'\\');
        let escaped =
            octal.and_then(|digits| u8::from_str_radix(str::from_utf8(digits).ok()?, 8).ok());
        bytes.push(escaped.unwrap_or(*first));
        field = if escaped.is_some() { &rest[3..] } else { rest };
    }
    OsString::from_vec(bytes).into()
}

pub(super) struct MountTable(Vec<Mount>);

impl MountTable {
    /// Empty on a system that has none.
    pub(super) fn read() -> Self {
        Self::parse(&fs::read("/proc/self/mountinfo").unwrap_or_default())
    }

    /// The btrfs mounts of every namespace that has a process in sight.
    fn of_all_namespaces() -> Self {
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
                let mounts = Self::parse(&text).0.into_iter();
                all.extend(mounts.filter(|mount| mount.device.is_some()));
                seen.insert(sight);
            }
        }
        Self(all)
    }

    pub(super) fn parse(text: &[u8]) -> Self {
        Self(
            text.split(|&byte| byte == b'\n')
                .filter_map(Mount::parse)
                .collect(),
        )
    }

    /// The mount that a path without links is on.
    fn above(&self, path: &Path) -> Option<&Mount> {
        let around = self.0.iter().filter(|mount| path.starts_with(&mount.point));
        around.max_by_key(|mount| mount.point.as_os_str().len())
    }

    /// All members of the filesystem that a directory is on.
    pub(super) fn devices_under(&self, dir: &Path) -> Result<Vec<PathBuf>> {
        if !is_on_btrfs(dir) {
            return Err(Refusal::Elsewhere.into());
        }
        let mount = self.above(&dir.canonicalize()?);
        let devices = members_beside(
            mount
                .and_then(|mount| mount.device.as_ref())
                .ok_or(Refusal::Unlisted)?,
        );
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
}

/// What decides which mounts a process sees: its namespace, and its root. `None` if this user may not know.
fn sight_of(process: &Path) -> Option<[PathBuf; 2]> {
    let link = |name: &str| process.join(name).read_link().ok();
    Some([link("ns/mnt")?, link("root")?])
}

/// A member of a mounted filesystem, with all the others. The fsid would not find them: a mounted
/// copy of an image gets a temporary one.
fn members_beside(device: &Path) -> Vec<PathBuf> {
    let name = files::name(&device.canonicalize().unwrap_or_else(|_| device.into()));
    let filesystems = files::list(Path::new("/sys/fs/btrfs")).unwrap_or_default();
    let mut lists = filesystems
        .iter()
        .filter_map(|dir| files::list(&dir.join("devices")).ok());
    let own = lists.find(|members| members.iter().any(|member| member.ends_with(&name)));
    let path = |member: &PathBuf| match files::name(member) {
        other if other != name => Path::new("/dev").join(other.replace('!', "/")),
        _ => device.into(),
    };
    own.map_or_else(
        || vec![device.into()],
        |members| members.iter().map(path).collect(),
    )
}

/// A device, and the file behind it if it is a loop device.
fn identities(device: &Path) -> impl Iterator<Item = Identity> {
    let file = fs::read(format!(
        "/sys/block/{}/loop/backing_file",
        files::name(device)
    ))
    .ok();
    let file = file.map(|name| PathBuf::from(OsString::from_vec(name.trim_ascii_end().into())));
    let paths = [Some(device.into()), file].into_iter().flatten();
    paths.filter_map(|path| Some(Identity::of(&path.metadata().ok()?)))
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
    pub(super) fn of(table: MountTable, members: &Members) -> Self {
        let is_at_hand = |identity| {
            members
                .0
                .iter()
                .any(|member| member.disk.identity == identity)
        };
        let mut is_own: HashMap<&PathBuf, bool> = HashMap::default();
        let everywhere = MountTable::of_all_namespaces();
        let mounts = table.0.iter().chain(&everywhere.0);
        for device in mounts.filter_map(|mount| mount.device.as_ref()) {
            let all = || {
                members_beside(device)
                    .iter()
                    .flat_map(|member| identities(member))
                    .any(is_at_hand)
            };
            is_own.entry(device).or_insert_with(all);
        }
        let devices = is_own
            .into_iter()
            .filter(|&(_, is_own)| is_own)
            .map(|(device, _)| device.clone())
            .collect();
        let mut mounts = Self {
            table,
            devices,
            in_any_namespace: HashSet::default(),
        };
        for mount in &everywhere.0 {
            if mounts.is_own(mount) {
                mounts.in_any_namespace.extend(mount.subvolume);
            }
        }
        mounts
    }

    fn is_own(&self, mount: &Mount) -> bool {
        mount
            .device
            .as_ref()
            .is_some_and(|device| self.devices.contains(device))
    }

    fn own(&self) -> impl Iterator<Item = &Mount> {
        self.table.0.iter().filter(|mount| self.is_own(mount))
    }

    pub(super) fn has_mounted(&self, subvolume: u64) -> bool {
        self.own().any(|mount| mount.subvolume == Some(subvolume))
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
        Some(mount.root.join(path.strip_prefix(&mount.point).ok()?))
    }

    /// The reverse of [`Self::inside`].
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
