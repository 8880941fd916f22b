//! The inputs, made once and kept under `target`.

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use fastrand::Rng;

use crate::make::{ObnamDir, gvfs_store, obnam_repo, sssd_file};

pub(crate) const SHAPES: [&str; 4] = ["chain", "star", "forest", "comb"];
const DAY: u32 = 86_400;

/// Calls `make` with a path to fill, unless an earlier run has.
pub(crate) fn cached(name: &str, make: impl FnOnce(&Path, &mut Rng)) -> PathBuf {
    let dir = Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join("peers")
        .join(name);
    if !dir.join("done").exists() {
        eprintln!("making {name}");
        _ = fs::remove_dir_all(&dir);
        fs::create_dir_all(&dir).unwrap();
        make(&dir.join("input"), &mut Rng::with_seed(1));
        fs::write(dir.join("done"), "").unwrap();
    }
    dir.join("input")
}

pub(crate) fn sh(dir: &Path, script: &str) {
    assert!(
        Command::new("sh")
            .args(["-ec", script])
            .current_dir(dir)
            .status()
            .unwrap()
            .success(),
        "{script}"
    );
}

/// One deep chain; one parent of all; a year of dailies for each volume; a fork at every step.
pub(crate) fn sssd(shape: &str, slots: u16) -> PathBuf {
    cached(&format!("sssd-{shape}-{slots}"), |path, rng| {
        let mut times = vec![1_000_000_000];
        let records = (1..slots).map(|id| {
            let parent = match shape {
                "star" => (id - 1).min(1),
                "forest" if id % 365 == 1 => 0,
                "comb" if id > 1 => (id - 2) | 1,
                _ => id - 1,
            };
            let is_volume = id == slots - 1 || shape == "forest" && id % 365 == 0;
            let gap = if matches!(shape, "star" | "forest") || id % 4 == 0 {
                DAY + rng.u32(..1400) - 700
            } else {
                3600
            };
            times.push(times[usize::from(parent)] + gap);
            let size = rng.u32(1 << 20..);
            (
                times[usize::from(id)],
                if is_volume { 0 } else { 0x8000 },
                parent,
                size,
                rng.u32(..size),
            )
        });
        fs::write(path, sssd_file(records)).unwrap();
    })
}

/// `zfs list -p` of datasets with a snapshot every six hours, named as sanoid names them.
pub(crate) fn zfs(datasets: u32, objects_each: u32) -> PathBuf {
    cached(&format!("zfs-{datasets}-{objects_each}"), |path, rng| {
        let mut text = format!(
            "{:64}  {:>10}  {:>9}  {:>12}  {:>14}  {:>12}\n",
            "NAME", "CREATION", "CREATETXG", "USED", "REFER", "WRITTEN"
        );
        for dataset in 0..datasets {
            let size = rng.u64(1 << 30..1 << 38);
            for nth in 0..objects_each {
                let time = 1_100_000_000 + i64::from(nth) * 21_600 + rng.i64(0..90);
                let stamp = jiff::Timestamp::from_second(time)
                    .unwrap()
                    .strftime("%Y-%m-%d_%H:%M:%S");
                let suffix = if nth == 0 {
                    String::new()
                } else {
                    format!(
                        "@autosnap_{stamp}_{}",
                        if nth % 4 == 1 { "daily" } else { "hourly" }
                    )
                };
                let (name, written) = (
                    format!("tank/vm/disk{dataset:05}{suffix}"),
                    if nth == 1 { size } else { rng.u64(..1 << 26) },
                );
                _ = writeln!(
                    text,
                    "{name:64}  {time:10}  {:9}  {:12}  {size:14}  {written:12}",
                    dataset * objects_each + nth + 1,
                    written / 9
                );
            }
        }
        fs::write(path, text).unwrap();
    })
}

/// An export of ncdu with this many entries, a thousand to a directory.
pub(crate) fn ncdu(entries: u32) -> PathBuf {
    cached(&format!("ncdu-{entries}"), |path, rng| {
        let mut text =
            String::from(r#"[1,2,{"progname":"ncdu"},[{"name":"/top"},[{"name":"first"}"#);
        for entry in 2..entries {
            let size = rng.u32(..1 << 26);
            _ = match entry % 1000 {
                0 => writeln!(text, r#"],[{{"name":"dir{entry}"}}"#),
                _ => writeln!(
                    text,
                    r#",{{"name":"file{entry:07}","asize":{size},"dsize":{size}}}"#
                ),
            };
        }
        fs::write(path, text + "]]]").unwrap();
    })
}

/// 10,000 files, 50 to a directory. Each commit rewrites 1% of them and adds 0.1%.
pub(crate) fn ostree(commits: u32) -> PathBuf {
    cached(&format!("ostree-{commits}"), |path, rng| {
        let (dir, mut files) = (path.parent().unwrap(), 10_000);
        sh(
            dir,
            "ostree --repo=input init --mode=archive; ostree --repo=input config set core.min-free-space-percent 0",
        );
        for commit in 0..commits {
            let changed: Vec<u32> = if commit == 0 {
                (0..files).collect()
            } else {
                (0..100)
                    .map(|_| rng.u32(..files))
                    .chain(files..files + 10)
                    .collect()
            };
            files += if commit == 0 { 0 } else { 10 };
            for file in changed {
                let folder = dir.join(format!(
                    "layer/usr/group{}/package{}",
                    file / 1000,
                    file / 50
                ));
                fs::create_dir_all(&folder).unwrap();
                fs::write(
                    folder.join(format!("file{file:07}.dat")),
                    String::from_iter((0..rng.usize(16..2600)).map(|_| rng.digit(16))),
                )
                .unwrap();
            }
            let (base, time) = (
                if commit == 0 { "" } else { "--base=main" },
                1_704_074_400 + commit * DAY,
            );
            sh(
                dir,
                &format!(
                    "ostree --repo=input commit -b main -s 'Build {commit}' --timestamp=@{time} --fsync=false --no-xattrs {base} --tree=dir=layer >/dev/null; rm -r layer"
                ),
            );
        }
    })
}

/// Fully mapped, with 64 scattered writes after each snapshot. The rest of the file is holes.
pub(crate) fn qcow2(gib: u64, snapshots: u32) -> PathBuf {
    cached(&format!("qcow2-written-{gib}-{snapshots}"), |path, rng| {
        let dir = path.parent().unwrap();
        sh(
            dir,
            &format!("qemu-img create -q -f qcow2 -o preallocation=metadata input {gib}G"),
        );
        for night in 0..snapshots {
            let mut script =
                format!("qemu-img snapshot -c night{night} input; qemu-io -t unsafe input");
            for _ in 0..64 {
                _ = write!(
                    script,
                    " -c 'write -q -P 7 {}k {}k'",
                    64 * rng.u64(..(gib << 14) - 64),
                    64 << rng.choice([0, 0, 1, 2, 3, 4]).unwrap()
                );
            }
            sh(dir, &script);
        }
        // A hole at its end does not lengthen a file.
        sh(dir, "truncate -s +1G input");
    })
}

/// Nightly snapshots of the origin, with a clone of every tenth.
pub(crate) fn pointers(snapshots: u32) -> PathBuf {
    cached(&format!("pointers-{snapshots}"), |path, rng| {
        let mut text = String::from("versioned-pointers\nvolume 1000000 x 65536\n");
        for tag in 0..snapshots {
            let (first, of) = (
                rng.u32(..999_990),
                if tag % 10 == 9 {
                    (tag - 1).to_string()
                } else {
                    "origin".into()
                },
            );
            let target = if tag % 10 == 9 {
                tag.to_string()
            } else {
                "origin".into()
            };
            _ = writeln!(
                text,
                "at {}\nsnapshot {tag} of {of}\nwrite {target} {first}-{} {tag}",
                u64::from(tag) * u64::from(DAY),
                first + 7
            );
        }
        fs::write(path, text).unwrap();
    })
}

/// 10,000 files in 200 directories. Each generation rewrites one file in each of 20 of them.
pub(crate) fn obnam(generations: usize) -> PathBuf {
    cached(&format!("obnam-{generations}"), |path, rng| {
        let dir = |dir: usize| ObnamDir {
            files: (0..50)
                .map(|file| (format!("file{file}"), 50 * dir + file))
                .collect(),
            ..ObnamDir::default()
        };
        let mut dirs: Vec<_> = (0..200).map(dir).collect();
        let mut root = ObnamDir {
            subdirs: (0..200).map(|dir| (format!("dir{dir}"), dir)).collect(),
            ..ObnamDir::default()
        };
        let (mut roots, mut chunks) = (Vec::new(), 10_000..);
        for _ in 0..generations {
            for chunk in chunks.by_ref().take(20) {
                let subdir = &mut root.subdirs[rng.usize(..200)].1;
                let mut changed = dirs[std::mem::replace(subdir, dirs.len())].clone();
                changed.files[rng.usize(..50)].1 = chunk;
                dirs.push(changed);
            }
            roots.push(dirs.len());
            dirs.push(root.clone());
        }
        obnam_repo(path, "client", &dirs, &roots);
    })
}

/// A journal that sets a key on one of 10,000 paths with each entry.
pub(crate) fn gvfs(entries: u32) -> PathBuf {
    let dir = cached(&format!("gvfs-{entries}"), |path, rng| {
        let entry = |n: u32| {
            (
                0,
                vec![
                    format!("/dir{}/file{}", rng.u8(..100), rng.u8(..100)),
                    "page".into(),
                    n.to_string(),
                ],
            )
        };
        fs::create_dir(path).unwrap();
        gvfs_store(path, &Vec::from_iter((0..entries).map(entry)));
    });
    dir.join("home")
}
