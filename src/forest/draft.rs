//! A forest while it is being read, and the cutting of cycles that finishes it.
//!
//! Each object has at most one parent, so the links form a functional graph, and damage can close a
//! cycle in it. Cycle detection walks up from every object, and stamps each object that it passes with
//! the start of the walk. A walk that meets its own stamp has gone round. One that meets an earlier
//! stamp is known to end. So each object is passed once, and nothing recurses.
//!
//! Say that the parent of `a` is `c`, that of `c` is `d`, that of `d` is `b`, and that of `b` is `c`.
//! The walk from `a` stamps `a c d b` and meets its stamp at `c`. The cycle is `c d b`. Its oldest
//! member loses its parent and gets a problem, and the walks from `b`, `c` and `d` stop at once.

use std::ops::{Index, IndexMut};
use std::sync::{Arc, OnceLock};

use foldhash::{HashMap, HashSet};

use super::{
    Bundles, Capabilities, Conventions, Forest, Ix, Labels, Object, Problems, Provenance, Scope,
};
use crate::parallel;

/// Objects whose parent links may still point ahead, or run in a circle.
#[derive(Default)]
pub(crate) struct Draft {
    objects: Vec<Object>,
    labels: Labels,
    /// Those given to [`Self::push_checked`].
    ids: HashSet<String>,
    pub problems: Problems,
}

/// How much to reserve for the labels of a draft.
pub(crate) struct LabelRoom {
    pub objects: usize,
    /// The bytes of all ids and names.
    pub text_bytes: usize,
}

impl Draft {
    /// Makes the objects and their labels at the same time.
    pub(crate) fn side_by_side(
        objects: impl FnOnce() -> Vec<Object>,
        room: LabelRoom,
        label: impl Fn(&mut Labels) + Sync,
    ) -> Self {
        let (objects, labels) = parallel::join(objects, || {
            let mut labels = Labels::with_capacity(room.objects, room.text_bytes);
            label(&mut labels);
            labels
        });
        Self {
            objects,
            labels,
            ..Self::default()
        }
    }

    /// Makes a draft with an object for each number, which is its id and its name.
    pub(crate) fn numbered(numbers: &[u16], mut object: impl FnMut(Ix, u16) -> Object) -> Self {
        let objects = numbers
            .iter()
            .enumerate()
            .map(|(index, &number)| object(Ix::new(index), number));
        let room = LabelRoom {
            objects: numbers.len(),
            text_bytes: "65535".len() * numbers.len(),
        };
        Self::side_by_side(
            || objects.collect(),
            room,
            |labels| push_numbers(labels, numbers),
        )
    }

    pub(crate) fn id(&self, ix: Ix) -> &str {
        self.labels.id(ix)
    }

    /// Opens the scope to which the objects pushed from here on belong. The first scope must be opened
    /// before any push.
    pub(crate) fn open_scope(&mut self, name: &str) -> Scope {
        self.labels.open_scope(name)
    }

    /// Adds an object. The reader must make sure that its id is unique.
    pub(crate) fn push(&mut self, id: &str, name: &str, object: Object) -> Ix {
        self.labels.push(id, name);
        self.objects.push(object);
        Ix::new(self.objects.len() - 1)
    }

    /// Adds an object whose id damage can repeat. A repetition gets a suffix, and is a problem.
    pub(crate) fn push_checked(&mut self, id: &str, name: &str, object: Object) -> Ix {
        if self.ids.insert(id.into()) {
            return self.push(id, name, object);
        }
        let ix = self.push(&format!("{id}#{}", self.objects.len()), name, object);
        self.problems
            .add(ix, format_args!("an earlier object has the id {id} too"));
        ix
    }

    /// Sets what a row shows for an object whose name alone would say too little.
    pub(crate) fn set_caption(&mut self, ix: Ix, caption: String) {
        self.labels.captions.insert(ix, caption);
    }

    /// Sets a title for a scope whose name is too long for text that people read, or tells them nothing.
    pub(crate) fn set_scope_caption(&mut self, scope: Scope, caption: String) {
        self.labels.scope_captions.insert(scope, caption);
    }

    /// Tells which job made a snapshot, where its name does not. Equal keys make a series.
    pub(crate) fn set_series_key(&mut self, ix: Ix, key: &str) {
        self.labels.series_keys.insert(ix, key.into());
    }

    /// Records that several jobs have made a snapshot together. `keys` are those besides its own.
    pub(crate) fn set_further_series(&mut self, ix: Ix, keys: Vec<String>) {
        self.labels.further_series.insert(ix, keys);
    }

    /// Marks a second snapshot of one run, such as a rewritten one beside its original.
    pub(crate) fn set_repeat(&mut self, ix: Ix) {
        self.labels.repeats.insert(ix);
    }

    pub(crate) fn set_tags(&mut self, ix: Ix, tags: Vec<String>) {
        self.labels.tags.insert(ix, tags);
    }

    pub(crate) fn set_provenance(&mut self, ix: Ix, provenance: Arc<Provenance>) {
        self.labels.provenances.insert(ix, provenance);
    }

    /// Records the number by which a snapshot's manager calls it.
    pub(crate) fn set_number(&mut self, ix: Ix, number: u64) {
        self.labels.numbers.insert(ix, number);
    }

    /// Finishes the forest. Every parent must have been pushed by now.
    pub(crate) fn link(mut self, conventions: Conventions) -> Forest {
        let is_top_down = (0..)
            .map(Ix::new)
            .zip(&self.objects)
            .all(|(ix, object)| object.parent < Some(ix));
        if !is_top_down {
            self.cut_cycles();
        }
        Forest {
            is_top_down,
            objects: self.objects,
            labels: self.labels,
            children: OnceLock::new(),
            conventions,
            problems: self.problems,
            remarks: Vec::new(),
            facts: Vec::new(),
            obstacles: HashMap::default(),
            protections: HashMap::default(),
            sidelined: HashMap::default(),
            bundles: Bundles::default(),
            nestings: Vec::new(),
            delta_ends: Vec::new(),
            missing_fields: None,
            is_approximate: false,
            is_live: false,
            reclaim_note: None,
            grouping_advice: None,
            unordered: HashSet::default(),
            folders: Vec::new(),
            capabilities: Capabilities::default(),
        }
    }

    fn cut_cycles(&mut self) {
        // By object: the start of the walk that reached it first.
        let mut reached_by: Vec<Option<Ix>> = vec![None; self.objects.len()];
        for start in (0..self.objects.len()).map(Ix::new) {
            let mut next = Some(start);
            while let Some(ix) = next {
                match reached_by[ix.get()] {
                    None => reached_by[ix.get()] = Some(start),
                    Some(walk) if walk == start => {
                        self.cut_cycle_at(ix);
                        break;
                    }
                    Some(_) => break,
                }
                next = self[ix].parent;
            }
        }
    }

    /// Cuts the cycle through `member` at its oldest object, whose link is the one that points forward
    /// in time.
    fn cut_cycle_at(&mut self, member: Ix) {
        let members = std::iter::successors(Some(member), |&ix| {
            self[ix].parent.filter(|&parent| parent != member)
        });
        let length = members.clone().count();
        let oldest = members
            .min_by_key(|&ix| (self[ix].created, ix))
            .unwrap_or(member);
        let message = match self[oldest].parent.take() {
            Some(parent) if length > 1 => format!(
                "its parent {} closes a cycle of {length} objects; that link is cut",
                self.labels.id(parent)
            ),
            _ => "it is its own parent, a cycle; that link is cut".into(),
        };
        self.problems.add(oldest, message);
    }
}

fn push_numbers(labels: &mut Labels, numbers: &[u16]) {
    let mut digits = itoa::Buffer::new();
    for &number in numbers {
        labels.push_parts([], digits.format(number));
    }
}

impl Index<Ix> for Draft {
    type Output = Object;

    fn index(&self, ix: Ix) -> &Object {
        &self.objects[ix.get()]
    }
}

impl IndexMut<Ix> for Draft {
    fn index_mut(&mut self, ix: Ix) -> &mut Object {
        &mut self.objects[ix.get()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forest::Kind;

    fn link(parents: &[usize]) -> Forest {
        let mut draft = Draft::default();
        for (index, &parent) in parents.iter().enumerate() {
            let id = index.to_string();
            draft.push(
                &id,
                &id,
                Object {
                    parent: Some(Ix::new(parent)),
                    ..Object::new(Kind::Snapshot)
                },
            );
        }
        draft.link(Conventions::PLAIN)
    }

    #[test]
    fn each_cycle_loses_exactly_one_link() {
        // A tail into a cycle of three, then a self-parent.
        let forest = link(&[2, 2, 3, 1, 4]);
        let parents: Vec<_> = forest
            .indices()
            .map(|ix| forest[ix].parent.map(Ix::get))
            .collect();
        assert_eq!(parents, [Some(2), None, Some(3), Some(1), None]);
        let blamed: Vec<_> = forest
            .problems
            .all()
            .iter()
            .map(|p| p.object.map(Ix::get))
            .collect();
        assert_eq!(blamed, [Some(1), Some(4)]);
    }

    #[test]
    fn a_cycle_through_every_object_needs_no_stack() {
        let forest = link(&(1..=65_534).map(|n| n % 65_534).collect::<Vec<_>>());
        assert_eq!(forest.problems.all().len(), 1);
        assert_eq!(forest.preorder().len(), 65_534);
    }
}
