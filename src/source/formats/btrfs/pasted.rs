//! The tables that btrfs's tools print. People paste them, and they say too little to answer from.

use crate::source::toolkit::lines;

/// The refusal of a pasted table, with the command that printed the table.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "this is the output of `{0}`, which does not tell what snapshots share; give the mount point instead, as in: sudo snaptree /"
)]
pub(super) struct Pasted(&'static str);

impl Pasted {
    pub(super) fn recognise(head: &[u8]) -> Option<Self> {
        lines::find_near_start(head, command_of).map(Self)
    }
}

fn command_of(line: &str) -> Option<&'static str> {
    // snapper translates its titles, but not the sign for the number.
    let cells = Vec::from_iter(line.split(['|', '│']).map(str::trim));
    if cells.len() > 3 && cells.contains(&"#") || line.starts_with("config,subvolume,number,") {
        return Some("snapper list");
    }
    match Vec::from_iter(line.split_whitespace())[..] {
        ["ID", "gen", ..] | ["ID", _, "gen", ..] => Some("btrfs subvolume list"),
        ["qgroupid" | "Qgroupid", _, _, ..] => Some("btrfs qgroup show"),
        _ => None,
    }
}

#[test]
fn each_table_is_known_below_a_prompt() {
    for (text, command) in [
        (
            "# │ Typ    │ Vorher # │ Datum │ Benutzer",
            Some("snapper list"),
        ),
        ("Type   | # | Pre # | Date | User", Some("snapper list")),
        (
            "ID 256 gen 9 top level 5 path @",
            Some("btrfs subvolume list"),
        ),
        ("ID\tgen\ttop level\tpath", Some("btrfs subvolume list")),
        (
            "Qgroupid    Referenced    Exclusive   Path",
            Some("btrfs qgroup show"),
        ),
        ("# zfs list | grep a | sort | head", None),
    ] {
        let pasted = format!("root@box:~# sudo !!\r\n\r\n{text}\r\n");
        assert_eq!(Pasted::recognise(pasted.as_bytes()), command.map(Pasted));
    }
}
