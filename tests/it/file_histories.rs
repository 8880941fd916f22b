//! `files`, `history`, `find` and `cat` on seeded histories, beside what the real tools restore and free.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;

use fastrand::Rng;
use serde_json::Value;
use tempfile::TempDir;

use crate::bad_input::confined;
use crate::cases::items;
use crate::ostree::rows;
use crate::restic::{RESTIC, quick_repository};
use crate::support::btrfs::Mounted;
use crate::support::command;
use crate::support::story::{self, Night, Story, read_files};
use crate::support::tools::{have, is_installed, sh};

const NIGHTS: usize = 8;

/// A source, and all that was restored of its one line.
struct Store<'a> {
    dir: &'a Path,
    source: &'a str,
    /// Oldest first. A live volume is the last.
    nights: Vec<Night>,
}

impl Store<'_> {
    fn ask(&self, command: &str, rest: &[&str]) -> Value {
        let ran = confined(
            self.dir,
            &[&[command, self.source, "--json"], rest].concat(),
        );
        ran.answered();
        ran.json()
    }

    fn files(&self, set: &[String], rest: &[&str]) -> Value {
        let ids = Vec::from_iter(set.iter().map(String::as_str));
        self.ask("files", &[&ids, rest].concat())
    }

    /// Picks some snapshots, and never the newest.
    fn any_set(&self, rng: &mut Rng) -> Vec<String> {
        let count = rng.usize(1..NIGHTS - 2);
        rng.choose_multiple(
            self.nights[..NIGHTS - 1]
                .iter()
                .map(|night| night.id.clone()),
            count,
        )
    }

    fn check_reading(&self, rng: &mut Rng) {
        let mut kinds = BTreeSet::new();
        for _ in 0..8 {
            let set = self.any_set(rng);
            let lost = &self.files(&set, &["--lost"])["lost"];
            let fields = ["path", "kind", "size", "versions", "newest"];
            assert_eq!(
                rows(lost, &fields),
                story::lost(&self.nights, &set),
                "{set:?}"
            );
            kinds.extend(rows(lost, &["kind"]));
        }
        assert_eq!(kinds.len(), 2, "the story loses too little");
        self.check_find();
        for night in rng.choose_multiple(&self.nights, 2) {
            for (path, bytes) in rng.choose_multiple(&night.files, 8) {
                let mut cat = command(self.dir, &["cat", self.source, &night.id, path]);
                let output = cat
                    .env("RESTIC_PASSWORD_FILE", "password")
                    .output()
                    .unwrap();
                assert!(
                    output.status.success() && output.stdout == *bytes,
                    "{path} in {}",
                    night.id
                );
                assert_eq!(output.stderr, b"");
                self.check_history(path);
            }
        }
        // `confined` sees to it that odd names stay text.
        for args in [
            &["files", "--depth", "9"][..],
            &["files", "--lost"],
            &["find", "*"],
        ] {
            let words = [&args[..1], &[self.source], &args[1..]].concat();
            assert_ne!(confined(self.dir, &words).answered(), "");
        }
    }

    /// The rows that are regular files must be the runs of equal bytes.
    fn check_history(&self, path: &str) {
        let mut expected = BTreeSet::new();
        for run in self
            .nights
            .chunk_by(|a, b| a.files.get(path) == b.files.get(path))
        {
            if let Some(bytes) = run[0].files.get(path) {
                expected.insert(format!(
                    "file {} {} {}",
                    run[0].id,
                    run[run.len() - 1].id,
                    bytes.len()
                ));
            }
        }
        let mut found = rows(
            &self.ask("history", &[path])["versions"],
            &["type", "first", "last", "size"],
        );
        found.retain(|row| row.starts_with("file "));
        assert_eq!(found, expected, "{path}");
    }

    /// Compares the first paths that were never anything but regular files.
    fn check_find(&self) {
        let mut by_path: BTreeMap<&String, Vec<&Night>> = BTreeMap::new();
        for night in &self.nights {
            for path in night.files.keys() {
                by_path.entry(path).or_default().push(night);
            }
        }
        let end = &self.nights[self.nights.len() - 1];
        let found = rows(
            &self.ask("find", &["*"])["found"],
            &["path", "first", "last", "versions", "deleted"],
        );
        let mut compared = 0;
        for (path, nights) in by_path {
            let types = rows(&self.ask("history", &[path])["versions"], &["type"]);
            if !types.contains("dir") && !types.contains("symlink") {
                let versions =
                    BTreeSet::from_iter(nights.iter().map(|night| &night.files[path])).len();
                let last = nights[nights.len() - 1];
                let row = format!(
                    "{path} {} {} {versions} {}",
                    nights[0].id,
                    last.id,
                    last.id != end.id
                );
                assert!(found.contains(&row), "{row} is not in {found:?}");
                compared += 1;
            }
            if compared == 10 {
                return;
            }
        }
        panic!("the story has too few files");
    }

    /// `delete` removes a set with the real tool, and returns the bytes of file data that this freed.
    fn check_data(&self, rng: &mut Rng, delete: impl Fn(&[String]) -> u64) {
        let mut ids = Vec::from_iter(
            self.nights[..NIGHTS - 1]
                .iter()
                .map(|night| night.id.clone()),
        );
        rng.shuffle(&mut ids);
        let mut all = 0;
        for set in ids.chunks(3) {
            let answer = self.files(set, &[]);
            let freed = delete(set);
            assert_eq!(answer["data"], freed, "{set:?}");
            // A deleted commit cuts its line in two, and lines can share data.
            let mut bounds = 0..=0;
            for top in items(&answer["entries"])
                .iter()
                .filter(|entry| entry["path"] == "/")
            {
                bounds = bounds.start() + top["alone"].as_u64().unwrap()
                    ..=bounds.end() + top["held"].as_u64().unwrap();
            }
            assert!(bounds.contains(&freed), "{freed} is not in {bounds:?}");
            all += freed;
        }
        assert!(all > 0);
    }
}

#[test]
fn restic_restores_and_frees_what_the_answers_say() {
    let Some(case) = quick_repository("restic/v2-nightly") else {
        return;
    };
    let dir = case.dir.path();
    let restic = |args: &str| sh(dir, &format!("{RESTIC} --repo repo {args}"));
    sh(
        dir,
        "rm -rf repo/data/*/* repo/index/* repo/snapshots/*; mkdir live",
    );
    let mut story = Story {
        top: dir.join("live"),
        rng: Rng::with_seed(1),
    };
    let mut nights = Vec::new();
    for night in 1..=NIGHTS {
        story.live_a_day();
        restic(&format!(
            "backup --force --time '2024-03-{night:02} 02:00:00' live"
        ));
        restic(&format!("restore latest --target restored/{night}"));
        let snapshots: Value = serde_json::from_str(&restic("snapshots --json")).unwrap();
        nights.push(Night {
            id: snapshots[night - 1]["id"].as_str().unwrap().into(),
            files: read_files(&dir.join(format!("restored/{night}"))),
        });
    }
    let store = Store {
        dir,
        source: "repo",
        nights,
    };
    store.check_reading(&mut story.rng);

    let mut lengths = BTreeMap::new();
    for index in restic("list index").lines() {
        let index: Value = serde_json::from_str(&restic(&format!("cat index {index}"))).unwrap();
        for blob in items(&index["packs"])
            .iter()
            .flat_map(|pack| items(&pack["blobs"]))
        {
            lengths.insert(
                format!("data {}", blob["id"].as_str().unwrap()),
                blob["length"].as_u64().unwrap(),
            );
        }
    }
    let data_bytes = || -> u64 {
        restic("list blobs")
            .lines()
            .filter_map(|line| lengths.get(line))
            .sum()
    };
    store.check_data(&mut story.rng, |set| {
        let before = data_bytes();
        restic(&format!("forget --prune --max-unused 0 {}", set.join(" ")));
        before - data_bytes()
    });
}

#[test]
fn ostree_checks_out_and_frees_what_the_answers_say() {
    if !have(is_installed("ostree"), "ostree") {
        return;
    }
    for (seed, mode) in [(2, "archive"), (3, "bare-user-only")] {
        let temporary = TempDir::new().unwrap();
        let dir = temporary.path();
        let ostree = |args: &str| sh(dir, &format!("ostree --repo=repo {args}"));
        ostree(&format!("init --mode={mode}; mkdir live restored"));
        ostree("config set core.min-free-space-percent 0");
        let mut story = Story {
            top: dir.join("live"),
            rng: Rng::with_seed(seed),
        };
        let mut nights = Vec::new();
        for night in 1..=NIGHTS {
            story.live_a_day();
            // OSTree takes only names in UTF-8.
            sh(
                dir,
                "LC_ALL=C find live -depth -name 'caf*' -exec rm -r {} +",
            );
            let id = ostree(&format!(
                "commit --fsync=false --no-xattrs -b main -s {night} --tree=dir=live"
            ));
            ostree(&format!(
                "checkout --user-mode --force-copy main restored/{night}"
            ));
            nights.push(Night {
                id: id.trim().into(),
                files: read_files(&dir.join(format!("restored/{night}"))),
            });
        }
        let store = Store {
            dir,
            source: "repo",
            nights,
        };
        store.check_reading(&mut story.rng);

        let file_bytes = || -> u64 {
            let lengths = sh(dir, "find repo/objects -name '*.file*' -printf '%s\\n'");
            lengths.lines().map(|len| len.parse::<u64>().unwrap()).sum()
        };
        store.check_data(&mut story.rng, |set| {
            let before = file_bytes();
            for id in set {
                ostree(&format!("prune --delete-commit={id}"));
            }
            before - file_bytes()
        });
    }
}

/// Lives through the nights on a new btrfs. Night N is the subvolume `m/N`, with the id `0/(256+N)`.
fn btrfs_story(mounted: &Mounted, seed: u64) -> (Store<'_>, Rng) {
    mounted.sh("btrfs -q subvolume create m/live");
    let top = mounted.path().join("m/live");
    // With many files around them, the story's files lie in leaves that only some snapshots share.
    let fill = |name: &str| {
        fs::create_dir(top.join(name)).unwrap();
        for number in 0..40 {
            symlink("nowhere", top.join(format!("{name}/{number}"))).unwrap();
        }
    };
    let mut story = Story {
        top: top.clone(),
        rng: Rng::with_seed(seed),
    };
    let mut nights = Vec::new();
    for night in 1..=NIGHTS {
        fill(&format!("filler{night}"));
        story.live_a_day();
        mounted.sh(&format!("btrfs -q subvolume snapshot -r m/live m/{night}"));
        nights.push(Night {
            id: format!("0/{}", 256 + night),
            files: read_files(&mounted.path().join(format!("m/{night}"))),
        });
    }
    story.live_a_day();
    mounted.sh("btrfs -q filesystem sync m");
    nights.push(Night {
        id: "0/256".into(),
        files: read_files(&top),
    });
    let store = Store {
        dir: mounted.path(),
        source: "m",
        nights,
    };
    (store, story.rng)
}

fn path_of(id: &str) -> String {
    format!("m/{}", id[2..].parse::<usize>().unwrap() - 256)
}

/// The bytes in the data chunks, once all that was deleted is cleaned.
fn data_used(mounted: &Mounted) -> u64 {
    let report = mounted
        .sh("btrfs -q subvolume sync m; btrfs -q filesystem sync m; btrfs filesystem df --raw m");
    let line = report
        .lines()
        .find(|line| line.starts_with("Data"))
        .unwrap();
    line.rsplit_once("used=").unwrap().1.parse().unwrap()
}

#[test]
fn btrfs_has_and_frees_what_the_answers_say() {
    for seed in [4, 5] {
        let Some(mounted) = Mounted::new(1, "--nodesize 4096", "space_cache=v2") else {
            return;
        };
        let (store, mut rng) = btrfs_story(&mounted, seed);
        store.check_reading(&mut rng);
        store.check_data(&mut rng, |set| {
            let before = data_used(&mounted);
            let paths = Vec::from_iter(set.iter().map(|id| path_of(id)));
            mounted.sh(&format!(
                "btrfs -q subvolume delete --commit-after {}; btrfs -q filesystem sync m",
                paths.join(" ")
            ));
            before - data_used(&mounted)
        });
    }
}

#[test]
fn alone_is_what_removing_the_path_from_writable_snapshots_frees() {
    let mut shared = 0;
    for seed in 6..9 {
        let Some(mounted) = Mounted::new(1, "--nodesize 4096", "space_cache=v2") else {
            return;
        };
        shared += remove_path_by_path(&mounted, seed);
    }
    assert!(shared > 2, "only {shared} paths had data under other names");
}

/// Removes paths from the snapshots until none holds anything. Returns how many shared their data.
fn remove_path_by_path(mounted: &Mounted, seed: u64) -> usize {
    let (store, mut rng) = btrfs_story(mounted, seed);
    let set = Vec::from_iter(
        store.nights[..NIGHTS - 1]
            .iter()
            .map(|night| night.id.clone()),
    );
    // A writable snapshot that has changed is a volume with a line of its own.
    let set_read_only = |is_so: bool| {
        for id in &set {
            mounted.sh(&format!("btrfs property set {} ro {is_so}", path_of(id)));
        }
    };
    let mut shared = 0;
    let mut removed = 0;
    loop {
        let before = data_used(mounted);
        let answer = store.files(&set, &[]);
        let is_plain = |entry: &&Value| {
            let path = entry["path"].as_str().unwrap();
            // A directory takes much along, so single files go first.
            path != "/" && !path.contains('\\') && (removed >= 3 || entry["type"] == "file")
        };
        let Some(entry) = rng.choice(Vec::from_iter(
            items(&answer["entries"]).iter().filter(is_plain),
        )) else {
            break;
        };
        set_read_only(false);
        for id in &set {
            let path = mounted
                .path()
                .join(path_of(id) + entry["path"].as_str().unwrap());
            _ = fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path));
        }
        set_read_only(true);
        assert_eq!(entry["alone"], before - data_used(mounted), "{entry}");
        shared += usize::from(entry["alone"] != entry["held"]);
        removed += 1;
    }
    assert!(removed > 3);
    shared
}
