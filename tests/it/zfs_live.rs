//! `zfs:` against a stand-in for the command, and against a real pool on zfs-fuse.

mod exact;
mod files;
mod table;

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::cases::items;
use crate::support::tools::{have, is_installed, sh};
use crate::support::{Ran, command, finish, run_in};
use crate::terminal::{pid_in, shell_in};

const PROPERTIES: &str =
    "type,creation,createtxg,used,referenced,written,origin,usedbysnapshots,userrefs,clones,guid";

/// A folder with a `zfs` that logs its arguments to `calls` and then runs `script`.
fn stand_in(script: &str) -> TempDir {
    let dir = TempDir::new().unwrap();
    // A shell writes it: a file that this process has had open cannot always be run at once.
    fs::write(
        dir.path().join("text"),
        format!("#!/bin/sh\nPATH=/usr/bin:/bin; (IFS='|'; echo \"$LC_ALL|$*\") >>calls\n{script}"),
    )
    .unwrap();
    sh(dir.path(), "cp text zfs");
    fs::set_permissions(dir.path().join("zfs"), fs::Permissions::from_mode(0o755)).unwrap();
    dir
}

fn ask(dir: &TempDir, source: &str) -> Ran {
    finish(
        command(dir.path(), &["list", source, "--json"]).env("PATH", dir.path()),
        None,
    )
}

#[test]
fn an_old_zfs_is_asked_again_without_what_it_lacks() {
    let dir = stand_in(
        "for p in written clones; do case $* in *$p*) echo \"bad property list: invalid property '$p'\" >&2; exit 2;; esac; done; printf 't/a b\\tused\\t5\\t-\\n'",
    );
    assert_eq!(ask(&dir, "zfs:t/a b").json()["objects"][0]["id"], "t/a b");
    let call = format!("C|get|-Hp|-r|{PROPERTIES}|t/a b\n");
    assert_eq!(
        fs::read_to_string(dir.path().join("calls")).unwrap(),
        call.clone()
            + &call.replace("written,", "")
            + &call.replace("written,", "").replace(",clones", "")
    );
}

#[test]
fn each_failure_has_its_own_message() {
    ask(&TempDir::new().unwrap(), "zfs:").refused("no `zfs` command on the PATH");
    ask(
        &stand_in("echo 'connect: Permission denied' >&2; exit 1"),
        "zfs:",
    )
    .refused("no permission to ask zfs");
    ask(
        &stand_in("echo \"cannot open 'x': dataset does not exist\" >&2; exit 1"),
        "zfs:x",
    )
    .refused("zfs:x: no such dataset");
    ask(
        &stand_in("echo 'The ZFS modules are not loaded.' >&2; exit 1"),
        "zfs:",
    )
    .refused("sudo modprobe zfs");
    ask(
        &stand_in("echo 'connect: No such file or directory' >&2; exit 1"),
        "zfs:",
    )
    .refused("daemon is not running");
    let quietly = "printf 't\\tused\\t5\\t-\\n'; echo 'cannot iterate filesystems: I/O error' >&2";
    assert_eq!(ask(&stand_in(quietly), "zfs:").status, Some(1));
    assert_eq!(ask(&stand_in(""), "zfs:").json()["objects"], json!([]));

    let partly = ask(
        &stand_in("printf 't\\tused\\t5\\t-\\n'; echo 'cannot iterate: I/O error' >&2; exit 1"),
        "zfs:",
    );
    assert_eq!(
        (partly.status, items(&partly.json()["objects"]).len()),
        (Some(1), 1)
    );

    let dir = stand_in("");
    for source in ["zfs:-r", "zfs:a;b", "zfs:/"] {
        ask(&dir, source).refused("not the name of a dataset");
    }
    assert!(!dir.path().join("calls").exists());
}

#[test]
fn quitting_ends_a_slow_zfs() {
    let dir = stand_in(
        "exec 2>/dev/null; trap 'echo ended >/dev/tty; exit' TERM; echo; while sleep 0.05; do :; done",
    );
    let mut pty = shell_in(dir.path(), "PATH=$PWD $0 zfs:; read line");
    pty.wait_for("1 bytes from zfs")
        .send("q")
        .wait_until(|pty| String::from_utf8_lossy(&pty.raw).contains("ended"));
}

/// Asks as a script does, late enough for the explorer to be on the screen.
const ASKS_FOR_PASSWORD: &str = "sleep 0.3; exec 3<>/dev/tty
    stty -echo <&3; printf 'password %s: ' $(wc -l <calls) >&3; read word <&3; stty echo <&3
    printf 'tank/%s\\tused\\t5\\t-\\n' $word";

#[test]
fn a_question_from_zfs_is_seen_and_answered_at_each_load() {
    let dir = stand_in(ASKS_FOR_PASSWORD);
    let mut pty = shell_in(dir.path(), "PATH=$PWD $0 zfs:");
    pty.wait_for("password 1:")
        .send("first\r")
        .wait_for("tank/first");
    pty.send("r").wait_for("password 2:").send("second\r");
    pty.wait_for("tank/second").send("q");
    assert!(pty.finish().success());
    assert!(pty.is_restored());
    assert!(!pty.screen().contents().contains("second"));
}

#[test]
fn a_command_leaves_the_terminal_to_a_question() {
    let dir = stand_in(ASKS_FOR_PASSWORD);
    let mut pty = shell_in(dir.path(), "PATH=$PWD $0 list zfs:");
    pty.wait_for("password 1:").send("word\r");
    assert!(pty.finish().success());
    assert!(pty.screen().contents().contains("tank/word"));
    assert!(pty.is_restored());
}

#[test]
fn a_fatal_signal_ends_the_child_and_brings_the_echo_back() {
    let waits = "exec 2>/dev/null; trap 'echo ended >gone; exit' TERM; echo $PPID >pid
        stty -echo </dev/tty; echo asking >/dev/tty; while sleep 0.05; do :; done";
    for command in ["list zfs:", "zfs:"] {
        let dir = stand_in(waits);
        let then = "until test -s gone; do sleep 0.05; done; cat gone; read line";
        let mut pty = shell_in(dir.path(), &format!("PATH=$PWD $0 {command}; {then}"));
        pty.wait_for("asking");
        kill_process(pid_in(&dir.path().join("pid")), Signal::TERM).unwrap();
        assert!(pty.wait_for("ended").is_restored(), "{command}");
    }
}

/// A daemon of our own, with one pool.
struct RealPool {
    daemon: Child,
    dir: TempDir,
}

const POOL: &str = "snaptreetest";

fn zfs_answers() -> bool {
    Command::new("zfs")
        .arg("list")
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .status()
        .is_ok_and(|status| status.success())
}

impl RealPool {
    fn start() -> Option<Self> {
        let can_run = is_installed("zfs-fuse")
            && rustix::process::geteuid().is_root()
            && Path::new("/dev/fuse").exists();
        // There is one daemon to a machine, and somebody else's pools are not ours to test on.
        if !have(can_run, "zfs-fuse, root and /dev/fuse")
            || !have(!zfs_answers(), "a machine on which no ZFS is running")
        {
            return None;
        }
        let daemon = Command::new("zfs-fuse")
            .args(["--no-daemon", "--no-kstat-mount"])
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn();
        let mut pool = Self {
            daemon: daemon.unwrap(),
            dir: TempDir::new().unwrap(),
        };
        while !zfs_answers() {
            assert_eq!(pool.daemon.try_wait().unwrap(), None, "zfs-fuse has ended");
            std::thread::sleep(Duration::from_millis(100));
        }
        sh(
            pool.dir.path(),
            &format!(
                "truncate -s 128M disk; zpool create -o cachefile=none -m $PWD/mnt {POOL} $PWD/disk"
            ),
        );
        Some(pool)
    }
}

impl Drop for RealPool {
    fn drop(&mut self) {
        if let Ok(None) = self.daemon.try_wait() {
            // Just after its last use, a pool counts as busy for a moment.
            let destroy = || {
                Command::new("zpool")
                    .args(["destroy", "-f", POOL])
                    .stderr(Stdio::null())
                    .status()
            };
            for _ in (0..20).take_while(|_| destroy().is_ok_and(|status| !status.success())) {
                std::thread::sleep(Duration::from_millis(100));
            }
            _ = kill_process(Pid::from_child(&self.daemon), Signal::TERM);
            _ = self.daemon.wait();
        }
    }
}

#[test]
fn a_real_pool_reads_as_zfs_reports_it() {
    let Some(pool) = RealPool::start() else {
        return;
    };
    let dir = pool.dir.path();
    sh(
        dir,
        &format!(
            "zfs create {POOL}/a; head -c 1M /dev/urandom >mnt/a/f; zfs snapshot {POOL}/a@one; zfs snapshot {POOL}/a@two
             rm mnt/a/f; zfs snapshot {POOL}/a@three; zfs create {POOL}/b; zfs snapshot {POOL}/b@base; zfs clone {POOL}/b@base '{POOL}/my clone'"
        ),
    );
    let listed = run_in(dir, &["list", "zfs:", "--json"]).json();
    let object = |name: &str| {
        items(&listed["objects"])
            .iter()
            .find(|object| object["id"] == format!("{POOL}/{name}"))
            .unwrap()
    };
    let real = |property: &str, name: &str| -> Value {
        sh(
            dir,
            &format!("zfs get -Hp -o value {property} {POOL}/{name}"),
        )
        .parse()
        .unwrap()
    };
    assert_eq!(
        [&object("a@two")["parent"], &object("my clone")["parent"]],
        [&object("a@one")["id"], &object("b@base")["id"]]
    );
    assert_eq!(
        [&object("a@one")["size"], &object("a@one")["exclusive"]],
        [&real("referenced", "a@one"), &real("used", "a@one")]
    );

    let all = run_in(
        dir,
        &["reclaim", &format!("zfs:{POOL}/a"), "one..three", "--json"],
    )
    .json();
    assert_eq!(all["bytes"], real("usedbysnapshots", "a"));
    assert!(
        all["bytes"].as_u64() > Some(1 << 20) && all["sum_of_exclusive"].as_u64() < Some(1 << 20)
    );
    // This ZFS has no `written@`, so the bounds stay. It has dedup, and no `.zfs`.
    sh(dir, &format!("zfs set dedup=on {POOL}/a"));
    let some = run_in(
        dir,
        &["reclaim", "zfs:", &format!("{POOL}/a@one..two"), "--json"],
    )
    .json();
    let notes = some["notes"].to_string();
    assert!(
        notes.contains("with dedup") && !notes.contains("did not tell"),
        "{some}"
    );
    assert!(
        !notes.contains("failed") && some["bytes"].is_null(),
        "{some}"
    );
    run_in(dir, &["ls", "zfs:", &format!("{POOL}/a@one")]).refused("has no .zfs/snapshot");
    run_in(dir, &["list", &format!("zfs:{POOL}/nothing")]).refused("no such dataset");

    sh(
        dir,
        &format!(
            "zfs snapshot '{POOL}/a@-r f'; zfs snapshot {POOL}/a@held; zfs hold keep {POOL}/a@held; zfs snapshot {POOL}/a@new"
        ),
    );
    let before = real("usedbysnapshots", "a").as_u64().unwrap();
    let list = "zfs list -H -t snapshot -o name";
    let plan = crate::plan::carry_out(dir, &["zfs:"], &["--keep-last", "1"], list);
    assert_eq!(items(&plan["remove"]).len(), 4);
    let freed = before - real("usedbysnapshots", "a").as_u64().unwrap();
    assert!(
        plan["at_least"].as_u64() <= Some(freed) && Some(freed) <= plan["at_most"].as_u64(),
        "{freed} for {plan}"
    );

    // The next incremental transfer still works after a plan.
    sh(
        dir,
        &format!(
            "zfs send {POOL}/a@new | zfs receive {POOL}/replica
             zfs snapshot {POOL}/a@newer; zfs snapshot {POOL}/a@newest"
        ),
    );
    let plan = crate::plan::carry_out(dir, &["zfs:"], &["--keep-last", "1"], list);
    assert_eq!(plan["remove"], json!([format!("{POOL}/a@newer")]));
    sh(
        dir,
        &format!("zfs send -i new {POOL}/a@newest | zfs receive -F {POOL}/replica"),
    );
}
