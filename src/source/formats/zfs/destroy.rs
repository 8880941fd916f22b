//! `zfs destroy` for a set of snapshots.

use foldhash::HashSet;

use crate::forest::{Forest, Ix, Kind, Removal, Script, Word};

const NAMES_PER_COMMAND: usize = 100;

/// The [`Removal`] of a listing.
pub(super) struct Destroy {
    /// False for a ZFS from before 2011, which knows neither lists nor `-n`.
    pub(super) takes_lists: bool,
}

impl Removal for Destroy {
    fn write(&self, forest: &Forest, doomed: &[Ix], script: &mut Script) {
        if self.takes_lists {
            script.advise("Try each line with `zfs destroy -nv` first: that deletes nothing, and tells the exact figure.");
            script.advise("A hold or a clone on one snapshot makes its whole line fail.");
        }
        let mut snapshots = Vec::with_capacity(doomed.len());
        for &ix in doomed {
            if forest[ix].kind != Kind::Snapshot {
                script.leave_out(ix, "it is a dataset, and not a snapshot");
            } else if forest.id(ix).starts_with('-') {
                script.leave_out(ix, "zfs would take its name for an option");
            } else {
                snapshots.push(ix);
            }
        }
        let per_command = if self.takes_lists {
            NAMES_PER_COMMAND
        } else {
            1
        };
        for same in snapshots.chunk_by(|&a, &b| forest.scope(a) == forest.scope(b)) {
            for batch in same.chunks(per_command) {
                let list = list_of(forest, batch);
                script.command(
                    batch,
                    &[Word::Own("zfs destroy "), Word::Name(list.as_bytes())],
                );
            }
        }
    }

    fn warnings(&self, forest: &Forest, doomed: &[Ix]) -> Vec<String> {
        let with_base: HashSet<_> = forest
            .protections
            .keys()
            .map(|&ix| forest.scope(ix))
            .collect();
        if doomed
            .iter()
            .all(|&ix| with_base.contains(&forest.scope(ix)))
        {
            return Vec::new();
        }
        vec![
            "a replica elsewhere needs one snapshot in common with its source; a hold or a bookmark protects that one"
                .into(),
        ]
    }
}

/// Names snapshots of one dataset as `tank@mon,tue,wed`. Every snapshot is named, since `mon%wed`
/// would also take those that the listing leaves out.
fn list_of(forest: &Forest, snapshots: &[Ix]) -> String {
    let mut list = forest.id(snapshots[0]).to_owned();
    for &ix in &snapshots[1..] {
        list.push(',');
        list.push_str(forest.name(ix));
    }
    list
}
