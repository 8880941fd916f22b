//! From a path of the running system to a subvolume, and the path inside it.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Arc;

use super::header::Filesystem;
use super::mounts::Mounts;
use crate::forest::{Ix, Mounted, MountedPlace};

pub(super) struct Places {
    pub(super) filesystem: Arc<Filesystem>,
    pub(super) mounts: Arc<Mounts>,
}

impl Mounted for Places {
    /// Subvolumes lie inside each other, and the innermost one has the path.
    fn place_of(&self, path: &Path) -> Option<MountedPlace> {
        let inside = self.mounts.inside(path)?;
        let from_top = inside.strip_prefix("/").ok()?;
        let mut places = Vec::new();
        for (position, listed) in self.filesystem.entries.iter().enumerate() {
            if let Ok(own) = &listed.subvolume.path
                && let Ok(rest) = from_top.strip_prefix(OsStr::from_bytes(own))
            {
                places.push(MountedPlace {
                    object: Ix::new(position),
                    path: rest.as_os_str().as_bytes().into(),
                });
            }
        }
        places.into_iter().min_by_key(|place| place.path.len())
    }
}
