//! Leaving the terminal to whoever still needs it to produce our input.

use std::fs;

/// Programs that ask for a password on the terminal before they print anything.
const ASKERS: [&str; 8] = ["ssh", "sudo", "doas", "su", "run0", "pkexec", "gpg", "age"];

/// Whether the program that feeds our input may be asking for a password, as in
/// `ssh host zfs get ... | snaptree`. The explorer would hide the question and swallow the answer.
pub(super) fn has_asker() -> bool {
    find_asker().unwrap_or(true)
}

/// Whether one of the [`ASKERS`] is in our process group. `None` where the system does not tell.
fn find_asker() -> Option<bool> {
    // A line of `stat` reads `pid (name) state parent group ...`.
    let describe = |stat: &str| {
        let (name, rest) = stat.split_once('(')?.1.rsplit_once(") ")?;
        Some((
            ASKERS.contains(&name),
            rest.split(' ').nth(2)?.parse::<u32>().ok()?,
        ))
    };
    let (_, group) = describe(&fs::read_to_string("/proc/self/stat").ok()?)?;
    let mut stats = fs::read_dir("/proc")
        .ok()?
        .filter_map(|entry| fs::read_to_string(entry.ok()?.path().join("stat")).ok());
    Some(stats.any(|stat| describe(&stat) == Some((true, group))))
}
