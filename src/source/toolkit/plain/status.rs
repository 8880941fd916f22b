//! What the system tells of one file without opening it.

use std::os::fd::AsFd;

use rustix::fs::{AtFlags, FileType, Stat};
use rustix::io::Errno;

/// `st_blocks` counts these, whatever the filesystem's own blocks are.
const BLOCK_LEN: u64 = 512;

#[derive(Clone, Copy)]
pub(crate) struct Status {
    pub(crate) kind: FileType,
    pub(crate) device: u64,
    pub(crate) inode: u64,
    pub(crate) size: u64,
    /// The bytes of its blocks.
    pub(crate) allocated: u64,
    /// Its `ctime`. Times are in nanoseconds, and serve only to be compared for equality.
    pub(crate) changed: u64,
    /// `None` where the system or the filesystem does not tell.
    pub(crate) born: Option<u64>,
    /// It can be false for a mount on a system that does not tell.
    pub(crate) is_mount_point: bool,
}

fn nanoseconds(seconds: u64, nanoseconds: u64) -> u64 {
    seconds
        .wrapping_mul(1_000_000_000)
        .wrapping_add(nanoseconds)
}

impl Status {
    /// Looks at a name in a directory. It follows no symlink, and sets off no automatic mount.
    pub(crate) fn at(dir: impl AsFd, name: &[u8]) -> Result<Self, Errno> {
        #[cfg(target_os = "linux")]
        match Self::extended(&dir, name) {
            Err(Errno::NOSYS) => {}
            outcome => return outcome,
        }
        rustix::fs::statat(dir, name, AtFlags::SYMLINK_NOFOLLOW).map(Self::of_stat)
    }

    /// Looks at an open file. That tells neither its birth nor whether it is a mount point.
    pub(crate) fn of_open(file: impl AsFd) -> Result<Self, Errno> {
        rustix::fs::fstat(file).map(Self::of_stat)
    }

    /// Whether two looks have seen one file, with no change in between.
    pub(super) fn is_same_version(&self, other: &Self) -> bool {
        (self.inode, self.size, self.changed) == (other.inode, other.size, other.changed)
    }

    #[allow(
        clippy::unnecessary_cast,
        reason = "the types differ from system to system"
    )]
    fn of_stat(stat: Stat) -> Self {
        Self {
            kind: FileType::from_raw_mode(stat.st_mode),
            device: stat.st_dev as u64,
            inode: stat.st_ino as u64,
            size: stat.st_size as u64,
            allocated: (stat.st_blocks as u64).saturating_mul(BLOCK_LEN),
            changed: nanoseconds(stat.st_ctime as u64, stat.st_ctime_nsec as u64),
            born: None,
            is_mount_point: false,
        }
    }

    #[cfg(target_os = "linux")]
    fn extended(dir: impl AsFd, name: &[u8]) -> Result<Self, Errno> {
        use rustix::fs::{StatxAttributes, StatxFlags, StatxTimestamp};

        fn time(time: StatxTimestamp) -> u64 {
            nanoseconds(time.tv_sec.cast_unsigned(), time.tv_nsec.into())
        }

        let flags = AtFlags::SYMLINK_NOFOLLOW | AtFlags::NO_AUTOMOUNT;
        let stat = rustix::fs::statx(
            dir,
            name,
            flags,
            StatxFlags::BASIC_STATS | StatxFlags::BTIME,
        )?;
        let has_birth = StatxFlags::from_bits_retain(stat.stx_mask).contains(StatxFlags::BTIME);
        Ok(Self {
            kind: FileType::from_raw_mode(stat.stx_mode.into()),
            device: rustix::fs::makedev(stat.stx_dev_major, stat.stx_dev_minor),
            inode: stat.stx_ino,
            size: stat.stx_size,
            allocated: stat.stx_blocks.saturating_mul(BLOCK_LEN),
            changed: time(stat.stx_ctime),
            born: has_birth.then_some(time(stat.stx_btime)),
            is_mount_point: stat.stx_attributes.contains(StatxAttributes::MOUNT_ROOT),
        })
    }
}
