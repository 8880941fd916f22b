//! `qemu-img snapshot -d` for a set of snapshots.

use std::sync::Arc;

use foldhash::HashSet;

use super::Images;
use crate::forest::{Forest, Ix, Removal, Script, Word, plain_path};

impl Removal for Arc<Images> {
    fn write(&self, forest: &Forest, doomed: &[Ix], script: &mut Script) {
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
}
