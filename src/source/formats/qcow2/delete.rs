//! `qemu-img snapshot -d` for a set of snapshots.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::Images;
use crate::forest::{Forest, Ix, Removal, Script, Word, plain_path};
use crate::text::listed;

const MOST_NAMED: usize = 5;

impl Removal for Arc<Images> {
    fn write(&self, forest: &Forest, doomed: &[Ix], script: &mut Script) {
        script.advise("If libvirt or Proxmox manages the machine, use `virsh snapshot-delete` or `qm delsnapshot` instead: they keep their own list of its snapshots.");
        script.advise("Shut the machine down first, and run this from the directory in which snaptree was run.");
        script.advise("Run it only once: qemu-img deletes by name, and a second run could hit a namesake that is to stay.");
        // qemu-img deletes the first snapshot of a name. These are the names of those that stay.
        let mut staying: HashSet<(usize, &[u8])> = HashSet::default();
        for ix in forest.indices() {
            let is_doomed = doomed.binary_search(&ix).is_ok();
            let Some(entry) = self.entry(ix) else {
                if is_doomed {
                    script.leave_out(ix, "it is a whole file, and not a snapshot in one");
                }
                continue;
            };
            let file = self.states[ix.get()].0;
            // QEMU compares names as C strings.
            let name = (
                file,
                entry
                    .name()
                    .split(|&byte| byte == 0)
                    .next()
                    .unwrap_or_default(),
            );
            if is_doomed && staying.contains(&name) {
                script.leave_out(ix, "an earlier snapshot of the same name stays, and qemu-img would delete that one");
            } else if !is_doomed
                || !script.command(
                    &[ix],
                    &[
                        Word::Own("qemu-img snapshot -d "),
                        Word::Name(entry.name()),
                        Word::Own(" "),
                        Word::Name(&plain_path(&self.members[file].path)),
                    ],
                )
            {
                staying.insert(name);
            }
        }
    }

    /// A machine's snapshot is one of the same name and minute in each of its disks.
    fn warnings(&self, forest: &Forest, doomed: &[Ix]) -> Vec<String> {
        let file_of = |ix: Ix| self.states[ix.get()].0;
        // By name and minute: the files from which such a snapshot goes. Two tell whether there is another.
        let mut losing: HashMap<(&str, i64), BTreeSet<usize>> = HashMap::default();
        for &ix in doomed {
            let Some(time) = forest[ix].created else {
                continue;
            };
            // The disks are snapshotted one after another, which may cross into the next minute.
            for seconds in [time.get() - 30, time.get() + 30, time.get()] {
                let key = (forest.name(ix), seconds.div_euclid(60));
                let files = losing.entry(key).or_default();
                if files.len() < 2 {
                    files.insert(file_of(ix));
                }
            }
        }
        let mut lone: BTreeMap<usize, Vec<&str>> = BTreeMap::new();
        for ix in forest.indices() {
            if let Some(time) = forest[ix].created
                && let Some(files) = losing.get(&(forest.name(ix), time.get().div_euclid(60)))
                && files.iter().any(|&file| file != file_of(ix))
                && doomed.binary_search(&ix).is_err()
            {
                lone.entry(file_of(ix)).or_default().push(forest.name(ix));
            }
        }
        let warning = |(file, names): (usize, Vec<&str>)| {
            format!(
                "{} keeps {}, which another file loses; if the two are disks of one machine, \
                 that can no longer go back there",
                self.members[file].name,
                listed(names, MOST_NAMED)
            )
        };
        lone.into_iter().map(warning).collect()
    }
}
