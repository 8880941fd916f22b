//! A `zfs` and a `zpool` that answer from a table of properties.

use std::fs;
use std::path::Path;

use tempfile::TempDir;

use super::stand_in;
use crate::support::tools::sh;
use crate::support::{Ran, command, finish};

/// It waits while there is a file `gate`, if it is asked for `written@`.
const SCRIPT: &str = r#"
for last; do :; done
case "${0##*/} $*" in
"zpool get -Hp all "*) exec cat pool ;;
"zfs list -H -o name "*) exec awk -F'\t' -v path="$last" '$3 == path {print $1}' facts ;;
"zfs list -Hp -t snapshot "*)
    exec awk -F'\t' -v of="$last@" 'index($1, of) == 1 && $2 == "createtxg" {print $1 "\t" $3}' facts ;;
"zfs get -Hp "*type,*) exec grep -v 'written@\|mount\|dedup' facts ;;
"zfs get -Hp "*written@*)
    trap 'echo ended >gone; exit' TERM
    while [ -e gate ]; do echo $$ >waiting; sleep 0.05; done 2>/dev/null
    [ ! -e broken ] || { echo 'cannot open: I/O error' >&2; exit 1; } ;;
"zfs get -Hp "*) ;;
*) exit 99 ;;
esac
properties=$3; shift 3
for name; do
    awk -F'\t' -v name="$name" -v list="$properties" '$1 == name {value[$2] = $3} END {
        count = split(list, wanted, ",")
        for (i = 1; i <= count; i++) print name "\t" wanted[i] "\t" (wanted[i] in value ? value[wanted[i]] : "-") "\t-"
    }' facts
done
"#;

pub(super) struct Table(TempDir);

impl Table {
    /// Each line of `rows` is a name, and then properties as `written=5`.
    pub(super) fn new(rows: &str) -> Self {
        let dir = stand_in(SCRIPT);
        let mut facts = String::new();
        for (txg, row) in (1..).zip(rows.lines()) {
            let mut words = row.split_whitespace();
            let name = words.next().unwrap();
            let time = 1_700_000_000 + txg * 86_400;
            facts += &format!("{name}\tcreatetxg\t{txg}\t-\n{name}\tcreation\t{time}\t-\n");
            facts += &format!("{name}\tuserrefs\t0\t-\n{name}\tclones\t-\t-\n");
            for word in words {
                facts += &format!("{name}\t{}\t-\n", word.replace('=', "\t"));
            }
        }
        fs::write(dir.path().join("facts"), facts).unwrap();
        sh(
            dir.path(),
            "cp -p zfs zpool; printf 't\\tdedupratio\\t1.00\\t-\\n' >pool",
        );
        Self(dir)
    }

    pub(super) fn path(&self) -> &Path {
        self.0.path()
    }

    pub(super) fn run(&self, args: &[&str]) -> Ran {
        finish(command(self.path(), args).env("PATH", self.path()), None)
    }

    /// The arguments of each call so far, with `|` between them.
    pub(super) fn calls(&self) -> String {
        fs::read_to_string(self.path().join("calls")).unwrap()
    }
}
