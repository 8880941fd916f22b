//! The refs of a repository.

use std::path::{Path, PathBuf};

use super::objects::Checksum;
use crate::error::{ReadError, Result};
use crate::forest::Problems;
use crate::source::Context;
use crate::source::toolkit::files;

#[derive(Debug, thiserror::Error)]
#[error("damaged: it holds no checksum")]
struct NoChecksum;

pub(super) struct Ref {
    /// `NAME`, or `REMOTE:NAME`.
    pub(super) name: String,
    pub(super) path: PathBuf,
    pub(super) target: Result<Checksum>,
}

/// Sorted by name. An alias is a link to another ref, and a ref of its own.
pub(super) fn read(repo: &Path, context: &Context, problems: &mut Problems) -> Vec<Ref> {
    let mut refs = Vec::new();
    // Each folder, with the start of the names in it, and whether its folders are remotes.
    let mut pending = Vec::from(
        [("heads", false), ("remotes", true), ("mirrors", true)]
            .map(|(top, has_remotes)| (repo.join("refs").join(top), String::new(), has_remotes)),
    );
    while let Some((folder, prefix, has_remotes)) = pending.pop() {
        context.watchlist.add(&folder);
        let listed = folder.exists().then(|| files::list(&folder)).transpose();
        for path in listed
            .map_err(|error| problems.add(None, error))
            .ok()
            .flatten()
            .unwrap_or_default()
        {
            let name = prefix.clone() + &files::name(&path);
            if path.is_dir() && !path.is_symlink() {
                pending.push((path, name + if has_remotes { ":" } else { "/" }, false));
            } else {
                let parse = |bytes: Vec<u8>| {
                    Checksum::from_hex(bytes.trim_ascii())
                        .ok_or_else(|| ReadError::from(NoChecksum).in_file(&path))
                };
                refs.push(Ref {
                    name,
                    target: files::read_start(&path, 128).and_then(parse),
                    path,
                });
            }
        }
    }
    refs.sort_by(|a, b| a.name.cmp(&b.name));

    refs
}
