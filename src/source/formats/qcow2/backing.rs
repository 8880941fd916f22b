//! The files of a source: those that were asked for, and the backing files that they lead to.

use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};

use foldhash::HashMap;

use super::image::{BACKING_FORMAT, DATA_FILE, Image, MAGIC};
use super::link::Link;
use super::scan::Scan;
use crate::error::{ReadError, Result};
use crate::forest::Problems;
use crate::source::Context;
use crate::source::toolkit::disk::{Disk, Identity};
use crate::source::toolkit::files;
use crate::source::toolkit::search::Search;
use crate::text;
use crate::units::Bytes;

const QCOW2: &str = "qcow2";
const RAW: &str = "raw";

#[derive(Debug, thiserror::Error)]
#[error("this directory holds no qcow2 image")]
struct NoImages;

pub(super) enum Content {
    Image(Box<Image>, Scan),
    /// With its length, and how much of that is holes.
    Raw {
        len: u64,
        holes: u64,
    },
    /// An image of another format, with the name of that.
    Foreign(String),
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
    /// What is wrong with the other files that it names.
    pub(super) problems: Vec<String>,
}

struct FileSet<'a> {
    members: Vec<Member>,
    by_identity: HashMap<Identity, usize>,
    context: &'a Context,
}

/// Reads an image, or the images of a directory, and then every backing file that they lead to.
pub(super) fn load(
    source: &Path,
    context: &Context,
    problems: &mut Problems,
) -> Result<Vec<Member>> {
    let mut files = FileSet {
        members: Vec::new(),
        by_identity: HashMap::default(),
        context,
    };
    let is_dir = source.is_dir();
    if is_dir {
        files.add_directory(source, problems)?;
    } else {
        files.add(source, Some(QCOW2))?;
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
    for member in &mut members[..asked_for] {
        member.is_volume = true;
    }
    // In a directory, a file that another rests on is a snapshot of that one.
    if is_dir {
        for index in 0..members.len() {
            if let Some(backing) = members[index].backing {
                members[backing].is_volume = false;
            }
        }
    }
    cut_loops(&mut members);
    Ok(members)
}

/// The images directly in a directory; without any, those one level down, as Proxmox keeps them.
pub(super) fn images_in(dir: &Path) -> Result<Search> {
    let mut search = Search::in_dir(MAGIC, dir)?;
    let folders = if search.found.is_empty() {
        files::folders(dir)?
    } else {
        Vec::new()
    };
    for folder in folders
        .iter()
        .filter(|folder| !folder.ends_with("lost+found"))
    {
        match Search::in_dir(MAGIC, folder) {
            Ok(inner) => {
                search.found.extend(inner.found);
                search.denied.extend(inner.denied);
            }
            Err(error) => search.denied.push(error),
        }
    }
    Ok(search)
}

impl FileSet<'_> {
    /// Loads the images of a directory. A file that cannot be read becomes a problem.
    fn add_directory(&mut self, dir: &Path, problems: &mut Problems) -> Result<()> {
        let Search { found, mut denied } = images_in(dir)?;
        if found.is_empty() {
            return Err(denied.pop().unwrap_or_else(|| NoImages.into()));
        }
        for error in denied {
            problems.add(
                None,
                format_args!("{error}; it is left out, and may hold an image"),
            );
        }
        for path in found {
            self.context.watchlist.add(folder_of(&path));
            if let Err(error) = self.add(&path, Some(QCOW2)) {
                problems.add(None, format_args!("{error}; the file is left out"));
            }
        }
        Ok(())
    }

    /// Loads a file unless it is a member already. Without a `format`, its content tells.
    fn add(&mut self, path: &Path, format: Option<&str>) -> Result<usize> {
        self.context.watchlist.add(path);
        let disk = Disk::open(path)?;
        if let Some(&known) = self.by_identity.get(&disk.identity) {
            return Ok(known);
        }
        let content = self
            .read(&disk, format)
            .map_err(|error| error.in_file(path))?;
        let mut member = Member {
            path: path.into(),
            name: files::name(path),
            content,
            on_disk: disk.on_disk,
            is_volume: false,
            backing: None,
            problems: Vec::new(),
        };
        member.look_for_data_file();
        self.by_identity.insert(disk.identity, self.members.len());
        self.members.push(member);
        Ok(self.members.len() - 1)
    }

    fn read(&self, disk: &Disk, format: Option<&str>) -> Result<Content> {
        match format.unwrap_or_else(|| format_by_content(disk)) {
            QCOW2 => {
                let image = Image::read(disk)?;
                let scan = Scan::of(&image, disk, &self.context.progress)?;
                Ok(Content::Image(Box::new(image), scan))
            }
            RAW => Ok(Content::Raw {
                len: disk.len,
                holes: disk.holes()?.iter().map(|hole| hole.end - hole.start).sum(),
            }),
            other => Ok(Content::Foreign(text::excerpt(other))),
        }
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
        let Some(link) = Link::parse(name) else {
            let problem = format!(
                "its backing file {} is not a local file, and is not opened",
                text::masked(&text::from_bytes(name))
            );
            return self.members[index].problems.push(problem);
        };
        let target = link.resolve(path);
        let namesake = target.file_name().map(|name| path.with_file_name(name));
        let namesake = namesake.filter(|namesake| namesake != path && namesake.exists());
        let recorded = image
            .extension(BACKING_FORMAT)
            .map(|format| text::from_bytes(format).into_owned());
        match self.add(&target, link.format.or(recorded).as_deref()) {
            Ok(backing) => self.members[index].backing = Some(backing),
            Err(error) => {
                let mut problem = format!("its backing file cannot be read: {error}");
                if error.is_not_found()
                    && let Some(namesake) = namesake
                {
                    let namesake = namesake.display();
                    problem +=
                        &format!("; {namesake} lies beside it, so the chain may have been moved");
                }
                self.members[index].problems.push(problem);
            }
        }
    }
}

impl Member {
    /// An external data file is never opened, but the space that it takes is the image's.
    fn look_for_data_file(&mut self) {
        let Content::Image(image, _) = &self.content else {
            return;
        };
        if !image.has("external data file") {
            return;
        }
        let Some(link) = image.extension(DATA_FILE).and_then(Link::parse) else {
            return;
        };
        let path = Link {
            is_from_anywhere: true,
            ..link
        }
        .resolve(&self.path);
        match path.metadata() {
            Ok(meta) => {
                self.on_disk = Bytes::new(
                    meta.blocks()
                        .saturating_mul(512)
                        .saturating_add(self.on_disk.get()),
                )
            }
            Err(error) => {
                let error = ReadError::from(error).in_file(path);
                self.problems.push(format!(
                    "its external data file, which holds all its data, is out of reach: {error}"
                ));
            }
        }
    }
}

fn format_by_content(disk: &Disk) -> &'static str {
    match disk.read_at(0, MAGIC.len() as u64) {
        Ok(start) if start == MAGIC => QCOW2,
        _ => RAW,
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
    for member in members.iter() {
        *uses.entry(member.name.clone()).or_default() += 1;
    }
    for member in members {
        if uses[&member.name] > 1 {
            let path = way_between(base, folder_of(&member.path)).join(&member.name);
            member.name = text::from_bytes(path.as_os_str().as_bytes()).into_owned();
        }
    }
}

/// The relative path from one folder to another, with the links in both resolved.
fn way_between(from: &Path, to: &Path) -> PathBuf {
    let from = from.canonicalize().unwrap_or_else(|_| from.into());
    let to = to.canonicalize().unwrap_or_else(|_| to.into());
    let common = from
        .components()
        .zip(to.components())
        .take_while(|(a, b)| a == b)
        .count();
    let up = from.components().skip(common).map(|_| Component::ParentDir);
    let down = to.components().skip(common);
    up.chain(down).collect()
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
                let problem = format!(
                    "its backing file {} closes a loop; that link is cut",
                    members[backing].name
                );
                members[at].problems.push(problem);
            }
            at = backing;
        }
    }
}
