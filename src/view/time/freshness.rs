//! The newest snapshot of each volume.

use crate::forest::{Ix, Kind};
use crate::units::Timestamp;
use crate::view::View;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Newest {
    /// A volume; in a source without volumes, the last snapshot of a line.
    pub of: Ix,
    pub snapshot: Ix,
    pub time: Timestamp,
}

impl Newest {
    /// In tree order. A volume without any dated snapshot is left out.
    pub(crate) fn all(view: &View) -> Vec<Newest> {
        let (forest, tree) = (&view.forest, view.tree());
        let dated = |ix: Ix| {
            Some((
                forest[ix]
                    .created
                    .filter(|_| forest[ix].kind == Kind::Snapshot)?,
                ix,
            ))
        };
        let mut behind = vec![None; forest.len()];
        for ix in forest.preorder() {
            behind[ix.get()] =
                dated(ix).max(forest[ix].parent.and_then(|parent| behind[parent.get()]));
        }
        let has_volumes = view.total().volumes > 0;
        let is_end = |ix: Ix| {
            if has_volumes {
                forest[ix].kind == Kind::Volume
            } else {
                forest[ix].kind == Kind::Snapshot && forest.children(ix).is_empty()
            }
        };
        let newest = |of: Ix| {
            // A volume that is the root of its chain has its snapshots below it.
            let below = || {
                tree.members(tree.chain_of(of))
                    .iter()
                    .filter_map(|&ix| dated(ix))
                    .max()
            };
            let (time, snapshot) = if forest[of].parent.is_some() {
                behind[of.get()]
            } else {
                below()
            }?;
            Some(Newest { of, snapshot, time })
        };
        tree.order()
            .iter()
            .copied()
            .filter(|&ix| is_end(ix))
            .filter_map(newest)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::view::sample::{self, Row};

    fn newest(rows: &[Row]) -> Vec<String> {
        let view = sample::view(rows);
        Newest::all(&view)
            .iter()
            .map(|newest| sample::ids(&view, &[newest.of, newest.snapshot]))
            .collect()
    }

    #[test]
    fn each_volume_looks_along_its_own_line() {
        assert_eq!(newest(sample::LAB), ["v1 c", "v2 d"]);
        assert_eq!(
            newest(&[
                ("v", "", 0),
                ("new", "v", 9),
                ("old", "new", 1),
                ("vbare", "", 0)
            ]),
            ["v new"]
        );
        assert_eq!(newest(&[("a", "", 5), ("b", "a", 1)]), ["b a"]);
    }
}
