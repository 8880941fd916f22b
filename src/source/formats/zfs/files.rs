//! The files of a live ZFS: a dataset's mount point, and `.zfs/snapshot/NAME` below it.
//!
//! Entering a snapshot mounts it. So nothing is looked at here, not even where a dataset is mounted,
//! until a directory is read.

use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStringExt;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use rustix::fs::CWD;
use rustix::io::Errno;

use super::listing::Listing;
use super::places::{self, MountPoint, OutOfReach, SNAPSHOTS};
use super::system::System;
use crate::error::{ReadError, Result};
use crate::forest::{
    Assurance, Closed, FileId, FileInodes, Forest, Inode, Ix, Mounted, MountedPlace,
};
use crate::source::toolkit::mounts::MountTable;
use crate::source::toolkit::plain::{PlainDirectories, Status, Tops, open_directory};
use crate::units::Bytes;

/// The directories of `.zfs` have inode numbers just below 2^48, and no file has one above this.
const FIRST_CONTROL_INODE: u64 = 0xffff_0000_0000;

#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error("the snapshot is gone, or has been renamed")]
    Gone,
    #[error(
        "ZFS did not mount the snapshot; it has been destroyed, or this is a container that may not mount it"
    )]
    NotMounted,
}

struct Dataset {
    name: Box<str>,
    is_zvol: bool,
    /// The names of its snapshots, each followed by a line break.
    names: String,
    /// By snapshot: where its name starts.
    name_starts: Vec<u32>,
    mount_point: OnceLock<Result<MountPoint, OutOfReach>>,
}

/// The way to the directory of each object.
pub(super) struct Filesystems {
    listing: Arc<Listing>,
    /// In the order of the listing's.
    datasets: Vec<Dataset>,
    mounts: OnceLock<MountTable>,
    system: Arc<dyn System>,
}

/// Gives a forest the capabilities for files, unless it has only zvols.
pub(super) fn offer(forest: &mut Forest, listing: Arc<Listing>, system: Arc<dyn System>) {
    let mut inodes = FileInodes::default();
    let mut datasets = Vec::with_capacity(listing.datasets.len());
    for listed in &listing.datasets {
        let first = Ix::new(listed.snapshots.start);
        if listed.origin().is_some() && forest[first].parent.is_none() {
            inodes.with_unlisted_parent.insert(first);
        }
        let mut dataset = Dataset {
            name: forest
                .scope(first)
                .map_or("", |scope| forest.scope_name(scope))
                .into(),
            is_zvol: listed
                .volume
                .as_ref()
                .is_some_and(|volume| volume.is_zvol == Some(true)),
            names: String::new(),
            name_starts: Vec::with_capacity(listed.snapshots.len()),
            mount_point: OnceLock::new(),
        };
        for snapshot in listed.snapshots.clone() {
            dataset.name_starts.push(dataset.names.len() as u32);
            dataset.names.extend([forest.name(Ix::new(snapshot)), "\n"]);
        }
        datasets.push(dataset);
    }
    if datasets.iter().all(|dataset| dataset.is_zvol) {
        return;
    }
    let filesystems = Arc::new(Filesystems {
        listing,
        datasets,
        mounts: OnceLock::new(),
        system,
    });
    let directories = Arc::new(PlainDirectories::new(filesystems.clone()));
    let capabilities = &mut forest.capabilities;
    capabilities.contents = Some(directories.clone());
    capabilities.file_data = Some(directories);
    capabilities.file_inodes = Some(inodes);
    capabilities.mounted = Some(Box::new(filesystems));
}

impl Dataset {
    fn closed(&self, why: &OutOfReach) -> ReadError {
        let line = self.name.to_string();
        let why = why.to_string();
        Closed { line, why }.into()
    }

    /// Mounts a snapshot by entering it. Without the `/.`, there is only an empty stub.
    fn open_snapshot(&self, top: &OwnedFd, name: &str) -> Result<OwnedFd> {
        let folder = match open_directory(top, SNAPSHOTS) {
            Err(Errno::NOENT) => return Err(self.closed(&OutOfReach::NoSnapshotFolder)),
            outcome => outcome?,
        };
        if matches!(name, "." | "..") || name.contains('/') {
            return Err(Refusal::Gone.into());
        }
        let snapshot = match open_directory(&folder, &format!("{name}/.")) {
            Err(Errno::NOENT) => return Err(Refusal::Gone.into()),
            Err(Errno::LOOP) => return Err(Refusal::NotMounted.into()),
            outcome => outcome?,
        };
        // A stub that is left after a failed mount would pass for a snapshot without files.
        let status = Status::of_open(&snapshot)?;
        if status.inode >= FIRST_CONTROL_INODE && status.device == Status::of_open(&folder)?.device
        {
            return Err(Refusal::NotMounted.into());
        }
        Ok(snapshot)
    }
}

impl Filesystems {
    /// The position of an object's dataset.
    fn position_of(&self, ix: Ix) -> usize {
        let listed = &self.listing.datasets;
        listed.partition_point(|dataset| dataset.snapshots.start <= ix.get()) - 1
    }

    fn mounts(&self) -> &MountTable {
        self.mounts.get_or_init(MountTable::read)
    }

    /// Opens the top directory of a filesystem as it is now.
    fn open_dataset(&self, dataset: &Dataset) -> Result<OwnedFd> {
        if dataset.is_zvol {
            return Err(dataset.closed(&OutOfReach::Zvol));
        }
        let found = dataset
            .mount_point
            .get_or_init(|| places::mount_point(&dataset.name, self.mounts(), &*self.system));
        let mount_point = found.as_ref().map_err(|why| dataset.closed(why))?;
        let top = open_directory(CWD, &mount_point.path.join("."))?;
        if Status::of_open(&top)?.device != mount_point.device {
            return Err(dataset.closed(&OutOfReach::NotMounted));
        }
        Ok(top)
    }
}

impl Tops for Arc<Filesystems> {
    /// ZFS checks each block as it reads it, and gives an error for a wrong one.
    const ASSURANCE: Assurance = Assurance::Checked;

    fn open(&self, ix: Ix) -> Result<OwnedFd> {
        let position = self.position_of(ix);
        let dataset = &self.datasets[position];
        let top = self.open_dataset(dataset)?;
        let number = ix.get() - self.listing.datasets[position].snapshots.start;
        let Some(&start) = dataset.name_starts.get(number) else {
            return Ok(top);
        };
        let name = dataset.names[start as usize..]
            .lines()
            .next()
            .unwrap_or_default();
        dataset.open_snapshot(&top, name)
    }

    fn is_own_name(&self, name: &[u8]) -> bool {
        name == b".zfs"
    }

    fn version(&self, file: &Status) -> Vec<u8> {
        let inode = Inode {
            file: FileId {
                number: file.inode,
                born: file.born.unwrap_or(0),
            },
            changed: file.changed,
            allocated: Bytes::new(file.allocated),
        };
        inode.to_version()
    }

    fn can_have_files(&self, ix: Ix) -> bool {
        !self.datasets[self.position_of(ix)].is_zvol
    }

    /// Most pools have datasets without snapshots that only group others, and are not mounted.
    fn is_searched(&self, ix: Ix) -> bool {
        let dataset = &self.datasets[self.position_of(ix)];
        !dataset.is_zvol && !dataset.name_starts.is_empty()
    }
}

impl Mounted for Arc<Filesystems> {
    fn place_of(&self, path: &Path) -> Option<MountedPlace> {
        let inside = places::inside(path, self.mounts(), &*self.system)?;
        let position = self
            .datasets
            .iter()
            .position(|dataset| *dataset.name == inside.dataset)?;
        let listed = &self.listing.datasets[position];
        listed.volume.as_ref()?;
        Some(MountedPlace {
            object: Ix::new(listed.snapshots.end),
            path: inside.path.into_os_string().into_vec(),
        })
    }
}
