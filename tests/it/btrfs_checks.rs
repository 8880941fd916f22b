//! Which subvolumes of a real btrfs `check` expects new snapshots of.

use crate::cases::{Case, items};
use crate::support::btrfs::Mounted;
use crate::support::{Ran, run_in};

/// By then every snapshot is stale, so the findings name each volume that is judged.
const MUCH_LATER: [&str; 5] = ["--max-age", "26h", "--now", "2200-01-01", "--json"];

/// The volumes that are named, in order of their names; then why the others are left out.
pub(crate) fn judged(report: &serde_json::Value) -> String {
    let mut names = Vec::new();
    for finding in items(&report["findings"]) {
        let message = finding["message"].as_str().unwrap();
        names.push(message.split(": ").next().unwrap());
    }
    names.sort_unstable();
    let left_out = items(&report["left_out"]).iter();
    let mut reasons = Vec::from_iter(left_out.map(|end| end["reason"].as_str().unwrap()));
    reasons.sort_unstable();
    format!("{}; {}", names.join(" "), reasons.join(" "))
}

fn check(mounted: &Mounted, args: &[&str]) -> Ran {
    mounted.sh("sync -f m");
    run_in(mounted.path(), &[&["check", "m"], args].concat())
}

#[test]
fn a_rollback_abandons_a_branch_and_a_clone_does_not() {
    let Some(mounted) = Mounted::new(1, "", "rw") else {
        return;
    };
    let run = |script: &str| {
        mounted.sh(&format!(
            "cd m; mkdir -p s; snap() {{ date +%N >$1/file; btrfs -q subvolume snapshot -r $1 s/$2; }}
             {script}"
        ));
        judged(&check(&mounted, &MUCH_LATER).json())
    };
    let cloned = "btrfs -q subvolume create home; snap home home.20240501; snap home home.20240502
        btrfs -q subvolume snapshot s/home.20240501 test; snap test test.20240503";
    assert_eq!(run(cloned), "home test; ");

    // Until its job has run once, the new volume could be one more clone.
    let rolled_back =
        "mv home broken; btrfs -q subvolume snapshot s/home.20240501 home; touch home/x";
    assert_eq!(run(rolled_back), "broken home test; ");
    assert_eq!(run("snap home home.20240504"), "home test; abandoned");

    // A volume that gets snapshots again is looked after, whatever it has lost.
    assert_eq!(run("snap broken broken.20240505"), "broken home test; ");

    // A number may be that of a machine, so only a volume that comes from the other can take over.
    let machines =
        "btrfs -q subvolume create a; snap a vm-1; btrfs -q subvolume create b; snap b vm-2";
    assert_eq!(run(machines), "a b broken home test; ");
}

#[test]
fn a_cut_transfer_or_a_copy_is_no_fresh_backup_and_no_volume() {
    let (Some(mounted), Some(sender)) = (Mounted::new(1, "", "rw"), Mounted::new(1, "", "rw"))
    else {
        return;
    };
    let send = |day: u8, base: &str, filter: &str| {
        sender.sh(&format!(
            "[ -d m/v ] || btrfs -q subvolume create m/v; head -c 400000 /dev/urandom >m/v/file
             btrfs -q subvolume snapshot -r m/v m/home.2024050{day}
             btrfs -q send {base} m/home.2024050{day} >stream; {filter} <stream | btrfs -q receive {}/m || true",
            mounted.path().display()
        ));
    };
    send(1, "", "cat");
    send(2, "-p m/home.20240501", "head -c 150");
    send(3, "-p m/home.20240501", "head -c 200000");
    send(4, "", "head -c 200000");
    mounted.sh("btrfs -q subvolume snapshot -r m/home.20240501 m/keep");
    let today = check(&mounted, &["--max-age", "26h", "--json"]).json();
    assert_eq!(
        judged(&today),
        "home; copy unfinished unfinished unfinished"
    );
    let on_the_6th = [
        "--expect",
        "daily",
        "--now",
        "2024-05-06",
        "--since",
        "2024-05-01",
        "--filter",
        "home",
        "--json",
    ];
    send(5, "-p m/home.20240501", "cat");
    let report = check(&mounted, &on_the_6th).json();
    assert_eq!(
        report["findings"][0]["dates"],
        serde_json::json!(["2024-05-02", "2024-05-03", "2024-05-04"])
    );
    assert_eq!(items(&report["findings"]).len(), 1, "{report}");
}

#[test]
fn the_managers_own_rollbacks_leave_one_root() {
    for (name, expected) in [
        (
            "btrfs/snapper-rollback",
            "10 writable copy of #7; abandoned",
        ),
        ("btrfs/timeshift-restore", "@ @home; abandoned"),
        ("btrfs-reports/snapper-transactional", "@/.snapshots; "),
    ] {
        let report = Case::unpack(name).run("check", &MUCH_LATER).json();
        assert_eq!(judged(&report), expected, "{name}");
    }
}
