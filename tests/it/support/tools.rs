//! The real tools that some tests compare with.

use std::io::Write;
use std::path::Path;
use std::process::Command;

use super::finish;

/// `.ci/run` sets it, after installing the tools.
const REQUIRED: &str = "SNAPTREE_REQUIRE_TOOLS";
/// Lets a machine that has the tools, but may not mount, run the other tests under [`REQUIRED`].
const MAY_SKIP_MOUNTS: &str = "SNAPTREE_ALLOW_NO_MOUNTS";

pub(crate) fn is_installed(program: &str) -> bool {
    std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
        .any(|dir| dir.join(program).is_file())
}

fn is_set(variable: &str) -> bool {
    std::env::var_os(variable).is_some()
}

/// Whether a test that needs `what` can run. If not, it fails in CI and says so elsewhere.
pub(crate) fn have(is_there: bool, what: &str) -> bool {
    if !is_there {
        assert!(
            !is_set(REQUIRED),
            "{REQUIRED} is set, and this test needs {what}"
        );
        say_skipped(what);
    }
    is_there
}

/// The same for what no package can give, such as the right to mount.
pub(crate) fn system_allows(is_there: bool, what: &str) -> bool {
    if !is_there {
        assert!(
            !is_set(REQUIRED) || is_set(MAY_SKIP_MOUNTS),
            "{REQUIRED} is set, and this test needs {what}; set {MAY_SKIP_MOUNTS} to skip it"
        );
        say_skipped(what);
    }
    is_there
}

fn say_skipped(what: &str) {
    // The test harness would swallow `eprintln!`.
    let test = std::thread::current();
    let name = test.name().unwrap_or("a test");
    _ = writeln!(std::io::stderr(), "SKIPPED {name}: it needs {what}");
}

/// Runs a shell script that must succeed, and returns what it printed.
#[track_caller]
pub(crate) fn sh(dir: &Path, script: &str) -> String {
    finish(
        Command::new("sh").args(["-ec", script]).current_dir(dir),
        None,
    )
    .answered()
    .to_owned()
}

/// A loop device on a file of the test's own, for as long as this lives.
pub(crate) struct LoopDevice(pub(crate) String);

impl LoopDevice {
    /// `None`, with a word that the test is skipped, where this user cannot set one up.
    pub(crate) fn on(file: &Path) -> Option<Self> {
        let output = Command::new("losetup")
            .args(["--find", "--show"])
            .arg(file)
            .output();
        let device = output.ok().filter(|output| output.status.success());
        system_allows(device.is_some(), "root and loop devices");
        Some(Self(
            String::from_utf8(device?.stdout).unwrap().trim().into(),
        ))
    }
}

impl Drop for LoopDevice {
    fn drop(&mut self) {
        _ = Command::new("losetup").args(["--detach", &self.0]).status();
    }
}

/// Runs a test that mounts, in a process in which `losetup` fails.
#[test]
fn a_test_that_cannot_mount_fails_unless_the_skip_is_allowed() {
    if !have(is_installed("mkfs.btrfs"), "btrfs-progs") {
        return;
    }
    let dir = tempfile::TempDir::new().unwrap();
    sh(
        dir.path(),
        "printf '#!/bin/sh\\nexit 1\\n' > losetup; chmod +x losetup",
    );
    let path = format!(
        "{}:{}",
        dir.path().display(),
        std::env::var("PATH").unwrap()
    );
    for (variables, passes) in [
        (&[][..], true),
        (&[REQUIRED], false),
        (&[REQUIRED, MAY_SKIP_MOUNTS], true),
    ] {
        let mut tests = Command::new(std::env::current_exe().unwrap());
        tests.arg("btrfs_checks::").env("PATH", &path);
        tests.env_remove(REQUIRED).env_remove(MAY_SKIP_MOUNTS);
        tests.envs(variables.iter().map(|name| (name, "1")));
        let ran = finish(&mut tests, None);
        assert_eq!(ran.status == Some(0), passes, "{variables:?}: {ran:?}");
        assert_eq!(
            ran.stderr.contains("SKIPPED"),
            passes,
            "{variables:?}: {ran:?}"
        );
    }
}
