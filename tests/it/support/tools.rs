//! The real tools that some tests compare with.

use std::io::Write;
use std::path::Path;
use std::process::Command;

use super::finish;

/// `.ci/run` sets it, after installing the tools.
const REQUIRED: &str = "SNAPTREE_REQUIRE_TOOLS";

pub(crate) fn is_installed(program: &str) -> bool {
    std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
        .any(|dir| dir.join(program).is_file())
}

/// Whether a test that needs `what` can run. If not, it fails in CI and says so elsewhere.
pub(crate) fn have(is_there: bool, what: &str) -> bool {
    assert!(
        is_there || std::env::var_os(REQUIRED).is_none(),
        "{REQUIRED} is set, and this test needs {what}"
    );
    system_allows(is_there, what)
}

/// The same for what no package can give, such as the right to mount. It never fails a test.
pub(crate) fn system_allows(is_there: bool, what: &str) -> bool {
    if !is_there {
        // The test harness would swallow `eprintln!`.
        let test = std::thread::current();
        _ = writeln!(
            std::io::stderr(),
            "SKIPPED {}: it needs {what}",
            test.name().unwrap_or("a test")
        );
    }
    is_there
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
