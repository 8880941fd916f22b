//! `qemu-img snapshot -d` for a set of snapshots.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::images::Images;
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
            let Some(record) = self.record(ix) else {
                if is_doomed {
                    script.leave_out(ix, "it is a whole file, and not a snapshot in one");
                }
                continue;
            };
            let file = self.file_of(ix);
            let name = (file, as_c_string(record.name()));
            if !is_doomed {
                staying.insert(name);
            } else if staying.contains(&name) {
                script.leave_out(ix, "an earlier snapshot of the same name stays, and qemu-img would delete that one");
            } else {
                let path = plain_path(&self.members[file].path);
                let words = [
                    Word::Own("qemu-img snapshot -d "),
                    Word::Name(record.name()),
                    Word::Own(" "),
                    Word::Name(&path),
                ];
                let is_written = script.command(&[ix], &words);
                if !is_written {
                    staying.insert(name);
                }
            }
        }
    }

    /// A machine's snapshot is one of the same name and minute in each of its disks.
    fn warnings(&self, forest: &Forest, doomed: &[Ix]) -> Vec<String> {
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
                    files.insert(self.file_of(ix));
                }
            }
        }
        let mut lone: BTreeMap<usize, Vec<&str>> = BTreeMap::new();
        for ix in forest.indices() {
            if let Some(time) = forest[ix].created
                && let Some(files) = losing.get(&(forest.name(ix), time.get().div_euclid(60)))
                && files.iter().any(|&file| file != self.file_of(ix))
                && doomed.binary_search(&ix).is_err()
            {
                lone.entry(self.file_of(ix))
                    .or_default()
                    .push(forest.name(ix));
            }
        }
        let mut warnings = Vec::new();
        for (file, names) in lone {
            warnings.push(format!(
                "{} keeps {}, which another file loses; if the two are disks of one machine, \
                 that can no longer go back there",
                self.members[file].name,
                listed(names, MOST_NAMED)
            ));
        }
        warnings
    }
}

/// A name up to its first zero byte, which is all that QEMU compares.
fn as_c_string(name: &[u8]) -> &[u8] {
    &name[..memchr::memchr(0, name).unwrap_or(name.len())]
}
