//! `cat`: every way in which a format stores bytes, and what becomes of wrong ones.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::process::Output;

use tempfile::TempDir;

use crate::cases::{Case, items};
use crate::restic::{RESTIC, quick_repository};
use crate::support::btrfs::Mounted;
use crate::support::tools::{have, is_installed, sh};
use crate::support::{command, run_in};
use crate::terminal::shell_in;

/// Files with every kind of extent, in the directory `$D`. Each is written out before it is changed.
const EXTENTS: &str = "
    cd $D
    poke() { sync $1; printf $3 | dd of=$1 bs=1 seek=$2 conv=notrunc status=none; }
    : > empty; seq 20 > inline; seq 500 > packed-inline; seq 400000 > text
    head -c 2500001 /dev/urandom > noise
    seq 400000 > patched; poke patched 1048570 across-a-window; poke patched 70000 early
    truncate -s 5M sparse; poke sparse 3000000 island
    fallocate -l 2M preallocated; poke preallocated 1500000 written
    seq 400000 > punched; sync punched; fallocate --punch-hole -o 8192 -l 1100000 punched
    seq 400000 > cut; sync cut; truncate -s 200001 cut
    seq 20 > grown; sync grown; truncate -s 9000 grown
    sync noise; cp --reflink=always noise reflinked; poke reflinked 5000 changed";

fn cat(dir: &Path, source: &str, id: &str, path: &str) -> Output {
    let mut cat = command(dir, &["cat", source, id, path]);
    cat.env("RESTIC_PASSWORD_FILE", "password")
        .output()
        .unwrap()
}

#[track_caller]
fn gives(output: &Output, bytes: &[u8]) {
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert_eq!((output.status.code(), &*stderr), (Some(0), ""));
    assert!(output.stdout == bytes);
}

/// Status 2 with these words, after nothing but a start of the right bytes.
#[track_caller]
fn ends_early(output: &Output, right: &[u8], words: &str) {
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(2) && stderr.contains(words),
        "{stderr}"
    );
    assert!(right.starts_with(&output.stdout) && output.stdout.len() < right.len());
}

/// Changes one byte of the first place in a file that has this text, or of every one.
fn spoil(path: &Path, text: &[u8], places: usize) {
    let bytes = fs::read(path).unwrap();
    let found = Vec::from_iter(memchr::memmem::find_iter(&bytes, text).take(places));
    assert!(!found.is_empty());
    let file = File::options().write(true).open(path).unwrap();
    for at in found {
        file.write_all_at(b"#", at as u64).unwrap();
    }
}

#[test]
fn btrfs_gives_the_bytes_that_the_kernel_gives() {
    for (members, mkfs, options) in [
        (1, "--csum crc32c", "compress=no"),
        (1, "--csum xxhash -d dup", "compress-force=zlib"),
        (2, "--csum sha256 -d raid0 -m raid1", "compress-force=lzo"),
        (
            2,
            "--csum blake2 -d raid1 -O ^no-holes",
            "compress-force=zstd",
        ),
        (4, "-d raid10 -m raid10", "compress=no"),
    ] {
        let Some(mounted) = Mounted::new(members, mkfs, options) else {
            return;
        };
        mounted.sh(&format!("D=m; {EXTENTS}; btrfs -q filesystem sync ."));
        for name in mounted.sh("ls m").lines() {
            println!("{mkfs} {options}: {name}");
            let right = fs::read(mounted.path().join("m").join(name)).unwrap();
            gives(&cat(mounted.path(), "m", "0/5", name), &right);
        }
    }
}

#[test]
fn btrfs_takes_a_bad_sector_from_another_copy_or_stops_there() {
    let Some(mounted) = Mounted::new(1, "-d dup", "compress=no") else {
        return;
    };
    let dir = mounted.path();
    mounted.sh("seq 400000 > right; cp right m/f; touch m/unsummed; chattr +C m/unsummed; seq -f x%g 9000 >> m/unsummed; umount m");
    let right = fs::read(dir.join("right")).unwrap();
    spoil(&dir.join("0.img"), b"\n300000\n", 1);
    gives(&cat(dir, "0.img", "0/5", "f"), &right);
    spoil(&dir.join("0.img"), b"\n300000\n", 1);
    ends_early(&cat(dir, "0.img", "0/5", "f"), &right, "fails its checksum");

    let ran = run_in(dir, &["cat", "0.img", "0/5", "unsummed"]);
    assert_eq!(ran.answered(), mounted.sh("seq -f x%g 9000"));
    assert!(ran.stderr.contains("could not be checked"), "{ran:?}");
}

#[test]
fn btrfs_data_out_of_reach_is_refused_before_the_first_byte() {
    for (mkfs, source, words) in [
        ("-d raid5 -m raid1", "m", "RAID5"),
        ("-d raid0 -m raid1", "0.img", "devid 2"),
    ] {
        let Some(mounted) = Mounted::new(2, mkfs, "compress=no") else {
            return;
        };
        mounted.sh("seq 400000 > m/large; seq 9 > m/small; btrfs -q filesystem sync m");
        run_in(mounted.path(), &["cat", source, "0/5", "large"]).refused(words);
        gives(
            &cat(mounted.path(), source, "0/5", "small"),
            mounted.sh("seq 9").as_bytes(),
        );
    }
}

#[test]
fn ostree_checks_the_checksum_in_every_mode() {
    if !have(is_installed("ostree"), "ostree") {
        return;
    }
    for mode in ["archive", "bare", "bare-user", "bare-user-only"] {
        let temporary = TempDir::new().unwrap();
        let dir = temporary.path();
        sh(
            dir,
            "mkdir tree; seq 400000 > tree/large; seq 100 > tree/small; : > tree/empty; ln -s small tree/link",
        );
        // Attributes are a part of the checksum. Long ones need wider offsets.
        let flags = rustix::fs::XattrFlags::empty();
        for (name, len) in [("user.b", 300), ("user.a", 5)] {
            _ = rustix::fs::setxattr(dir.join("tree/large"), name, &vec![b'x'; len], flags);
        }
        let script = format!(
            "ostree --repo=repo init --mode={mode}; ostree --repo=repo config set core.min-free-space-percent 0
             ostree --repo=repo commit --fsync=false -b main --tree=dir=tree"
        );
        sh(dir, &script);
        for name in ["large", "small", "empty"] {
            println!("{mode}: {name}");
            gives(
                &cat(dir, "repo", "ref:main", name),
                &fs::read(dir.join("tree").join(name)).unwrap(),
            );
        }
        run_in(dir, &["cat", "repo", "ref:main", "link"]).refused("symbolic link to small");
        run_in(dir, &["cat", "repo", "ref:main", "link/x"]).refused("nothing is at /link/x");
        run_in(dir, &["cat", "repo", "ref:main", "/"]).refused("/ is a directory");

        let listed = sh(dir, "ostree --repo=repo ls -C main /small");
        let checksum = listed.split_whitespace().nth(4).unwrap();
        let object = sh(
            dir,
            &format!("ls repo/objects/{}/{}.*", &checksum[..2], &checksum[2..]),
        );
        let file = File::options()
            .write(true)
            .open(dir.join(object.trim()))
            .unwrap();
        file.write_all_at(b"#", file.metadata().unwrap().len() - 20)
            .unwrap();
        run_in(dir, &["cat", "repo", "ref:main", "small"]).refused("damaged");
    }
}

#[test]
fn restic_stops_at_a_blob_that_is_damaged() {
    let Some(case) = quick_repository("restic/v2-nightly") else {
        return;
    };
    let dir = case.dir.path();
    let mut right = vec![0; 12 << 20];
    fastrand::Rng::with_seed(0).fill(&mut right[..9 << 20]);
    fs::write(dir.join("large"), &right).unwrap();
    sh(
        dir,
        &format!(
            "rm -rf repo/data/*/* repo/index/* repo/snapshots/*; {RESTIC} --repo repo backup large"
        ),
    );
    let id = sh(dir, "ls repo/snapshots");
    gives(&cat(dir, "repo", id.trim(), "large"), &right);

    sh(
        dir,
        "pack=$(ls -S repo/data/*/* | head -1); chmod u+w $pack; printf '####' | dd of=$pack bs=1 seek=3000000 conv=notrunc status=none",
    );
    ends_early(
        &cat(dir, "repo", id.trim(), "large"),
        &right,
        "its tag is wrong",
    );
}

/// The digests in the index are Obnam's own, so a file that passes them has the bytes that it saved.
#[test]
fn obnam_checks_chunks_against_its_index_or_says_that_it_cannot() {
    let case = Case::unpack("obnam/two-clients");
    let dir = case.dir.path();
    let listed = &items(&case.expected["ls"])[0];
    let id = listed["id"].as_str().unwrap();
    let mut largest = ("", Vec::new());
    for entry in items(&listed["entries"])
        .iter()
        .filter(|entry| entry["type"] == "file")
    {
        let path = entry["path"].as_str().unwrap();
        let output = cat(dir, "repo", id, path);
        assert_eq!(
            (output.status.code(), &output.stderr[..]),
            (Some(0), &b""[..])
        );
        assert_eq!(entry["size"], output.stdout.len());
        if output.stdout.len() > largest.1.len() {
            largest = (path, output.stdout);
        }
    }
    let (path, right) = largest;
    for bag in sh(dir, "find repo/chunk-store -name '*.bag'").lines() {
        if memchr::memmem::find(&fs::read(dir.join(bag)).unwrap(), &right[..64]).is_some() {
            spoil(&dir.join(bag), &right[..64], usize::MAX);
        }
    }
    ends_early(
        &cat(dir, "repo", id, path),
        &right,
        "does not match its digest",
    );
    sh(dir, "rm -r repo/chunk-indexes");
    assert!(
        String::from_utf8_lossy(&cat(dir, "repo", id, path).stderr)
            .contains("could not be checked")
    );
}

#[test]
fn a_terminal_gets_text_and_nothing_else() {
    let dir = TempDir::new().unwrap();
    let script = "for f in Documents/budget.csv Documents/flat/inventory.pdf; do
        $0 cat demo:backups laptop:/home/me /home/me/$f; echo status $?; done";
    let mut shell = shell_in(dir.path(), script);
    shell
        .wait_for("0,rent,840")
        .wait_for("status 0")
        .wait_for("is no text")
        .wait_for("status 2");
}
