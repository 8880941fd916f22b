//! `zfs destroy` for a set of snapshots.

use foldhash::HashSet;

use crate::forest::{Forest, Ix, Kind, Removal, Script, Word};

const NAMES_PER_COMMAND: usize = 100;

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
        let mut snapshots = doomed.to_vec();
        snapshots.retain(|&ix| {
            let reason = match forest[ix].kind {
                Kind::Snapshot if forest.id(ix).starts_with('-') => {
                    "zfs would take its name for an option"
                }
                Kind::Snapshot => return true,
                _ => "it is a dataset, and not a snapshot",
            };
            script.leave_out(ix, reason);
            false
        });
        // Every snapshot is named. A range such as `a%b` would also take those that are not listed.
        let per_command = if self.takes_lists {
            NAMES_PER_COMMAND
        } else {
            1
        };
        let datasets = snapshots.chunk_by(|&a, &b| forest.scope(a) == forest.scope(b));
        for batch in datasets.flat_map(|same| same.chunks(per_command)) {
            let others = batch[1..].iter().flat_map(|&ix| [",", forest.name(ix)]);
            let list: String = [forest.id(batch[0])].into_iter().chain(others).collect();
            script.command(
                batch,
                &[Word::Own("zfs destroy "), Word::Name(list.as_bytes())],
            );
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
