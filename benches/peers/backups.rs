//! The inputs that real tools make from a tree of files which changes each night.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use fastrand::Rng;

use crate::inputs::{cached, sh};
use crate::sealing::{History, Sealer};

/// The password of every restic repository here.
pub(crate) const RESTIC_ENV: &str = "RESTIC_PASSWORD=benchmark";

fn night(number: u32) -> String {
    let time = jiff::Timestamp::from_second(1_704_074_400 + i64::from(number) * 86_400);
    time.unwrap().strftime("%Y-%m-%d %H:%M:%S").to_string()
}

fn path_of(top: &Path, file: u32, per_directory: u32) -> PathBuf {
    let directory = file / per_directory;
    let folder = top.join(format!("group{}/folder{directory}", directory / 20));
    fs::create_dir_all(&folder).unwrap();
    folder.join(format!("file{file:07}.dat"))
}

/// Unmounts, however the making of an image ends.
struct Mount(PathBuf);

impl Drop for Mount {
    fn drop(&mut self) {
        _ = Command::new("umount").arg(&self.0).status();
    }
}

/// 40 nights in snapper's layout. Half of the files are inline, and 1% change each night, in runs
/// of ten neighbours. It needs root.
pub(crate) fn btrfs(files: u32) -> PathBuf {
    cached(&format!("btrfs-{files}"), |path, rng| {
        let dir = path.parent().unwrap();
        sh(
            dir,
            "truncate -s 1G input; mkfs.btrfs -q -m single input; mkdir m; mount -o loop,noatime input m",
        );
        let Mount(top) = &Mount(dir.join("m"));
        sh(
            top,
            "btrfs -q subvolume create @; btrfs -q subvolume create @snapshots",
        );
        let path = |file| path_of(&top.join("@"), file, 100);
        let write = |file, rng: &mut Rng| {
            let len = match rng.u8(..100) {
                0..30 => 60,
                30..50 => 200,
                50..93 => 4096,
                93..99 => 8192,
                _ => 65_536,
            };
            _ = fs::remove_file(path(file));
            fs::write(path(file), vec![rng.u8(..); len]).unwrap();
        };
        (0..files).for_each(|file| write(file, rng));
        for number in 1..=40 {
            let info = format!(
                "<snapshot><date>{}</date><cleanup>timeline</cleanup></snapshot>",
                night(number)
            );
            sh(
                top,
                &format!(
                    "cd @snapshots; mkdir {number}; echo '{info}' > {number}/info.xml; btrfs -q subvolume snapshot -r ../@ {number}/snapshot"
                ),
            );
            for _ in 0..files / 1000 {
                let first = rng.u32(..files - 10);
                for file in first..first + 10 {
                    match rng.bool() {
                        true => write(file, rng),
                        false => File::options()
                            .write(true)
                            .open(path(file))
                            .unwrap()
                            .write_all_at(b"changed", 30)
                            .unwrap(),
                    }
                }
            }
        }
    })
}

/// 20,000 files, 50 to a directory. Each night rewrites 1% of them and adds 0.2%.
pub(crate) fn restic(snapshots: u32) -> PathBuf {
    restic_with(&format!("restic-{snapshots}"), snapshots, 50)
}

/// The same for 30 nights, with all files in one directory, so that no tree is shared.
pub(crate) fn flat_restic() -> PathBuf {
    restic_with("restic-flat", 30, u32::MAX)
}

fn restic_with(name: &str, snapshots: u32, per_directory: u32) -> PathBuf {
    cached(name, |path, rng| {
        let dir = path.parent().unwrap();
        let restic = |args: &str| {
            sh(
                dir,
                &format!("{RESTIC_ENV} restic --quiet --no-cache --repo input {args} >/dev/null"),
            )
        };
        restic("init --repository-version 2");
        let mut files = 0;
        for number in 0..snapshots {
            let rewritten = Vec::from_iter((0..files / 100).map(|_| rng.u32(..files)));
            let added = files..if number == 0 { 20_000 } else { files + 40 };
            files = added.end;
            for file in rewritten.into_iter().chain(added) {
                let text = String::from_iter((0..rng.usize(16..2600)).map(|_| rng.digit(16)));
                fs::write(path_of(&dir.join("data"), file, per_directory), text).unwrap();
            }
            restic(&format!(
                "backup --host host --time '{}' data",
                night(number)
            ));
        }
        sh(dir, "rm -r data");
    })
}

/// Two histories of just over 20 million blobs. With small files, every eleventh blob is a tree.
pub(crate) const LARGE_HISTORIES: [(&str, History); 2] = [
    (
        "small",
        History {
            directories: 1_530_000,
            files_in_a_directory: 10,
            blobs_in_a_file: 1,
            nights: 30,
            changed: 10_000,
        },
    ),
    (
        "large",
        History {
            directories: 8_600,
            files_in_a_directory: 20,
            blobs_in_a_file: 100,
            nights: 30,
            changed: 50,
        },
    ),
];

/// A repository that restic has set up and we have filled. Returns it with the number of its blobs.
pub(crate) fn made_up_restic(shape: &str, history: History) -> (PathBuf, usize) {
    let repo = cached(&format!("restic-{shape}-files"), |path, rng| {
        let dir = path.parent().unwrap();
        let restic = format!("{RESTIC_ENV} restic --quiet --no-cache --repo input");
        sh(
            dir,
            &format!(
                "{restic} init --repository-version 2 >/dev/null; {restic} cat masterkey >key"
            ),
        );
        let sealer = Sealer::new(path, &fs::read_to_string(dir.join("key")).unwrap());
        fs::write(dir.join("blobs"), history.write(&sealer, rng).to_string()).unwrap();
    });
    let blobs = fs::read_to_string(repo.with_file_name("blobs")).unwrap();
    (repo, blobs.parse().unwrap())
}
