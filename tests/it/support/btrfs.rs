//! A btrfs of the test's own.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use super::tools::{LoopDevice, have, is_installed, sh, system_allows};
use super::{finish, run_in};

/// A new filesystem on the images `0.img` and so on, which is mounted on `m` while this lives.
pub(crate) struct Mounted {
    pub(crate) devices: Vec<LoopDevice>,
    dir: TempDir,
}

impl Mounted {
    pub(crate) fn new(members: usize, mkfs: &str, options: &str) -> Option<Self> {
        have(is_installed("mkfs.btrfs"), "btrfs-progs").then_some(())?;
        let dir = TempDir::new().unwrap();
        let attach = |n| {
            sh(dir.path(), &format!("truncate -s 300M {n}.img"));
            LoopDevice::on(&dir.path().join(format!("{n}.img")))
        };
        let devices: Vec<_> = (0..members).map(attach).collect::<Option<_>>()?;
        let mounted = Self { devices, dir };
        let names = Vec::from_iter(mounted.devices.iter().map(|device| &*device.0));
        mounted.sh(&format!(
            "mkdir m; mkfs.btrfs -q {mkfs} {}",
            names.join(" ")
        ));
        let options = format!("noatime,{options},device={}", names.join(",device="));
        let mut mount = Command::new("mount");
        mount
            .args(["-t", "btrfs", "-o", &options, names[0], "m"])
            .current_dir(mounted.path());
        let ran = finish(&mut mount, None);
        system_allows(
            ran.status == Some(0),
            &format!("to mount btrfs: {}", ran.stderr),
        )
        .then_some(mounted)
    }

    pub(crate) fn path(&self) -> &Path {
        self.dir.path()
    }

    #[track_caller]
    pub(crate) fn sh(&self, script: &str) -> String {
        sh(self.path(), script)
    }

    #[track_caller]
    pub(crate) fn ask(&self, args: &[&str]) -> Value {
        let ran = run_in(self.path(), &[args, &["--json"]].concat());
        ran.answered();
        ran.json()
    }

    /// By qgroup: its referenced and its exclusive bytes. `1/N` is the Nth of the sets.
    pub(crate) fn qgroups(&self, sets: &[Vec<String>]) -> BTreeMap<String, [u64; 2]> {
        let mut script = "btrfs quota enable m; btrfs quota rescan -W m\n".to_owned();
        for (n, set) in sets.iter().enumerate() {
            _ = writeln!(script, "btrfs qgroup create 1/{n} m");
            set.iter().for_each(|id| {
                _ = writeln!(
                    script,
                    "btrfs qgroup assign --no-rescan {id} 1/{n} m || true"
                )
            });
        }
        self.sh(&(script + "btrfs quota rescan -w m; btrfs filesystem sync m"));
        let row = |line: &str| {
            let cells = Vec::from_iter(line.split_whitespace());
            Some((
                cells[0].into(),
                [cells[1].parse().ok()?, cells[2].parse().ok()?],
            ))
        };
        self.sh("btrfs qgroup show --raw m")
            .lines()
            .filter_map(row)
            .collect()
    }
}

impl Drop for Mounted {
    fn drop(&mut self) {
        for point in ["inner", "m"] {
            _ = Command::new("umount").arg(self.path().join(point)).output();
        }
    }
}
