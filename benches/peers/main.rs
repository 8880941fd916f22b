//! snaptree beside its peers: `cargo bench`, or `cargo bench -- zfs` for the groups with that word.
//!
//! It prints rows of a Markdown table. `docs/performance.md` has the method and the figures.

mod backups;
mod files;
mod inputs;
#[path = "../../tests/it/support/make.rs"]
mod make;
mod measure;
#[path = "../../tests/it/support/pty.rs"]
mod pty;
#[path = "../../tests/it/support/restic.rs"]
mod sealing;

use std::path::{Path, PathBuf};
use std::time::Duration;

use measure::{
    Call, cost, first_frame, key_to_frame, median, peak, peak_so_far, run, side_by_side,
};

const SNAPTREE: &str = env!("CARGO_BIN_EXE_snaptree");
const LIST: &[&str] = &[SNAPTREE, "list", "--json"];
const LIST_RESTIC: &[&str] = &["env", backups::RESTIC_ENV, SNAPTREE, "list", "--json"];
const RESTIC_STATS: &[&str] = &[
    "env",
    backups::RESTIC_ENV,
    "restic",
    "--no-lock",
    "--no-cache",
    "stats",
    "--mode=raw-data",
    "--repo",
];
const SPACE: &[&str] = &[SNAPTREE, "space", "--json"];
const POLICY: &[&str] = &[
    SNAPTREE,
    "plan",
    "--json",
    "--keep-daily=7",
    "--keep-weekly=4",
];
const FREE: &[&str] = &[SNAPTREE, "plan", "--json", "--free=30G"];
const NCDU: &[&str] = &["ncdu", "-0", "-f"];
/// The loading screen offers `q quit` too, but no help.
const OUR_LAST_ROW: &str = "? help  q quit";
const NCDU_LAST_ROW: &str = "Items: ";

const GROUPS: [(&str, fn()); 11] = [
    ("sssd", sssd),
    ("zfs", zfs),
    ("keys", keys),
    ("ostree", ostree),
    ("qcow2", qcow2),
    ("btrfs", btrfs),
    ("restic", restic),
    ("files", files::all),
    ("blobs", blobs),
    ("planner", planner),
    ("growth", growth),
];

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    // `cargo test --all-targets` runs a benchmark too, without this flag.
    if !arguments.iter().any(|argument| argument == "--bench") {
        return;
    }
    println!(
        "| Work | snaptree | Peer | Result | Target | |\n| --- | --- | --- | --- | --- | --- |"
    );
    for (name, group) in GROUPS {
        if arguments.len() == 1 || arguments.iter().any(|argument| argument == name) {
            group();
        }
    }
}

fn ms(time: Duration) -> String {
    let ms = time.as_secs_f64() * 1000.0;
    format!("{ms:.*} ms", usize::from(ms < 100.0))
}

fn row(work: &str, [ours, peer, result, target]: [&str; 4], is_met: bool) {
    println!(
        "| {work} | {ours} | {peer} | {result} | {target} | {} |",
        if is_met { "met" } else { "**missed**" }
    );
}

fn versus(work: &str, peer: &str, [ours, theirs]: [Duration; 2], target: f64) {
    let factor = ours.div_duration_f64(theirs);
    row(
        work,
        [
            &ms(ours),
            &format!("{peer} {}", ms(theirs)),
            &format!("{factor:.*}x", if factor < 0.2 { 3 } else { 2 }),
            &format!("{target}x"),
        ],
        factor <= target,
    );
}

fn frames(rounds: usize, ours: &Path, theirs: &Path) -> [Duration; 2] {
    side_by_side(
        rounds,
        || first_frame((&[SNAPTREE], ours), OUR_LAST_ROW).0,
        || first_frame((NCDU, theirs), NCDU_LAST_ROW).0,
    )
}

fn runs(rounds: usize, ours: Call, theirs: Call) -> [Duration; 2] {
    side_by_side(rounds, || run(ours), || run(theirs))
}

fn sssd() {
    let worst = |measure: &dyn Fn(&Path) -> [Duration; 2]| {
        let all = inputs::SHAPES.map(|shape| (shape, measure(&inputs::sssd(shape, u16::MAX))));
        all.into_iter()
            .max_by(|(_, a), (_, b)| {
                a[0].div_duration_f64(a[1])
                    .total_cmp(&b[0].div_duration_f64(b[1]))
            })
            .unwrap()
    };
    let (shape, times) = worst(&|file| frames(31, file, &inputs::ncdu(65_535)));
    versus(
        &format!("first frame, 65,535 SSSD slots (worst shape: {shape})"),
        "`ncdu -f`",
        times,
        0.5,
    );
    let (shape, times) = worst(&|file| runs(301, (&[SNAPTREE, "ratio"], file), (&["cat"], file)));
    versus(
        &format!("`ratio` of that file (worst shape: {shape})"),
        "`cat`",
        times,
        2.0,
    );
}

fn zfs() {
    let (listing, export) = (inputs::zfs(1000, 1000), inputs::ncdu(1_000_000));
    versus(
        "first frame, ZFS listing of 1,000,000 objects",
        "`ncdu -f`",
        frames(9, &listing, &export),
        1.0,
    );
    let ours = peak_so_far(&first_frame((&[SNAPTREE], &listing), OUR_LAST_ROW).1);
    let theirs = peak_so_far(&first_frame((NCDU, &export), NCDU_LAST_ROW).1);
    row(
        "its peak memory",
        [
            &format!("{ours:.0} MiB"),
            &format!("`ncdu -f` {theirs:.0} MiB"),
            "",
            "250 MiB",
        ],
        ours <= 250.0,
    );
}

fn keys() {
    let (_, mut pty) = first_frame((&[SNAPTREE], &inputs::zfs(1000, 1000)), OUR_LAST_ROW);
    let report = |work: &str, time: Duration, target: u64| {
        row(
            &format!("key to frame at 1,000,000 objects: {work}"),
            [&ms(time), "", "", &format!("{target} ms")],
            time <= Duration::from_millis(target),
        );
    };
    key_to_frame(&mut pty, "z", " 1/1000000 ");
    report(
        "move",
        median(
            (2..200)
                .map(|row| key_to_frame(&mut pty, "j", &format!(" {row}/1000000 ")))
                .collect(),
        ),
        5,
    );

    let orders = [
        "by time",
        "by size",
        "by stored",
        "by fill",
        "by exclusive",
        "Chains ━",
    ];
    let rounds: Vec<_> = (0..5)
        .map(|_| orders.map(|title| key_to_frame(&mut pty, "s", title)))
        .collect();
    report(
        "sort, slowest key",
        (0..orders.len())
            .map(|key| median(rounds.iter().map(|round| round[key]).collect()))
            .max()
            .unwrap(),
        100,
    );

    // A paste is one event, so the time is that of one pass over all objects.
    let mut slowest = |key: &str, prompt: &str, texts: &[(&str, &str)]| {
        let mut once = |&(text, outcome): &(&str, &str)| {
            pty.send(key).wait_for(prompt);
            let time = key_to_frame(&mut pty, &format!("\x1b[200~{text}\x1b[201~"), outcome);
            pty.send("\x1b").wait_for(OUR_LAST_ROW);
            time
        };
        texts
            .iter()
            .map(|text| median((0..5).map(|_| once(text)).collect()))
            .max()
            .unwrap()
    };
    report(
        "filter, slowest of three",
        slowest(
            "f",
            "Esc cancel",
            &["daily fill>0.01%", "hourly size>=1G", "age>7d"]
                .map(|text| (text, "of 1000000 objects")),
        ),
        100,
    );
    report(
        "search, slowest of three",
        slowest(
            "/",
            "Esc cancel",
            &[
                ("hourly", " of 749000 "),
                ("disk00999@", " of 999 "),
                ("2005-01-01", " of 4000 "),
            ],
        ),
        100,
    );
}

fn ostree() {
    let repo = inputs::ostree(100);
    let times = runs(
        5,
        (LIST, &repo),
        (
            &["sh", "-c", "exec ostree prune --no-prune --repo=\"$0\""],
            &repo,
        ),
    );
    versus(
        "`list --json`, OSTree, 100 commits of 10,000 files",
        "`ostree prune --no-prune`",
        times,
        0.08,
    );
}

fn qcow2() {
    let image = inputs::qcow2(256, 30);
    versus(
        "`list --json`, qcow2, 256 GiB, 30 snapshots",
        "`qemu-img check`",
        runs(3, (LIST, &image), (&["qemu-img", "check"], &image)),
        0.03,
    );
    memory((LIST, &image), 300.0);
}

fn memory(call: Call, target: f64) {
    let memory = peak(call);
    row(
        "its peak memory",
        [
            &format!("{memory:.0} MiB"),
            "",
            "",
            &format!("{target} MiB"),
        ],
        memory <= target,
    );
}

fn btrfs() {
    let image = backups::btrfs(80_000);
    let check = ["sh", "-c", "exec btrfs check --readonly \"$0\" 2>&1"];
    // The peer drops the image from the page cache, so the first run after it reads from the disk.
    let mut from_disk = Vec::new();
    let twice = || {
        from_disk.push(run((LIST, &image)));
        run((LIST, &image))
    };
    let [cached, theirs] = side_by_side(5, twice, || run((&check, &image)));
    let peer = "`btrfs check --readonly`";
    versus(
        "`list --json`, btrfs, 40 snapshots of 80,000 files",
        peer,
        [cached, theirs],
        0.04,
    );
    versus(
        "the same with a cold page cache",
        peer,
        [median(from_disk.split_off(1)), theirs],
        0.04,
    );
    memory((LIST, &image), 100.0);
}

fn restic() {
    let repo = backups::restic(100);
    versus(
        "`list --json`, restic, 100 snapshots of 20,000 files",
        "`restic stats --mode raw-data`",
        runs(5, (LIST_RESTIC, &repo), (RESTIC_STATS, &repo)),
        0.15,
    );
    memory((LIST_RESTIC, &repo), 150.0);
}

/// Each program runs once, after a first run of ours has filled the page cache: restic takes minutes.
fn blobs() {
    for (shape, history) in backups::LARGE_HISTORIES {
        let (repo, blobs) = backups::made_up_restic(shape, history);
        run((LIST_RESTIC, &repo));
        let ours = cost((LIST_RESTIC, &repo));
        let theirs = cost((RESTIC_STATS, &repo));
        let each = ours.peak * f64::from(1 << 20) / blobs as f64;
        row(
            &format!(
                "`list --json`, restic, {:.1} million blobs in {shape} files",
                blobs as f64 / 1e6
            ),
            [
                &format!("{:.1} s, {:.0} MiB", ours.time.as_secs_f64(), ours.peak),
                &format!(
                    "`restic stats --mode raw-data` {:.1} s, {:.0} MiB",
                    theirs.time.as_secs_f64(),
                    theirs.peak
                ),
                &format!("{each:.0} B a blob"),
                "100 B",
            ],
            each <= 100.0,
        );
        files::beside_a_large_load(shape, &repo, &ours);
    }
}

fn planner() {
    let listing = inputs::zfs(1000, 1000);
    // `check` without options loads a source and does nothing else.
    let load = [SNAPTREE, "check"];
    for (work, words) in [
        ("`space`", SPACE),
        ("`plan` with a policy", POLICY),
        ("`plan --free`", FREE),
    ] {
        let times = runs(5, (words, &listing), (&load, &listing));
        versus(
            &format!("{work}, 1,000,000 objects"),
            "loading them",
            times,
            4.0,
        );
    }
    let chain = inputs::zfs(1, 10_001);
    let time = median((0..5).map(|_| run((FREE, &chain))).collect());
    row(
        "`plan --free`, a chain of 10,000",
        [&ms(time), "", "", "1000 ms"],
        time.as_secs() < 1,
    );
}

fn growth() {
    let listings = || [100, 1000].map(|datasets| inputs::zfs(datasets, 1000));
    let pairs: [(&str, &[&str], [PathBuf; 2]); 12] = [
        (
            "SSSD, 6,553 slots",
            LIST,
            [6553, 65_530].map(|slots| inputs::sssd("forest", slots)),
        ),
        ("ZFS, 100,000 objects", LIST, listings()),
        ("`space` on those", SPACE, listings()),
        ("`plan` with a policy on those", POLICY, listings()),
        ("`plan --free` on those", FREE, listings()),
        (
            "btrfs, 8,000 files",
            LIST,
            [8000, 80_000].map(backups::btrfs),
        ),
        (
            "restic, 10 snapshots",
            LIST_RESTIC,
            [10, 100].map(backups::restic),
        ),
        (
            "qcow2, 30 snapshots of 16 GiB",
            LIST,
            [30, 300].map(|snapshots| inputs::qcow2(16, snapshots)),
        ),
        ("OSTree, 10 commits", LIST, [10, 100].map(inputs::ostree)),
        (
            "Obnam, 100 generations",
            LIST,
            [100, 1000].map(inputs::obnam),
        ),
        (
            "GVfs, 2,000 entries",
            LIST,
            [2000, 20_000].map(inputs::gvfs),
        ),
        (
            "versioned pointers, 1,000 snapshots",
            LIST,
            [1000, 10_000].map(inputs::pointers),
        ),
    ];
    for (name, words, inputs) in &pairs {
        tenfold(name, words, inputs);
    }
}

/// Compares a command on an input with the same on one that is ten times as large.
fn tenfold(name: &str, words: &[&str], [small, large]: &[PathBuf; 2]) {
    let [after, before] = runs(9, (words, large), (words, small));
    let [more, less] = [large, small].map(|input| peak((words, input)));
    let time = after.div_duration_f64(before);
    let memory = more / less;
    let cells = [
        format!("{}, {more:.0} MiB", ms(after)),
        format!("itself {}, {less:.0} MiB", ms(before)),
        format!("{time:.1}x, {memory:.1}x"),
    ];
    row(
        &format!("ten times {name}"),
        [&cells[0], &cells[1], &cells[2], "13x"],
        time.max(memory) <= 13.0,
    );
}
