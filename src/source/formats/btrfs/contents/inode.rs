//! What a file is, from its inode and its extents. No file data is read: two versions are equal if
//! their bytes lie in the same places.

use zerocopy::IntoBytes;

use super::super::block;
use super::super::claims::Target;
use super::super::file::{Data, Extent};
use super::super::layout::{InodeItem, Key, Malformed, kind, split};
use super::super::tree::Tree;
use crate::error::Result;
use crate::forest::{Body, Content, ContentId, FileType, Item};
use crate::source::toolkit::files::{FILE_TYPE_BITS, REGULAR, SYMLINK};
use crate::units::Bytes;

/// A part of a file that lies in one extent.
#[derive(Clone, Copy)]
struct Piece {
    start: u64,
    address: u64,
    /// Into the extent.
    offset: u64,
    len: u64,
}

impl Piece {
    fn is_followed_by(self, next: Self) -> bool {
        next.address == self.address
            && next.start == self.start.wrapping_add(self.len)
            && next.offset == self.offset.wrapping_add(self.len)
    }
}

/// Where the bytes of a file are.
#[derive(Default)]
struct Layout {
    inline: Vec<u8>,
    pieces: Vec<Piece>,
}

impl Layout {
    /// Adds an extent item of a file of `size` bytes. What lies past the end is no part of it.
    fn add(&mut self, item: block::Item, size: u64, sector_size: usize) -> Result<()> {
        let left = size.saturating_sub(item.key.offset);
        if left == 0 {
            return Ok(());
        }
        let extent = Extent::parse(item)?;
        match extent.data {
            Data::Inline(stored) => {
                self.inline = extent.unpack(stored, sector_size)?;
                self.inline.truncate(left as usize);
            }
            Data::Written(used) => self.add_piece(Piece {
                start: item.key.offset,
                address: used.address.get(),
                offset: used.offset.get(),
                len: used.len.get().min(left),
            }),
            Data::Preallocated(_) | Data::Hole => {}
        }
        Ok(())
    }

    /// Joins pieces that follow each other, so that the same bytes give the same version.
    fn add_piece(&mut self, piece: Piece) {
        match self.pieces.last_mut() {
            Some(last) if last.is_followed_by(piece) => {
                last.len = last.len.saturating_add(piece.len)
            }
            _ => self.pieces.push(piece),
        }
    }

    /// Hashes where the bytes are, after some numbers about the file.
    fn id(&self, numbers: &[u64]) -> ContentId {
        let words = numbers.len() + 1 + 4 * self.pieces.len();
        let mut description = Vec::with_capacity(8 * words + self.inline.len());
        description.extend(numbers.as_bytes());
        description.extend(self.inline.len().as_bytes());
        description.extend(&self.inline);
        for piece in &self.pieces {
            description.extend([piece.start, piece.address, piece.offset, piece.len].as_bytes());
        }
        ContentId::of(b'b', &description)
    }
}

/// Reads the inode `number`, and finds where its bytes are.
fn read(tree: Tree, number: u64) -> Result<(InodeItem, Layout)> {
    let key = Key::new(number, kind::INODE, 0);
    let sector_size = tree.store.superblock.raw.sector_size.get() as usize;
    let mut inode: Option<InodeItem> = None;
    let mut layout = Layout::default();
    tree.scan(Key::range(number, kind::INODE..=kind::EXTENT), |item| {
        if item.key == key {
            inode = split(item.data).map(|(inode, _)| *inode);
        } else if item.key.kind == kind::EXTENT
            && let Some(inode) = inode
        {
            layout.add(item, inode.size.get(), sector_size)?;
        }
        Ok(())
    })?;
    Ok((inode.ok_or(Malformed(key))?, layout))
}

/// Tells what is in the inode `number`. Its owner and its permissions are no part of that.
pub(super) fn content(tree: Tree, number: u64) -> Result<Content> {
    let (inode, layout) = read(tree, number)?;
    let file_type = u64::from(inode.mode) & FILE_TYPE_BITS;
    Ok(Content {
        id: layout.id(&[file_type, inode.rdev.get(), inode.size.get()]),
        size: Some(Bytes::new(inode.size.get())),
    })
}

/// Describes the inode `number`, which is no directory, as an entry of this name.
pub(super) fn describe(tree: Tree, number: u64, name: &[u8]) -> Result<Item> {
    let (inode, layout) = read(tree, number)?;
    let version = layout.id(&inode.essence()).into();
    let (file_type, size) = match u64::from(inode.mode) & FILE_TYPE_BITS {
        REGULAR => (FileType::Regular, Some(Bytes::new(inode.size.get()))),
        SYMLINK => (FileType::Symlink(layout.inline), None),
        _ => (FileType::Other, None),
    };
    Ok(Item {
        name: name.into(),
        body: Body::File(file_type, version),
        size,
    })
}

/// Finds every extent that the inode `number` keeps alive, those past its end included.
pub(super) fn extents(tree: Tree, number: u64) -> Result<Vec<Target>> {
    let mut extents = Vec::new();
    tree.scan(Key::range(number, kind::EXTENT..=kind::EXTENT), |item| {
        if let Some(used) = Extent::parse(item)?.on_disk() {
            extents.push(Target::of_extent(used));
        }
        Ok(())
    })?;
    Ok(extents)
}
