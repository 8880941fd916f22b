//! Timing programs from the outside, as a user meets them.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use portable_pty::CommandBuilder;

use crate::pty::Pty;

/// A program with its arguments, and the input that follows them.
pub(crate) type Call<'a> = (&'a [&'a str], &'a Path);

pub(crate) fn median(mut times: Vec<Duration>) -> Duration {
    times.sort();
    times[times.len() / 2]
}

/// The median times of two programs. They take turns, so that a busy moment hits both alike, and
/// a first round that is not counted fills the page cache.
pub(crate) fn side_by_side(
    rounds: usize,
    mut ours: impl FnMut() -> Duration,
    mut theirs: impl FnMut() -> Duration,
) -> [Duration; 2] {
    let (ours, theirs) = (0..=rounds).map(|_| (ours(), theirs())).skip(1).unzip();
    [median(ours), median(theirs)]
}

/// From start to exit, with the output thrown away.
pub(crate) fn run((words, input): Call) -> Duration {
    let start = Instant::now();
    let ran = Command::new(words[0])
        .args(&words[1..])
        .arg(input)
        .stdout(Stdio::null())
        .output()
        .unwrap();
    assert!(ran.status.success(), "{words:?} {input:?}: {ran:?}");
    start.elapsed()
}

/// What one run of a command has taken.
pub(crate) struct Cost {
    pub(crate) time: Duration,
    /// The peak resident memory, in MiB.
    pub(crate) peak: f64,
}

/// Runs a command that must succeed, with the output thrown away.
pub(crate) fn cost((words, input): Call) -> Cost {
    let start = Instant::now();
    let ran = Command::new("time")
        .args(["-f", "%M"])
        .args(words)
        .arg(input)
        .stdout(Stdio::null())
        .output()
        .unwrap();
    let time = start.elapsed();
    assert!(ran.status.success(), "{words:?} {input:?}: {ran:?}");
    let stderr = String::from_utf8(ran.stderr).unwrap();
    let kib: f64 = stderr.lines().next_back().unwrap().parse().unwrap();
    Cost {
        time,
        peak: kib / 1024.0,
    }
}

/// The peak resident memory of a command, in MiB.
pub(crate) fn peak(call: Call) -> f64 {
    cost(call).peak
}

/// Starts a program in a terminal of 160x45, and waits until its screen shows `last_row`.
pub(crate) fn first_frame((words, input): Call, last_row: &str) -> (Duration, Pty) {
    let mut command = CommandBuilder::from_argv(words.iter().map(Into::into).collect());
    command.arg(input);
    let mut pty = Pty::spawn(command, 160, 45);
    pty.wait_for(last_row);
    (pty.heard - pty.started, pty)
}

/// From sending keys until the screen shows `text`, which it must not show before.
pub(crate) fn key_to_frame(pty: &mut Pty, keys: &str, text: &str) -> Duration {
    assert!(!pty.screen().contents().contains(text), "{text}");
    let start = Instant::now();
    pty.send(keys).wait_for(text).heard - start
}

/// The peak resident memory of a running program, in MiB.
pub(crate) fn peak_so_far(pty: &Pty) -> f64 {
    let status = fs::read_to_string(format!("/proc/{}/status", pty.pid())).unwrap();
    let kib = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?
            .strip_suffix("kB")?
            .trim()
            .parse::<f64>()
            .ok()
    });
    kib.unwrap() / 1024.0
}
