//! The versions of the entries of one directory, merged by name.

use std::ops::Range;

use foldhash::HashMap;

use crate::forest::{Dir, Item};

/// One version of something, and the objects that have it, by their positions in the lineup.
pub(super) struct Span<T> {
    pub(super) objects: Range<usize>,
    pub(super) value: T,
}

/// One name in a directory, with all its versions, oldest first. There is at least one.
#[derive(Default)]
pub(super) struct Entry(pub(super) Vec<Span<Item>>);

impl Entry {
    pub(super) fn name(&self) -> &[u8] {
        &self.0[0].value.name
    }

    /// The versions that are directories.
    pub(super) fn directories(&self) -> impl Iterator<Item = Span<Dir>> {
        self.0.iter().filter_map(|span| {
            Some(Span {
                objects: span.objects.clone(),
                value: span.value.dir()?,
            })
        })
    }

    /// Adds a version, or lengthens the last one if it goes on unchanged.
    pub(super) fn add(&mut self, objects: &Range<usize>, item: Item) {
        match self.0.last_mut() {
            Some(last) if last.objects.end == objects.start && last.value == item => {
                last.objects.end = objects.end;
            }
            _ => self.0.push(Span {
                objects: objects.clone(),
                value: item,
            }),
        }
    }
}

/// The entries of a directory, while its versions are added one after another.
#[derive(Default)]
pub(super) struct Merged {
    /// In the order in which their names were first met.
    pub(super) entries: Vec<Entry>,
    positions: HashMap<Vec<u8>, usize>,
}

impl Merged {
    /// Adds the items of the directory as these objects have it.
    pub(super) fn add(&mut self, objects: &Range<usize>, items: Vec<Item>) {
        // Two versions mostly list the same names in the same order.
        let mut expected = 0;
        for item in items {
            let position = match self.entries.get(expected) {
                Some(entry) if entry.name() == item.name => expected,
                _ => self.position_of(&item.name),
            };
            self.entries[position].add(objects, item);
            expected = position + 1;
        }
    }

    fn position_of(&mut self, name: &[u8]) -> usize {
        if let Some(&position) = self.positions.get(name) {
            return position;
        }
        self.positions.insert(name.into(), self.entries.len());
        self.entries.push(Entry::default());
        self.entries.len() - 1
    }
}
