//! The refs of a repository.

use std::path::{Path, PathBuf};

use super::objects::Checksum;
use crate::error::{ReadError, Result};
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
    /// Whether it is a link to another ref of the repository.
    pub(super) is_alias: bool,
}

#[derive(Default)]
pub(super) struct RefFiles {
    /// Sorted by name.
    pub(super) refs: Vec<Ref>,
    /// Why some folders of refs could not be listed.
    pub(super) unlisted: Vec<ReadError>,
}

/// A folder under `refs` that is still to be listed.
struct Folder {
    path: PathBuf,
    /// How the names of the refs in it start.
    prefix: String,
    /// Whether the folders in it are remotes.
    has_remotes: bool,
}

/// OSTree ignores other names, such as the dot files that mirroring tools and editors leave.
fn is_ref_name(name: &str) -> bool {
    !name.is_empty()
        && !name.starts_with(['-', '.'])
        && name
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '-' | '.'))
}

/// Reads every ref of a repository: its own, and those of remotes and mirrors.
pub(super) fn read(repo: &Path, context: &Context) -> RefFiles {
    let top = repo.join("refs");
    let real_top = top.canonicalize().unwrap_or_else(|_| top.clone());
    let mut pending = Vec::new();
    for name in ["heads", "remotes", "mirrors"] {
        pending.push(Folder {
            path: top.join(name),
            prefix: String::new(),
            has_remotes: name != "heads",
        });
    }
    let mut found = RefFiles::default();
    while let Some(folder) = pending.pop() {
        context.watchlist.add(&folder.path);
        let paths = match files::list_if_there(&folder.path) {
            Ok(paths) => paths,
            Err(error) => {
                found.unlisted.push(error);
                continue;
            }
        };
        for path in paths {
            let own_name = files::name(&path);
            let name = folder.prefix.clone() + &own_name;
            let is_folder = path.is_dir() && !path.is_symlink();
            if is_folder && folder.has_remotes && !own_name.starts_with('.') {
                pending.push(Folder {
                    path,
                    prefix: name + ":",
                    has_remotes: false,
                });
            } else if is_folder && is_ref_name(&own_name) {
                pending.push(Folder {
                    path,
                    prefix: name + "/",
                    has_remotes: false,
                });
            } else if is_ref_name(&own_name) {
                let is_alias = path.is_symlink()
                    && path
                        .canonicalize()
                        .is_ok_and(|real| real.starts_with(&real_top));
                found.refs.push(Ref {
                    name,
                    target: read_target(&path),
                    is_alias,
                    path,
                });
            }
        }
    }
    found.refs.sort_by(|a, b| a.name.cmp(&b.name));
    found
}

fn read_target(path: &Path) -> Result<Checksum> {
    let bytes = files::read_start(path, 128)?;
    Checksum::from_hex(bytes.trim_ascii()).ok_or_else(|| ReadError::from(NoChecksum).in_file(path))
}
