//! Plans on a real btrfs: what they spare, and their commands run by `btrfs` and by snapper.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::btrfs_checks::judged;
use crate::cases::{items, texts};
use crate::plan::carry_out;
use crate::support::btrfs::Mounted;
use crate::support::tools::{have, is_installed};
use crate::support::{BINARY, finish, run_in};

const SUBVOLUME_IDS: &str = "btrfs subvolume list m | cut -d' ' -f2 | sed 's,^,0/,'";

#[test]
fn the_commands_delete_just_the_plan_and_spare_what_is_in_use() {
    let Some(mounted) = Mounted::new(1, "", "rw") else {
        return;
    };
    mounted.sh(
        r#"cd m; btrfs -q subvolume create v
        for name in default -rf mounted "it's" '$(touch oops)' '; touch oops #' last; do
          head -c 99999 /dev/urandom > v/file; btrfs -q subvolume snapshot -r v "./$name"
        done; btrfs subvolume set-default default; btrfs filesystem sync .; cd ..; mkdir inner; mount --bind m/mounted inner"#,
    );
    let plan = mounted.ask(&["plan", "m", "--keep-last", "1"]);
    let held = items(&plan["keep"])
        .iter()
        .filter(|kept| kept["reasons"] == json!(["held"]));
    assert_eq!(held.count(), 2, "{plan}");
    let doomed = Vec::from_iter(
        items(&plan["remove"])
            .iter()
            .map(|id| id.as_str().unwrap().into()),
    );
    assert_eq!(plan["bytes"], mounted.qgroups(&[doomed])["1/0"][1]);
    carry_out(mounted.path(), &["m"], &["--keep-last", "1"], SUBVOLUME_IDS);
    assert_eq!(mounted.sh("ls m"), "default\nlast\nmounted\nv\n");
}

#[test]
fn a_snapshot_that_only_a_container_has_mounted_stays() {
    let Some(mounted) = Mounted::new(1, "", "rw") else {
        return;
    };
    mounted.sh("mkdir inner; cd m; btrfs -q subvolume create v
        for name in used idle last; do btrfs -q subvolume snapshot -r v $name; done");
    // It runs until its input is closed.
    let mut container = Command::new("unshare")
        .args([
            "--mount",
            "sh",
            "-ec",
            "mount --bind m/used inner; echo up; cat",
        ])
        .current_dir(mounted.path())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut said = BufReader::new(container.stdout.take().unwrap()).lines();
    assert_eq!(said.next().unwrap().unwrap(), "up");

    carry_out(mounted.path(), &["m"], &["--keep-last", "1"], SUBVOLUME_IDS);
    assert_eq!(mounted.sh("ls m"), "last\nused\nv\n");
    let by_hand = run_in(mounted.path(), &["reclaim", "m", "used", "--commands"]);
    assert!(by_hand.status == Some(1) && by_hand.stderr.contains("another namespace"));
    container.wait().unwrap();
}

#[test]
fn a_snapshot_goes_only_with_what_lies_inside_it() {
    let Some(mounted) = Mounted::new(1, "", "rw") else {
        return;
    };
    mounted.sh(
        "cd m; btrfs -q subvolume create v; mkdir -p timeshift-btrfs/snapshots; cd timeshift-btrfs/snapshots
        for day in 1 2 3; do mkdir $day; btrfs -q subvolume snapshot ../../v $day/@; done
        for day in 1 3; do btrfs -q subvolume snapshot -r ../../v $day/@/inside; done
        btrfs -q subvolume create 2/@/volume; btrfs property set 3/@ ro true
        cd ../..; btrfs -q subvolume snapshot -r v last",
    );
    carry_out(mounted.path(), &["m"], &["--keep-last", "1"], SUBVOLUME_IDS);
    assert_eq!(
        mounted.sh("cd m/timeshift-btrfs/snapshots; echo */@"),
        "2/@ 3/@\n"
    );
}

#[test]
fn a_template_keeps_its_newest_snapshot_although_its_clones_have_newer_ones() {
    let Some(mounted) = Mounted::new(1, "", "rw") else {
        return;
    };
    mounted.sh("cd m; btrfs -q subvolume create template
        for name in old new; do btrfs -q subvolume snapshot -r template $name; done
        for name in idle busy; do btrfs -q subvolume snapshot template $name; done; touch busy/file
        for name in busy-1 busy-2; do btrfs -q subvolume snapshot -r busy $name; done");
    let removed = |filter| {
        mounted.ask(&["plan", "m", "--keep-last", "1", "--filter", filter])["remove"].clone()
    };
    assert_eq!(removed("volume=busy"), json!(["0/261"]));
    assert_eq!(removed("volume!=template"), json!(["0/261"]));
    carry_out(mounted.path(), &["m"], &["--keep-last", "1"], SUBVOLUME_IDS);
    assert_eq!(
        mounted.sh("echo $(ls m)"),
        "busy busy-2 idle new template\n"
    );
}

#[test]
fn received_backups_are_thinned_machine_by_machine_and_the_next_one_still_arrives() {
    let Some(mounted) = Mounted::new(1, "", "rw") else {
        return;
    };
    let Some(sender) = Mounted::new(1, "", "rw") else {
        return;
    };
    let send = |machine: u8, day: u8, filter: &str| {
        let name = |day: u8| format!("m/vm-100{machine}-2024-05-0{day}");
        let base = if day > 1 {
            format!("-p {}", name(day - 1))
        } else {
            String::new()
        };
        sender.sh(&format!(
            "[ -d m/{machine} ] || btrfs -q subvolume create m/{machine}; seq {day}000 >m/{machine}/file
             [ -d {new} ] || btrfs -q subvolume snapshot -r m/{machine} {new}
             btrfs -q send {base} {new} >stream; {filter} <stream | btrfs -q receive {to}/m || true",
            new = name(day),
            to = mounted.path().display()
        ));
    };
    for (machine, day) in [(1, 1), (2, 1), (1, 2), (2, 2), (2, 3), (2, 4)] {
        send(machine, day, "cat");
    }
    send(2, 5, "head -c 150");
    mounted.sh("sync -f m");
    carry_out(mounted.path(), &["m"], &["--keep-last", "1"], SUBVOLUME_IDS);
    assert_eq!(
        mounted.sh("ls m"),
        "vm-1001-2024-05-02\nvm-1002-2024-05-04\nvm-1002-2024-05-05\n"
    );
    mounted.sh("btrfs -q subvolume delete m/*-05");
    send(2, 5, "cat");
    assert_eq!(mounted.sh("tail -n 1 m/*-05/file"), "5000\n");
}

/// A system whose root is on btrfs, with snapper. Its programs are this machine's.
struct System(Mounted);

impl System {
    fn install() -> Option<Self> {
        if !have(is_installed("snapper"), "snapper") {
            return None;
        }
        let mounted = Mounted::new(1, "", "rw")?;
        mounted.sh(
            r#"mkdir inner; cd m; btrfs -q subvolume create @; btrfs subvolume set-default @; cd @
            mkdir -p usr proc dev sys tools var/log etc/snapper/configs etc/default etc/sysconfig
            for name in bin sbin lib lib64; do ln -s usr/$name $name; done; ln -s /proc/mounts etc/mtab
            echo 'SNAPPER_CONFIGS=""' | tee etc/default/snapper >etc/sysconfig/snapper
            printf '#!/bin/sh\nexec /usr/bin/snapper --no-dbus "$@"\n' >tools/snapper; chmod +x tools/snapper
            touch tools/snaptree"#,
        );
        let system = Self(mounted);
        system.run("snapper -c root create-config -f btrfs /; cp /etc/snapper/configs/root /etc/snapper/configs/a-copy");
        Some(system)
    }

    /// Boots into the default subvolume, in a mount namespace of its own, and runs a script there.
    #[track_caller]
    fn run(&self, script: &str) -> String {
        let boot = r#"mount -o noatime "$1" inner
            if [ -d m/@/.snapshots ]; then mount --bind m/@/.snapshots inner/.snapshots; fi
            mount --bind -o ro /usr inner/usr; mount --bind -o ro "$2" inner/tools/snaptree
            for name in proc dev sys; do mount --rbind /$name inner/$name; done
            PATH=/tools:/usr/sbin:/usr/bin LC_ALL=C TZ=UTC exec chroot inner sh -ec "$0""#;
        let mut command = Command::new("unshare");
        command
            .args([
                "--mount",
                "sh",
                "-ec",
                boot,
                script,
                &self.0.devices[0].0,
                BINARY,
            ])
            .current_dir(self.0.path());
        finish(&mut command, None).answered().to_owned()
    }

    fn ask(&self, script: &str) -> Value {
        serde_json::from_str(&self.run(script)).unwrap()
    }

    /// As snapper lists them.
    fn numbers(&self) -> String {
        let list = self.run("snapper --csvout list --columns number | tail -n +3");
        Vec::from_iter(list.lines()).join(" ")
    }
}

#[test]
fn snapper_deletes_just_the_plan_with_whole_pairs_and_after_a_rollback() {
    let Some(system) = System::install() else {
        return;
    };
    let update = "n=$(snapper create -t pre -p -c number); head -c 200000 /dev/urandom >/file
        snapper create -t post --pre-number $n -c number";
    // The last `info.xml` is not committed yet when snaptree looks.
    let listed = system.ask(&format!(
        "snapper create -d first -u important=yes; {update}; {update}; {update}
         snaptree list / --json --filter 7"
    ));
    assert_eq!(listed["objects"][0]["name"], "7 post");

    let plan = system.ask("snaptree plan / --keep-last 1 --json");
    let reasons = Vec::from_iter(
        items(&plan["keep"])
            .iter()
            .map(|kept| texts(&kept["reasons"])[0]),
    );
    assert_eq!(reasons, ["paired", "last"]);
    let script = system.run("snaptree plan / --keep-last 1 --commands");
    assert!(script.contains("1 important snapshot") && script.contains("1 manual snapshot"));
    assert!(
        script.ends_with("snapper -c 'root' delete 1 2 3 4 5\n"),
        "{script}"
    );

    // Only 3 and 4 together hold a version of the file, and they belong to two pairs.
    let plan = system.ask("snaptree plan / --free 150K --filter '!tag=manual' --json");
    assert_eq!(items(&plan["remove"]).len(), 4, "{plan}");

    // A rollback adds 8, the state that it leaves, and 9, the new root.
    system.run("snapper --ambit classic rollback 3; sync -f /");
    let report = system.ask("snaptree check / --max-age 26h --now 2200-01-01 --json || true");
    assert_eq!(judged(&report), "9 writable copy of #3; abandoned");
    system.run(&format!("{update}; {update}"));
    assert_eq!(system.numbers(), "1 2 3 4 5 6 7 8 9 10 11 12 13");
    system.run("snaptree plan / --keep-last 1 --filter '!tag=important' --commands >/script; sh -e /script");
    // 3 is the origin of both branches. snapper calls 8 important, so 7 is the last of the old one.
    assert_eq!(system.numbers(), "1 2 3 6 7 8 9 12 13");
    let complaints = || {
        system.run(": >/var/log/snapper.log; snapper cleanup number 2>&1; cat /var/log/snapper.log")
    };
    assert!(!complaints().contains("pre-num"), "{}", complaints());
    let by_hand =
        system.run("snaptree reclaim / 12 --commands >/script; sh -e /script; cat /script");
    assert!(by_hand.contains("without the other half"), "{by_hand}");
    assert!(complaints().contains("pre-num"), "{}", complaints());
}
