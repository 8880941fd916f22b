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
    if !is_there {
        assert!(
            std::env::var_os(REQUIRED).is_none(),
            "{REQUIRED} is set, and this test needs {what}"
        );
        // The test harness would swallow `eprintln!`.
        _ = writeln!(
            std::io::stderr(),
            "SKIPPED {}: it needs {what}",
            std::thread::current().name().unwrap_or("a test")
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
