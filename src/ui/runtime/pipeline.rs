//! Leaving the terminal to whoever still needs it to produce our input.

use std::fs;
use std::path::Path;

/// Programs that ask for a password on the terminal before they print anything.
const ASKERS: [&str; 8] = ["ssh", "sudo", "doas", "su", "run0", "pkexec", "gpg", "age"];

/// Whether the program that feeds our input may be asking for a password, as in
/// `ssh host zfs get ... | snaptree`. The explorer would hide the question and swallow the answer.
pub(super) fn has_asker() -> bool {
    find_asker().unwrap_or(true)
}

/// Whether one of the [`ASKERS`] is in our process group. `None` where the system does not tell.
fn find_asker() -> Option<bool> {
    let own_group = Process::read(Path::new("/proc/self"))?.group;
    for entry in fs::read_dir("/proc").ok()?.flatten() {
        if let Some(process) = Process::read(&entry.path())
            && process.group == own_group
            && ASKERS.contains(&process.name.as_str())
        {
            return Some(true);
        }
    }
    Some(false)
}

struct Process {
    name: String,
    group: u32,
}

impl Process {
    /// Reads a process's directory in `/proc`.
    fn read(directory: &Path) -> Option<Self> {
        Self::parse(&fs::read_to_string(directory.join("stat")).ok()?)
    }

    /// Parses `pid (name) state parent group ...`. The name may contain spaces and brackets.
    fn parse(stat: &str) -> Option<Self> {
        let (_, after_pid) = stat.split_once('(')?;
        let (name, figures) = after_pid.rsplit_once(") ")?;
        Some(Self {
            name: name.into(),
            group: figures.split(' ').nth(2)?.parse().ok()?,
        })
    }
}

#[test]
fn a_name_may_look_like_the_fields_after_it() {
    let process = Process::parse("40 (a) S 1 2 (b) S 30 35 20 0").unwrap();
    assert_eq!(process.name, "a) S 1 2 (b");
    assert_eq!(process.group, 35);
}
