//! btrfs against the kernel's own figures, on small images that each test makes and mounts.

use std::fmt::Write;
use std::os::unix::fs::FileExt;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use fastrand::Rng;
use serde_json::{Value, json};

use crate::bad_input::ask_everything;
use crate::cases::{Case, items};
use crate::support::btrfs::Mounted;
use crate::support::spoil::Spoilable;
use crate::support::{BINARY, finish, run_in};
use crate::terminal::shell_in;

/// Writes, reflinks, snapshots, clones and deletions, in the mount point.
fn history(rng: &mut Rng) -> String {
    let mut script = "cd m; btrfs -q subvolume create v; mkdir v/a v/a/b v/c
        for n in $(seq 300); do echo $n > v/a/b/small$n; done; for n in 0 1 2 3; do seq 9000 > v/c/$n; done\n"
        .to_owned();
    let mut volumes = vec!["v".to_owned()];
    let mut snapshots: Vec<String> = Vec::new();
    for step in 0..90 {
        let mut file = || format!("{}/c/{}", rng.choice(&volumes).unwrap(), rng.u8(..6));
        let [one, other] = [file(), file()];
        let volume = rng.choice(&volumes).unwrap().clone();
        _ = match rng.u8(..14) {
            0..4 => writeln!(
                script,
                "seq {step} 99999 | dd of={one} bs=4k iflag=fullblock count={} seek={} conv=notrunc,fsync status=none",
                rng.u8(1..40),
                rng.u8(..40)
            ),
            4 => writeln!(
                script,
                "cp --reflink=always {one} {other} 2>/dev/null || true"
            ),
            5 => writeln!(script, "rm -f {one} {volume}/a/b/small{}?", rng.u8(1..30)),
            6 => writeln!(script, "fallocate -l {}k {one}", rng.u16(1..900)),
            7 => writeln!(
                script,
                "truncate -s {} {one}; echo {step} >> {volume}/a/b/small7",
                rng.u32(..99_999)
            ),
            8 if !snapshots.is_empty() => {
                volumes.push(format!("clone{step}"));
                writeln!(
                    script,
                    "btrfs -q subvolume snapshot {} clone{step}",
                    rng.choice(&snapshots).unwrap()
                )
            }
            9 if snapshots.len() > 3 => {
                writeln!(
                    script,
                    "btrfs -q subvolume delete {}",
                    snapshots.remove(rng.usize(..snapshots.len()))
                )
            }
            _ => {
                snapshots.push(format!("s{step}"));
                writeln!(script, "btrfs -q subvolume snapshot -r {volume} s{step}")
            }
        };
    }
    // A sync wakes the cleaner.
    script + "btrfs filesystem sync .; btrfs subvolume sync .; btrfs filesystem sync ."
}

fn agrees_with_qgroups(seed: u64, members: usize, mkfs: &str, options: &str) -> Option<Mounted> {
    let mounted = Mounted::new(members, mkfs, options)?;
    let mut rng = Rng::with_seed(seed);
    mounted.sh(&history(&mut rng));
    let listed = mounted.ask(&["list", "m/v"]);
    let objects = items(&listed["objects"]);
    let id = |value: &Value| value.as_str().map(String::from);
    let ids = Vec::from_iter(objects.iter().filter_map(|object| id(&object["id"])));
    let with_parent = |object: &Value| {
        [id(&object["id"]), id(&object["parent"])]
            .into_iter()
            .flatten()
            .collect()
    };
    let mut sets: Vec<Vec<String>> = objects.iter().map(with_parent).collect();
    sets.extend((2..10).map(|len| rng.choose_multiple(ids.iter().cloned(), 2 * len)));

    let qgroups = mounted.qgroups(&sets);
    assert!(objects.len() > 10);
    for (n, object) in objects.iter().enumerate() {
        let [size, exclusive] = qgroups[&ids[n]];
        let inherited = id(&object["parent"]).map_or(0, |parent| qgroups[&parent][0]);
        let stored = qgroups[&format!("1/{n}")][0] - inherited;
        assert_eq!(
            json!([object["size"], object["stored"], object["exclusive"]]),
            json!([size, stored, exclusive]),
            "{object}"
        );
    }
    for (n, set) in sets.iter().enumerate().skip(objects.len()) {
        let args = Vec::from_iter(
            ["reclaim", "m"]
                .into_iter()
                .chain(set.iter().map(String::as_str)),
        );
        assert_eq!(
            mounted.ask(&args)["bytes"],
            qgroups[&format!("1/{n}")][1],
            "{set:?}"
        );
    }
    for object in objects
        .iter()
        .filter(|object| object["kind"] == "snapshot")
        .take(4)
    {
        let name = object["name"].as_str().unwrap();
        let entries = mounted.ask(&["ls", "m", name]);
        let line = |entry: &Value| format!("{} {}", entry["path"].as_str().unwrap(), entry["size"]);
        let mut ours = Vec::from_iter(
            items(&entries)
                .iter()
                .filter(|entry| entry["type"] == "file")
                .map(line),
        );
        ours.sort();
        let found = mounted.sh(&format!(
            "find m/{name} -type f -printf '/%P %s\\n' | LC_ALL=C sort"
        ));
        assert_eq!(ours, Vec::from_iter(found.lines()));
    }

    mounted.sh("umount m");
    if members == 1 {
        assert_eq!(
            mounted.ask(&["list", "0.img"])["objects"],
            listed["objects"]
        );
    }
    Some(mounted)
}

#[test]
fn crc32c_with_small_nodes() {
    agrees_with_qgroups(1, 1, "-n 4096", "compress=zlib");
}

#[test]
fn sha256_with_large_nodes() {
    agrees_with_qgroups(2, 1, "--csum sha256 -n 65536 -m single", "compress=lzo");
}

#[test]
fn blake2_on_a_mirror_opens_from_either_member() {
    if let Some(mounted) =
        agrees_with_qgroups(3, 2, "--csum blake2 -m raid1 -d raid0", "compress=zstd")
    {
        assert_eq!(
            mounted.ask(&["list", "0.img"])["objects"],
            mounted.ask(&["list", "1.img"])["objects"]
        );
    }
}

#[test]
fn xxhash_on_stripes_opens_only_when_mounted() {
    if let Some(mounted) =
        agrees_with_qgroups(4, 4, "--csum xxhash -n 4096 -m raid10 -d raid10", "rw")
    {
        run_in(mounted.path(), &["list", "2.img"]).refused("striped as RAID10");
    }
}

#[test]
fn without_its_device_a_mount_point_says_what_to_do() {
    let Some(mounted) = Mounted::new(1, "", "rw") else {
        return;
    };
    mounted.sh(&format!("cp '{BINARY}' snaptree; chmod 755 . snaptree"));
    let run = |wrapper: &str| {
        finish(
            Command::new("sh")
                .args(["-c", &format!("{wrapper} ./snaptree list m")])
                .current_dir(mounted.path()),
            None,
        )
    };
    run("setpriv --reuid=65534 --regid=65534 --clear-groups")
        .refused("permission denied (try sudo)");
    // A container has a /dev of its own.
    run(r#"unshare --mount sh -c 'mount -t tmpfs none /dev && exec "$0" "$@"'"#)
        .refused("run snaptree on the host");
}

#[test]
fn a_filesystem_that_is_being_written_is_read_whole_and_watched() {
    let Some(mounted) = Mounted::new(1, "-n 4096", "rw") else {
        return;
    };
    mounted.sh("cd m; btrfs -q subvolume create v; for n in $(seq 3000); do echo > v/$n; done; btrfs -q subvolume snapshot -r v first");
    let is_done = AtomicBool::new(false);
    let answers = std::thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(Relaxed) {
                mounted.sh("touch m/v/*7; btrfs filesystem sync m");
            }
        });
        let asks = [&["list", "m"][..], &["ls", "m", "v"]].repeat(6);
        let answers = Vec::from_iter(asks.iter().map(|args| run_in(mounted.path(), args)));
        is_done.store(true, Relaxed);
        answers
    });
    for ran in &answers {
        assert!(
            ran.status == Some(0) || ran.stderr.contains("too busy"),
            "{ran:?}"
        );
    }
    assert!(answers.iter().any(|ran| ran.status == Some(0)));

    let mut pty = shell_in(mounted.path(), "exec $0 --watch m");
    pty.wait_for("first");
    mounted.sh("mkdir m/v/deep; btrfs -q subvolume snapshot -r m/v m/v/deep/second");
    pty.wait_for("second").send("q");
    assert!(pty.finish().success());
}

#[test]
fn a_number_finds_snappers_snapshot_and_no_other() {
    let case = Case::unpack("btrfs/snapper-rollback");
    let found = case.json("list", &["--filter", "1"]);
    let names = Vec::from_iter(
        items(&found["objects"])
            .iter()
            .map(|object| &object["name"]),
    );
    assert_eq!(names, ["1 first root filesystem"]);
    assert_eq!(
        case.json("reclaim", &["1", "3..5"])["ids"],
        json!(["0/259", "0/261", "0/262", "0/263"])
    );
    case.run("show", &["0"]).refused("no object");
}

#[test]
fn a_damaged_superblock_gives_way_to_its_copy() {
    let case = Case::unpack("btrfs/snapper-rollback");
    let sound = case.json("list", &[]);
    let image = Spoilable::open(&case.dir.path().join(case.source()));
    image.file.write_all_at(b"x", 65_536 + 300).unwrap();
    let ran = case.run("list", &["--json"]);
    assert!(
        ran.stderr.contains("its copy at offset 67108864"),
        "{ran:?}"
    );
    assert_eq!(
        (ran.status, &ran.json()["objects"]),
        (Some(1), &sound["objects"])
    );
}

#[test]
fn changes_behind_a_right_checksum_are_survived() {
    const NODE: usize = 4096;
    let case = Case::unpack("btrfs/damaged-leaf");
    let image = Spoilable::open(&case.dir.path().join(case.source()));
    let sum = |block: &[u8]| crc32c::crc32c(&block[32..]).to_le_bytes();
    let blocks = Vec::from_iter(
        image
            .pages
            .iter()
            .filter(|(_, page)| page.starts_with(&sum(page))),
    );
    let mut opened = 0;
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        for (start, page) in rng.choose_multiple(&blocks, 4) {
            let used = (40..NODE).filter(|&at| page[at] != 0);
            for at in rng.choose_multiple(used, 3) {
                image.change_near(start + at as u64, &mut rng);
            }
            image
                .file
                .write_all_at(&sum(&image.read(*start, NODE)), *start)
                .unwrap();
        }
        println!("seed {seed}");
        opened += usize::from(ask_everything(case.dir.path(), case.source(), 2, &mut rng));
        image.restore();
    }
    assert!(opened > 20, "few opened, so little was tested");
}
