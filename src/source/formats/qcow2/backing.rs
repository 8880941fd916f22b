//! The files of a source: those that were asked for, and the backing files that they lead to.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};

use foldhash::HashMap;

use super::image::{self, BACKING_FORMAT, Image, MAGIC};
use super::scan::Scan;
use crate::error::{ReadError, Result};
use crate::forest::Problems;
use crate::source::Context;
use crate::source::toolkit::files;
use crate::text;
use crate::units::Bytes;

#[derive(Debug, thiserror::Error)]
#[error("this directory holds no qcow2 image")]
struct NoImages;

pub(super) enum Content {
    Image(Box<Image>, Scan),
    /// With its length.
    Raw(u64),
}

pub(super) struct Member {
    /// The path by which it was first reached.
    pub(super) path: PathBuf,
    /// Unique in the source.
    pub(super) name: String,
    pub(super) content: Content,
    pub(super) on_disk: Bytes,
    pub(super) is_volume: bool,
    /// A position among the members.
    pub(super) backing: Option<usize>,
    /// Why it has no backing file, though it names one.
    pub(super) broken_link: Option<String>,
}

struct FileSet<'a> {
    members: Vec<Member>,
    by_real_path: HashMap<PathBuf, usize>,
    context: &'a Context,
}

pub(super) fn load(
    source: &Path,
    context: &Context,
    problems: &mut Problems,
) -> Result<Vec<Member>> {
    let mut files = FileSet {
        members: Vec::new(),
        by_real_path: HashMap::default(),
        context,
    };
    let is_dir = source.is_dir();
    if is_dir {
        let images = files::starting_with(MAGIC, source)?;
        if images.is_empty() {
            return Err(NoImages.into());
        }
        for path in images {
            if let Err(error) = files.add(&path, Some(false)) {
                problems.add(None, format_args!("{error}; the file is left out"));
            }
        }
    } else {
        files.add(source, Some(false))?;
    }
    let asked_for = files.members.len();
    let mut next = 0;
    while next < files.members.len() {
        files.follow_backing_name(next);
        next += 1;
    }

    let mut members = files.members;
    make_names_unique(
        &mut members,
        if is_dir { source } else { folder_of(source) },
    );
    members[..asked_for]
        .iter_mut()
        .for_each(|member| member.is_volume = true);
    for backing in Vec::from_iter(
        members
            .iter()
            .filter_map(|member| member.backing)
            .filter(|_| is_dir),
    ) {
        members[backing].is_volume = false;
    }
    cut_loops(&mut members);
    Ok(members)
}

impl FileSet<'_> {
    /// Loads a file unless it is a member already. For `None`, its content tells whether it is raw.
    fn add(&mut self, path: &Path, is_raw: Option<bool>) -> Result<usize> {
        let mut added = || -> Result<usize> {
            let real_path = path.canonicalize();
            if let Some(&known) = real_path
                .as_ref()
                .ok()
                .and_then(|real| self.by_real_path.get(real))
            {
                return Ok(known);
            }
            self.context.watchlist.add(path);
            let (file, len) = files::open(path)?;
            let on_disk = Bytes::new(file.metadata()?.blocks().saturating_mul(512));
            let content = if is_raw
                .unwrap_or_else(|| !image::read_at(&file, 0, 4).is_ok_and(|start| start == MAGIC))
            {
                Content::Raw(len)
            } else {
                let image = Image::read(&file, len)?;
                let scan = Scan::of(&image, &file, (len, on_disk), &self.context.progress)?;
                Content::Image(Box::new(image), scan)
            };
            self.by_real_path.insert(real_path?, self.members.len());
            self.members.push(Member {
                path: path.into(),
                name: files::name(path),
                content,
                on_disk,
                is_volume: false,
                backing: None,
                broken_link: None,
            });
            Ok(self.members.len() - 1)
        };
        added().map_err(|error: ReadError| error.in_file(path))
    }

    fn follow_backing_name(&mut self, index: usize) {
        let Member {
            content: Content::Image(image, _),
            path,
            ..
        } = &self.members[index]
        else {
            return;
        };
        let Some((_, name)) = &image.backing_name else {
            return;
        };
        let target = path.with_file_name("").join(OsStr::from_bytes(name));
        let is_raw = (image.extension(BACKING_FORMAT) == Some(b"raw")).then_some(true);
        let name = text::from_bytes(name).into_owned();
        let is_remote = name
            .split('/')
            .next()
            .is_some_and(|start| start.contains(':'));
        match self.add(&target, is_raw) {
            Ok(backing) => self.members[index].backing = Some(backing),
            Err(_) if is_remote => {
                self.members[index].broken_link = Some(format!(
                    "its backing file {name} is not a local file, and is not opened"
                ))
            }
            Err(error) => {
                self.members[index].broken_link =
                    Some(format!("its backing file cannot be read: {error}"))
            }
        }
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// Files that share a name go by their path from `base` instead.
fn make_names_unique(members: &mut [Member], base: &Path) {
    let mut uses: HashMap<String, usize> = HashMap::default();
    members
        .iter()
        .for_each(|member| *uses.entry(member.name.clone()).or_default() += 1);
    let real = |folder: &Path| folder.canonicalize().unwrap_or_else(|_| folder.into());
    for member in members.iter_mut().filter(|member| uses[&member.name] > 1) {
        let (base, folder) = (real(base), real(folder_of(&member.path)));
        let common = base
            .components()
            .zip(folder.components())
            .take_while(|(a, b)| a == b)
            .count();
        let way: PathBuf = base
            .components()
            .skip(common)
            .map(|_| Component::ParentDir)
            .chain(folder.components().skip(common))
            .collect();
        member.name = text::from_bytes(way.join(&member.name).as_os_str().as_bytes()).into_owned();
    }
}

/// Walks down from each volume in name order, and drops the link that returns to that walk.
/// A loop that no volume leads to gets its first file as one.
fn cut_loops(members: &mut [Member]) {
    let mut starts = Vec::from_iter(0..members.len());
    starts.sort_by_key(|&index| (!members[index].is_volume, &members[index].name));
    let mut reached_from = vec![None; members.len()];
    for start in starts {
        members[start].is_volume |= reached_from[start].is_none();
        let mut at = start;
        while reached_from[at].is_none() {
            reached_from[at] = Some(start);
            let Some(backing) = members[at].backing else {
                break;
            };
            if reached_from[backing] == Some(start) {
                members[at].backing = None;
                members[at].broken_link = Some(format!(
                    "its backing file {} closes a loop; that link is cut",
                    members[backing].name
                ));
            }
            at = backing;
        }
    }
}
