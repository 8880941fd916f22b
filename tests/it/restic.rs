//! restic: against the real program, and with damage.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::fs;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::bad_input::confined;
use crate::cases::{Case, items, texts};
use crate::plan::carry_out;
use crate::support::pipe;
use crate::support::restic::{History, Sealer};
use crate::support::tools::{have, is_installed, sh};

/// Every call of restic, in the folder of a case.
pub(crate) const RESTIC: &str = "restic --quiet --no-cache --password-file password";
const FINGERPRINT: &str = "find repo -printf '%p %s %T@ %C@\\n' | sort";

/// A case whose key opens at once, which restic's own new keys do not.
pub(crate) fn quick_repository(name: &str) -> Option<Case> {
    have(is_installed("restic"), "restic").then(|| Case::unpack(name))
}

fn restic(case: &Case, args: &str) -> String {
    sh(
        case.dir.path(),
        &format!("TZ=UTC {RESTIC} --repo repo --no-lock {args}"),
    )
}

fn json_lines(text: &str) -> Vec<Value> {
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

/// Empties the repository, and fills it with nine backups by two hosts.
fn back_up(case: &Case, rng: &mut Rng) {
    let mut script =
        "rm -rf repo/data/*/* repo/index/* repo/snapshots/*; mkdir -p files/a/b files/c\n"
            .to_owned();
    for night in 1..10 {
        for _ in 0..6 {
            let mut file = || {
                format!(
                    "files/{}/{}",
                    rng.choice(["a", "a/b", "c"]).unwrap(),
                    rng.u8(..5)
                )
            };
            let [one, other] = [file(), file()];
            _ = match rng.u8(..6) {
                0 => writeln!(script, "rm -f {one}"),
                1 => writeln!(script, "cp {one} {other} 2>/dev/null || true"),
                _ => writeln!(
                    script,
                    "seq {} {} > {one}",
                    rng.u8(..3),
                    rng.u32(1..9) * 4000
                ),
            };
        }
        let host = 1 + night % 3 / 2;
        _ = writeln!(
            script,
            "TZ=UTC {RESTIC} --repo repo backup --host h{host} --time '2024-03-{:02} 02:00:00' files",
            2 * night
        );
    }
    sh(case.dir.path(), &script);
}

fn used_bytes(case: &Case, repo: &str) -> u64 {
    let stats = sh(
        case.dir.path(),
        &format!("{RESTIC} --repo {repo} --no-lock stats --json --mode raw-data"),
    );
    json_lines(&stats)[0]["total_size"].as_u64().unwrap()
}

fn agrees_with_restic(name: &str, seed: u64) {
    let Some(case) = quick_repository(name) else {
        return;
    };
    let dir = case.dir.path();
    let mut rng = Rng::with_seed(seed);
    back_up(&case, &mut rng);
    let before = sh(dir, FINGERPRINT);
    let listed = case.json("list", &["--filter", "kind=snapshot"]);
    let used = used_bytes(&case, "repo");
    assert_eq!(
        json!([
            listed["summary"]["used_bytes"],
            listed["summary"]["unused_bytes"]
        ]),
        json!([used, 0])
    );

    let objects = items(&listed["objects"]);
    let files = |entries: &[Value]| -> BTreeSet<_> {
        let files = entries.iter().filter(|entry| entry["type"] == "file");
        files
            .map(|file| format!("{} {}", file["path"], file["size"]))
            .collect()
    };
    for object in objects {
        let id = object["id"].as_str().unwrap();
        assert_eq!(
            object["size"],
            json_lines(&restic(&case, &format!("stats --json {id}")))[0]["total_size"]
        );
        assert_eq!(
            files(items(&case.json("ls", &[id]))),
            files(&json_lines(&restic(&case, &format!("ls --json {id}"))))
        );
        let Some(parent) = object["parent"].as_str() else {
            continue;
        };
        let mut theirs = json_lines(&restic(
            &case,
            &format!("diff --quiet=false --json {parent} {id}"),
        ));
        let added = theirs.pop().unwrap()["added"]["bytes"].as_u64();
        assert_eq!(
            object["stored"].as_u64(),
            added.min(object["size"].as_u64())
        );
        let paths = |changes: &[Value]| {
            BTreeSet::from_iter(changes.iter().map(|change| change["path"].to_string()))
        };
        assert_eq!(
            paths(items(&case.json("diff", &[parent, id]))),
            paths(&theirs)
        );
    }
    for count in [1, 3, 6] {
        let ids = rng.choose_multiple(
            objects.iter().map(|object| object["id"].as_str().unwrap()),
            count,
        );
        sh(
            dir,
            &format!(
                "rm -rf copy; cp -r repo copy; {RESTIC} --repo copy forget --prune --max-unused 0 {}",
                ids.join(" ")
            ),
        );
        assert_eq!(
            case.json("reclaim", &ids)["bytes"],
            used - used_bytes(&case, "copy"),
            "{ids:?}"
        );
    }

    let policy = ["--keep-last", "1", "--keep-weekly", "2"];
    let dry_run = json_lines(&restic(
        &case,
        &format!("forget --dry-run --json {}", policy.join(" ")),
    ));
    let doomed = items(&dry_run[0])
        .iter()
        .flat_map(|group| items(&group["remove"]));
    let doomed = BTreeSet::from_iter(doomed.map(|snapshot| snapshot["id"].as_str().unwrap()));
    let from_listing = pipe(
        restic(&case, "snapshots --json"),
        &[&["plan", "--json"], &policy[..]].concat(),
    )
    .json();
    assert_eq!(BTreeSet::from_iter(texts(&from_listing["remove"])), doomed);
    case.run("space", &[]).answered();
    case.run("show", &[]).answered();
    assert_eq!(sh(dir, FINGERPRINT), before);

    sh(dir, "mv repo \"./-it's\"");
    let list = format!(r#"{RESTIC} --repo "./-it's" --no-lock list snapshots"#);
    let source = ["./-it's", "--password-file", "password"];
    let plan = carry_out(dir, &source, &policy, &list);
    assert_eq!(BTreeSet::from_iter(texts(&plan["remove"])), doomed);
    assert_eq!(plan["bytes"], used - used_bytes(&case, "\"./-it's\""));
}

#[test]
fn version_1_agrees_with_restic() {
    agrees_with_restic("restic/v1-hosts", 1);
}

#[test]
fn version_2_agrees_with_restic() {
    agrees_with_restic("restic/v2-nightly", 2);
}

/// Takes the key of a case's repository from restic.
pub(crate) fn sealer_of(case: &Case) -> Sealer {
    Sealer::new(
        &case.dir.path().join("repo"),
        &restic(case, "cat masterkey"),
    )
}

/// The benchmark's largest repositories come from the same generator.
#[test]
fn a_made_up_history_is_sound_to_restic_and_has_its_figures() {
    let Some(case) = quick_repository("restic/v2-nightly") else {
        return;
    };
    sh(
        case.dir.path(),
        "rm -rf repo/data/*/* repo/index/* repo/snapshots/*",
    );
    let history = History {
        directories: 2500,
        files_in_a_directory: 2,
        blobs_in_a_file: 11,
        nights: 3,
        changed: 600,
    };
    let blobs = history.write(&sealer_of(&case), &mut Rng::with_seed(1));
    restic(&case, "check");
    let stats = &json_lines(&restic(&case, "stats --json --mode raw-data"))[0];
    assert_eq!(stats["total_blob_count"], blobs);

    let listed = case.json("list", &[]);
    assert_eq!(listed["problems"], json!([]));
    assert_eq!(listed["summary"]["used_bytes"], stats["total_size"]);
    let oldest = items(&listed["objects"])
        .iter()
        .find(|object| object["parent"].is_null())
        .unwrap();
    let id = oldest["id"].as_str().unwrap();
    assert_eq!(
        oldest["size"],
        json_lines(&restic(&case, &format!("stats --json {id}")))[0]["total_size"]
    );
    fs::remove_file(case.dir.path().join("repo/snapshots").join(id)).unwrap();
    assert_eq!(
        oldest["exclusive"],
        stats["total_size"].as_u64().unwrap() - used_bytes(&case, "repo")
    );
}

#[test]
fn a_compression_bomb_is_a_problem_and_the_rest_opens() {
    let Some(case) = quick_repository("restic/v2-nightly") else {
        return;
    };
    let frames = zstd::bulk::compress(&vec![b' '; 1 << 20], 1)
        .unwrap()
        .repeat(4000);
    for folder in ["index", "snapshots"] {
        sealer_of(&case).write(folder, &[&[2], &frames[..]].concat());
    }
    let ran = confined(case.dir.path(), &["list", "repo", "--json"]);
    assert_eq!(
        (
            ran.status,
            ran.stderr.matches("past snaptree's limit").count()
        ),
        (Some(1), 2),
        "{ran:?}"
    );
    assert_eq!(
        ran.json()["summary"]["snapshots"],
        case.expected["summary"]["snapshots"]
    );
}

#[test]
fn without_an_index_the_packs_give_the_same_figures() {
    let case = Case::unpack("restic/v2-nightly");
    let sound = case.json("list", &[]);
    for damage in [
        "for file in repo/index/*; do echo >> $file; done",
        "rm -r repo/index",
    ] {
        sh(case.dir.path(), damage);
        let ran = case.run("list", &["--json"]);
        assert!(
            ran.status == Some(1) && ran.stderr.contains("restic repair index"),
            "{ran:?}"
        );
        assert_eq!(
            [&ran.json()["objects"], &ran.json()["summary"]],
            [&sound["objects"], &sound["summary"]]
        );
    }
}

#[test]
fn a_lost_pack_names_the_snapshots_that_it_harms() {
    let ran = Case::unpack("restic/missing-data-pack").run("list", &[]);
    assert!(
        ran.stderr
            .ends_with("is missing; it harms 76837328, cbd596ba\n"),
        "{ran:?}"
    );
}

#[test]
fn a_lost_tree_or_snapshot_leaves_every_reclaim_unknown() {
    for damage in ["rm -r repo/data", "set -- repo/snapshots/*; echo >> $1"] {
        let case = Case::unpack("restic/v2-nightly");
        sh(case.dir.path(), damage);
        let ran = case.run("list", &["--json"]);
        let listed = ran.json();
        assert_eq!(
            (ran.status, listed["summary"].get("used_bytes")),
            (Some(1), Some(&Value::Null))
        );
        assert!(
            items(&listed["objects"])
                .iter()
                .all(|object| object["exclusive"].is_null())
        );
        assert_eq!(
            case.json("reclaim", &["--filter", "kind=snapshot"])["at_most"],
            Value::Null
        );
    }
}

#[test]
fn tags_hosts_and_paths_are_found_and_an_id_only_by_its_start() {
    let snapshot = |n: u32, host: &str, tag: &str| {
        json!({"id": format!("{n:04}{}", "db".repeat(30)), "time": "2024-01-01T00:00:00Z", "tree": "0".repeat(64),
            "hostname": host, "paths": [format!("/srv/{host}-files")], "tags": [tag]})
    };
    let mut all = vec![
        snapshot(1, "web", "db"),
        snapshot(2, "mail", "daily"),
        snapshot(3, "mail", "daily-2"),
    ];
    // Far more than the longest line of other formats.
    all.extend((4..9000).map(|n| snapshot(n, "other", "")));
    let listing = Value::from(all).to_string();
    for (filter, count) in [
        ("db", 1),
        ("mail", 2),
        ("/srv/web", 1),
        ("tag=daily", 1),
        ("0003d", 1),
    ] {
        let found = pipe(
            &listing,
            &[
                "list",
                "--json",
                "--filter",
                "kind=snapshot",
                "--filter",
                filter,
            ],
        )
        .json();
        assert_eq!(items(&found["objects"]).len(), count, "{filter}");
    }
    let cut = pipe(&listing[..900], &["list", "--json"]);
    assert_eq!(
        (cut.status, &cut.json()["summary"]["snapshots"]),
        (Some(1), &json!(3))
    );
    assert_eq!(
        pipe("[]", &["list", "--json", "--format", "restic"]).json()["objects"],
        json!([])
    );
}

#[test]
fn an_empty_list_is_refused_in_words_about_restic() {
    pipe("[]\n", &["check", "--max-age", "1d"]).refused("a list of no snapshots");
}
