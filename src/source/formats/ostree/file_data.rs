//! The bytes of a file object, checked against its checksum.
//!
//! The checksum covers a header with the owner, the mode and the extended attributes, and then the
//! content. An archive stores that header in the object. A bare repository keeps it in the inode,
//! where a copy may have changed it, so each likely header is tried: any match proves the content.
//!
//! The verdict comes only at the end of the file. The last piece is held back until then, so nothing
//! of a small file is passed on unless it is right.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use miniz_oxide::inflate::stream::{InflateState, inflate};
use miniz_oxide::{DataFormat, MZFlush, MZStatus};
use sha2::{Digest, Sha256};

use super::gvariant::Value;
use super::objects::{Checksum, METADATA, ObjectType};
use super::repo::{self, FILEZ_HEADER, Mode, Repo};
use crate::error::Result;
use crate::forest::Sink;
use crate::source::toolkit::bytes::big_endian;
use crate::source::toolkit::files;

const PIECE_LEN: usize = 1 << 20;
/// The most that Linux gives for one attribute, or for the list of their names.
const XATTR_LEN: usize = 1 << 16;
/// The owner, the group and the mode, which a header starts with.
const OWNERSHIP_LEN: usize = 12;

#[derive(Debug, thiserror::Error)]
enum Wrong {
    #[error("damaged: its header is cut short")]
    Header,
    #[error("damaged: its data does not inflate")]
    Deflate,
    #[error("damaged: it is not as long as its header says")]
    Length,
    #[error("damaged: it does not match its checksum")]
    Checksum,
    #[error(
        "it does not match its checksum: it is damaged, or a copy has changed its owner, mode or attributes"
    )]
    BareChecksum,
}

/// Passes on the content of a regular file's object.
pub(super) fn copy(repo: &Repo, checksum: Checksum, sink: &mut Sink) -> Result<()> {
    let path = repo.path_of(ObjectType::File.key(checksum));
    let (file, _) = files::open(&path)?;
    let copied = match repo.mode {
        Mode::Archive => copy_archived(BufReader::new(file), checksum, sink),
        Mode::Bare | Mode::BareUser => copy_bare(repo, &path, file, checksum, sink),
    };
    copied.map_err(|error| error.in_file(path))
}

/// Passes on the content of a `.filez` object.
pub(super) fn copy_archived(
    mut object: impl BufRead,
    checksum: Checksum,
    sink: &mut Sink,
) -> Result<()> {
    let mut start = [0; 8];
    object.read_exact(&mut start).map_err(|_| Wrong::Header)?;
    let header_len = big_endian(&start, 0, 4).ok_or(Wrong::Header)?;
    METADATA.check(header_len)?;
    let mut header = Vec::new();
    (&mut object).take(header_len).read_to_end(&mut header)?;
    let [len, _, _, _, _, _, xattrs] = Value::new(&FILEZ_HEADER, &header).tuple()?;
    let ownership = header.get(8..8 + OWNERSHIP_LEN).ok_or(Wrong::Header)?;
    let mut checking = Checking::after(&[file_header(ownership, xattrs.bytes)], sink);

    let mut left = len.big_endian();
    let mut state = InflateState::new_boxed(DataFormat::Raw);
    let mut piece = vec![0; 64 << 10];
    loop {
        let step = inflate(&mut state, object.fill_buf()?, &mut piece, MZFlush::None);
        object.consume(step.bytes_consumed);
        left = left
            .checked_sub(step.bytes_written as u64)
            .ok_or(Wrong::Length)?;
        checking.add(&piece[..step.bytes_written])?;
        match step.status {
            Ok(MZStatus::StreamEnd) if left == 0 => {
                return checking.finish(checksum, Wrong::Checksum);
            }
            Ok(MZStatus::StreamEnd) => return Err(Wrong::Length.into()),
            Ok(MZStatus::Ok) if step.bytes_consumed + step.bytes_written > 0 => {}
            _ => return Err(Wrong::Deflate.into()),
        }
    }
}

fn copy_bare(
    repo: &Repo,
    path: &Path,
    mut file: File,
    checksum: Checksum,
    sink: &mut Sink,
) -> Result<()> {
    let headers = if repo.mode == Mode::BareUser {
        let metadata = repo::metadata_in_xattr(path)?;
        let (ownership, xattrs) = metadata
            .split_at_checked(OWNERSHIP_LEN)
            .ok_or(Wrong::Header)?;
        vec![file_header(ownership, xattrs)]
    } else {
        headers_from_inode(path, &file)?
    };
    let mut checking = Checking::after(&headers, sink);
    let mut piece = vec![0; 64 << 10];
    loop {
        match file.read(&mut piece)? {
            0 => return checking.finish(checksum, Wrong::BareChecksum),
            len => checking.add(&piece[..len])?,
        }
    }
}

/// The headers that a bare object may have had. In `bare-user-only`, the owner counts as root and
/// there are no attributes; in `bare-split-xattrs`, they are in a file beside the object.
fn headers_from_inode(path: &Path, file: &File) -> Result<Vec<Vec<u8>>> {
    let meta = file.metadata()?;
    let own = [meta.uid(), meta.gid(), meta.mode()]
        .map(u32::to_be_bytes)
        .concat();
    let roots = [0, 0, meta.mode()].map(u32::to_be_bytes).concat();
    let xattrs = match files::read(&path.with_extension("file-xattrs-link"), METADATA) {
        Ok(split) => split,
        Err(_) => xattrs_of(file),
    };
    let mut headers = vec![
        file_header(&own, &xattrs),
        file_header(&own, &[]),
        file_header(&roots, &[]),
    ];
    headers.dedup();
    Ok(headers)
}

/// Serialises a file's attributes as `a(ayay)`, by name. One that cannot be read is left out, and
/// the checksum then tells whether that matters.
fn xattrs_of(file: &File) -> Vec<u8> {
    let mut list = vec![0; XATTR_LEN];
    let len = rustix::fs::flistxattr(file, &mut list[..]).unwrap_or(0);
    let mut names = Vec::from_iter(list[..len].split(|&byte| byte == 0));
    names.sort_unstable();
    let mut array = Vec::new();
    let mut ends = Vec::new();
    let mut value = vec![0; XATTR_LEN];
    for name in names {
        if let Ok(len) = rustix::fs::fgetxattr(file, name, &mut value[..]) {
            array.extend(framed(
                [name, &[0], &value[..len]].concat(),
                &[name.len() + 1],
            ));
            ends.push(array.len());
        }
    }
    framed(array, &ends)
}

/// Serialises the header of a regular file as `(uuuusa(ayay))`. It has no device and no target.
fn file_header(ownership: &[u8], xattrs: &[u8]) -> Vec<u8> {
    let before_xattrs = [ownership, &[0; 4], &[0]].concat();
    framed([&before_xattrs, xattrs].concat(), &[before_xattrs.len()])
}

/// Appends the offsets at which the members of a value end, as narrow as its whole length allows.
fn framed(mut body: Vec<u8>, ends: &[usize]) -> Vec<u8> {
    let mut width = 1;
    while width < 4 && body.len() + width * ends.len() >= 1 << (8 * width) {
        width *= 2;
    }
    for end in ends {
        body.extend_from_slice(&end.to_le_bytes()[..width]);
    }
    body
}

/// Content on its way to a sink, and its hash after each header that it may have.
struct Checking<'a, 'b> {
    hashes: Vec<Sha256>,
    held_back: Vec<u8>,
    sink: &'a mut Sink<'b>,
}

impl<'a, 'b> Checking<'a, 'b> {
    fn after(headers: &[Vec<u8>], sink: &'a mut Sink<'b>) -> Self {
        let mut hashes = Vec::new();
        for header in headers {
            let len = (header.len() as u32).to_be_bytes();
            hashes.push(Sha256::new_with_prefix(
                [&len[..], &[0; 4], header].concat(),
            ));
        }
        Self {
            hashes,
            held_back: Vec::new(),
            sink,
        }
    }

    fn add(&mut self, bytes: &[u8]) -> Result<()> {
        if self.held_back.len() + bytes.len() > PIECE_LEN {
            (self.sink)(&self.held_back)?;
            self.held_back.clear();
        }
        self.held_back.extend_from_slice(bytes);
        for hash in &mut self.hashes {
            hash.update(bytes);
        }
        Ok(())
    }

    fn finish(self, checksum: Checksum, otherwise: Wrong) -> Result<()> {
        for hash in self.hashes {
            if hash.finalize() == checksum.0 {
                return (self.sink)(&self.held_back);
            }
        }
        Err(otherwise.into())
    }
}
