//! The loader on a format that is small enough to be read here.

use std::sync::Mutex;

use super::*;
use crate::cancel::Cancelled;
use crate::forest::{Assurance, Body, Conventions, Draft, FileType, Item, Ix, Kind, Object, Sink};
use crate::progress::Work;
use crate::units::Bytes;

/// A capital is a directory. Any other letter is a file with one unit: `a` has 1 byte, `b` 2, `c` 4.
impl Key for char {
    fn is_tree(&self) -> bool {
        self.is_uppercase()
    }
}

/// A text such as `A:aB B:b`, which gives each directory its entries.
struct Letters {
    text: &'static str,
    /// By node.
    keys: Vec<char>,
    /// The directories that have been read for their references.
    read: Mutex<String>,
}

impl Letters {
    fn entries(&self, dir: char) -> Result<&'static str> {
        let found = self
            .text
            .split(' ')
            .find_map(|word| word.strip_prefix([dir]));
        Ok(&found.ok_or(std::io::Error::other("lost"))?[1..])
    }

    fn references(&self, graph: &Graph<char>, dir: char) -> Result<References<char>> {
        self.read.lock().unwrap().push(dir);
        let mut references = References::default();
        for key in self.entries(dir)?.chars() {
            references.add(graph, key);
        }
        Ok(references)
    }
}

impl Trees for Letters {
    type Key = char;

    fn admit(&mut self, graph: &mut Graph<char>, key: char) -> Result<NodeId> {
        self.keys.push(key);
        Ok(graph.add(key)?)
    }

    fn read_references(
        &self,
        graph: &Graph<char>,
        trees: &[NodeId],
    ) -> Result<Vec<Result<References<char>>>> {
        Ok(trees
            .iter()
            .map(|&tree| self.references(graph, graph.key(tree)))
            .collect())
    }

    fn weigh(&self, node: NodeId) -> Weight {
        let key = self.keys[node.get()];
        if key.is_tree() {
            return Weight::NOTHING;
        }
        let bytes = Some(Bytes::new(1 << (key as u8 - b'a')));
        Weight {
            on_disk: bytes,
            content: bytes,
            size: bytes,
        }
    }
}

impl Directories for Letters {
    fn list(&self, dir: NodeId, listing: &mut Listing<char>) -> Result<()> {
        for key in self.entries(listing.graph.key(dir))?.chars() {
            let name = vec![key as u8];
            if key.is_tree() {
                listing.add_directory(name, key)?;
            } else {
                let body = Body::File(FileType::Regular, name.clone());
                let size = None;
                listing.add_file(Item { name, body, size });
            }
        }
        Ok(())
    }

    fn keys_of(&self, version: &[u8]) -> Result<Vec<char>> {
        Ok(vec![version[0].into()])
    }

    fn copy(&self, graph: &Graph<char>, file: &Stored, sink: &mut Sink) -> Result<Assurance> {
        sink(&[graph.key(file.nodes[0]) as u8])?;
        Ok(Assurance::Checked)
    }
}

fn loader_of(text: &'static str) -> Loader<Letters> {
    let letters = Letters {
        text,
        keys: Vec::new(),
        read: Mutex::default(),
    };
    Loader::new(letters, Graph::default())
}

/// Follows two snapshots, `A` and its child `B`, and measures them. A volume lies on top.
fn load(text: &'static str) -> (Loader<Letters>, Forest, Measured, [Option<NodeId>; 3]) {
    let mut loader = loader_of(text);
    let [a, b] = ['A', 'B'].map(|key| loader.need(key).unwrap());
    loader.follow(&[a, b], &Context::default()).unwrap();
    let mut draft = Draft::default();
    let mut parent = None;
    for kind in [Kind::Snapshot, Kind::Snapshot, Kind::Volume] {
        parent = Some(draft.push(
            "",
            "",
            Object {
                parent,
                ..Object::new(kind)
            },
        ));
    }
    let mut forest = draft.link(Conventions::PLAIN);
    let roots = [Some(a), Some(b), None];
    let measured = loader
        .measure(&mut forest, &roots, Opaque::MayHoldAnything)
        .unwrap();
    (loader, forest, measured, roots)
}

#[test]
fn a_shared_tree_is_read_once_and_references_keep_their_order() {
    let (loader, forest, ..) = load("A:aC B:Cb C:cDab D:a");
    assert_eq!(*loader.objects.read.lock().unwrap(), "ABCD");
    let children = loader.graph.children(loader.graph.find(&'C').unwrap());
    assert_eq!(
        String::from_iter(children.iter().map(|&node| loader.graph.key(node))),
        "cDab"
    );
    let sizes = Vec::from_iter(forest.indices().map(|ix| forest[ix].size.unwrap().get()));
    assert_eq!(sizes, [9, 10, 10]);
}

#[test]
fn a_lost_tree_harms_only_the_snapshots_that_reach_it() {
    let (loader, forest, measured, _) = load("A:a B:aX");
    let [loss] = loader.graph.losses() else {
        panic!()
    };
    assert!(measured.holders_of(loss.nodes[0]).eq([Ix::new(1)]));
    assert_eq!(
        [0, 1].map(|ix| forest[Ix::new(ix)].size),
        [Some(Bytes::new(1)), None]
    );
    assert!(!measured.table.is_complete);
}

#[test]
fn a_file_tells_its_units_and_a_unit_its_holders() {
    let (loader, mut forest, measured, roots) = load("A:aC B:Cbc C:c");
    loader.install(&mut forest, measured, &roots);
    let contents = forest.capabilities.contents.unwrap();
    let file_units = forest.capabilities.file_units.unwrap();
    let top = contents.root(Ix::new(2)).unwrap();
    let table = file_units.holder_table();

    let mut units = Vec::new();
    let survey = file_units.survey(&[], &Work::default()).unwrap();
    let items = survey.read(top).unwrap();
    for unit in items
        .iter()
        .flat_map(|item| survey.units(Ix::new(1), item).unwrap())
    {
        units.push((
            unit.bytes.unwrap().get(),
            Vec::from_iter(table[unit.holders].iter()),
        ));
    }
    assert_eq!(units, [(2, vec![1]), (4, vec![0, 1])]);

    let shared = contents.lookup(top, b"C").unwrap().unwrap();
    assert_eq!(shared.size, Some(Bytes::new(4)));
    let holders = file_units.holders_of(shared.dir().unwrap()).unwrap();
    assert!(table[holders].iter().eq([0, 1]));
    assert_eq!(contents.lookup(top, b"a").unwrap(), None);
}

#[test]
fn a_cancelled_load_reads_nothing_more() {
    let mut loader = loader_of("A:a");
    let context = Context::default();
    context.console.cancel();
    let root = loader.need('A').unwrap();
    assert!(
        loader
            .follow(&[root], &context)
            .unwrap_err()
            .is::<Cancelled>()
    );
    assert_eq!(*loader.objects.read.lock().unwrap(), "");
}
