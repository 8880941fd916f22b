//! The questions about files, beside the load and beside `restic find`.

use std::path::Path;

use crate::backups::{self, RESTIC_ENV};
use crate::measure::{Cost, cost, peak};
use crate::{SNAPTREE, row, runs, tenfold, versus};

/// `check` without options loads a source and does nothing else.
const LOAD: &[&str] = &["env", RESTIC_ENV, SNAPTREE, "check"];
const HELD: &[&str] = &["env", RESTIC_ENV, SNAPTREE, "files", "--json"];
const LOST: &[&str] = &["env", RESTIC_ENV, SNAPTREE, "files", "--json", "--lost"];
/// Survivors lie among what goes, so the whole line is read, and the survivors may be searched too.
const LOST_BY_POLICY: &[&str] = &[
    "env",
    RESTIC_ENV,
    SNAPTREE,
    "files",
    "--json",
    "--lost",
    "--keep-daily=7",
    "--keep-weekly=4",
];
const QUESTIONS: [(&str, &[&str]); 3] = [
    ("`files`", HELD),
    ("`files --lost`", LOST),
    ("`files --lost` with a policy", LOST_BY_POLICY),
];
const PATH: &str = "/data/group3/folder61/file0003061.dat";
const PATTERN: &str = "file*100*";

pub(crate) fn all() {
    let repo = backups::restic(100);
    beside_the_load("restic", &repo, 2.5, Some(2.0));
    beside_the_load("btrfs", &backups::btrfs(80_000), 6.0, None);
    beside_the_load(
        "restic, one directory",
        &backups::flat_restic(),
        2.5,
        Some(2.0),
    );
    beside_restic("history", PATH, &repo, 1.0);
    beside_restic("find", PATTERN, &repo, 0.25);

    let find = searching("find", PATTERN);
    let find = find.each_ref().map(String::as_str);
    for (name, inputs) in [
        ("restic, 10 snapshots", [10, 100].map(backups::restic)),
        ("btrfs, 8,000 files", [8000, 80_000].map(backups::btrfs)),
    ] {
        for (question, words) in [QUESTIONS[0], QUESTIONS[1], ("`find`", &find)] {
            tenfold(&format!("{name}: {question}"), words, &inputs);
        }
    }
}

fn beside_the_load(name: &str, input: &Path, time_target: f64, memory_target: Option<f64>) {
    let mut most = 0f64;
    for (question, words) in QUESTIONS {
        let times = runs(5, (words, input), (LOAD, input));
        versus(
            &format!("{question}, {name}"),
            "loading it",
            times,
            time_target,
        );
        most = most.max(peak((words, input)));
    }
    let load = peak((LOAD, input));
    let target = memory_target.map_or(String::new(), |target| format!("{target}x"));
    row(
        "the highest peak memory of those",
        [
            &format!("{most:.0} MiB"),
            &format!("loading it {load:.0} MiB"),
            &format!("{:.2}x", most / load),
            &target,
        ],
        memory_target.is_none_or(|target| most / load <= target),
    );
}

/// Asks about all snapshots of a repository that takes too long to load for more than one run.
pub(crate) fn beside_a_large_load(shape: &str, repo: &Path, load: &Cost) {
    for (question, words) in &QUESTIONS[..2] {
        let ours = cost((words, repo));
        let time = ours.time.div_duration_f64(load.time);
        let memory = ours.peak / load.peak;
        let cells = [
            format!("{:.1} s, {:.0} MiB", ours.time.as_secs_f64(), ours.peak),
            format!(
                "loading it {:.1} s, {:.0} MiB",
                load.time.as_secs_f64(),
                load.peak
            ),
            format!("{time:.2}x, {memory:.2}x"),
        ];
        let work = format!("{question}, restic, 20 million blobs in {shape} files");
        row(
            &work,
            [&cells[0], &cells[1], &cells[2], "2.5x, 2x"],
            time <= 2.5 && memory <= 2.0,
        );
    }
}

/// A command line of ours in which the input comes before a further argument.
fn searching(command: &str, argument: &str) -> [String; 3] {
    let line = format!("{RESTIC_ENV} exec {SNAPTREE} {command} \"$0\" '{argument}'");
    ["sh".into(), "-c".into(), line]
}

fn beside_restic(command: &str, argument: &str, repo: &Path, target: f64) {
    let ours = searching(command, argument);
    let theirs = [
        "env",
        RESTIC_ENV,
        "restic",
        "--no-lock",
        "--no-cache",
        "find",
        argument,
        "--repo",
    ];
    let times = runs(
        3,
        (&ours.each_ref().map(String::as_str), repo),
        (&theirs, repo),
    );
    let work = if command == "find" {
        format!("`find '{argument}'`, restic")
    } else {
        "`history` of one path, restic".into()
    };
    versus(&work, "`restic find`", times, target);
}
