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

/// OSTree ignores other names, such as the dot files that mirroring tools and editors leave.
fn is_ref_name(name: &str) -> bool {
    let is_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
    name.starts_with(is_word) && name.chars().all(|c| is_word(c) || c == '-' || c == '.')
}

/// The refs sorted by name, and the folders of refs that could not be listed.
pub(super) fn read(repo: &Path, context: &Context) -> (Vec<Ref>, Vec<ReadError>) {
    let mut refs = Vec::new();
    let mut errors = Vec::new();
    let top = repo.join("refs");
    let real_top = top.canonicalize().unwrap_or_else(|_| top.clone());
    // Each folder, with the start of the names in it, and whether its folders are remotes.
    let mut pending = Vec::from(
        [("heads", false), ("remotes", true), ("mirrors", true)]
            .map(|(name, has_remotes)| (top.join(name), String::new(), has_remotes)),
    );
    while let Some((folder, prefix, has_remotes)) = pending.pop() {
        context.watchlist.add(&folder);
        for path in files::list_if_there(&folder)
            .map_err(|error| errors.push(error))
            .unwrap_or_default()
        {
            let own_name = files::name(&path);
            let name = prefix.clone() + &own_name;
            let is_folder = path.is_dir() && !path.is_symlink();
            if is_folder && has_remotes && !own_name.starts_with('.') {
                pending.push((path, name + ":", false));
            } else if is_folder && is_ref_name(&own_name) {
                pending.push((path, name + "/", false));
            } else if is_ref_name(&own_name) {
                let parse = |bytes: Vec<u8>| {
                    Checksum::from_hex(bytes.trim_ascii())
                        .ok_or_else(|| ReadError::from(NoChecksum).in_file(&path))
                };
                refs.push(Ref {
                    name,
                    target: files::read_start(&path, 128).and_then(parse),
                    is_alias: path.is_symlink()
                        && path
                            .canonicalize()
                            .is_ok_and(|real| real.starts_with(&real_top)),
                    path,
                });
            }
        }
    }
    refs.sort_by(|a, b| a.name.cmp(&b.name));
    (refs, errors)
}
