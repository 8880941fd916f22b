//! OSTree beside the real `ostree`.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::cases::{Case, items};
use crate::support::tools::{have, is_installed, sh};
use crate::support::{pipe, run_in};

/// Four commits, the last on a branch from the second. It prints their checksums.
const HISTORY: &str = r"
    ostree --repo=repo init --mode=$MODE
    ostree --repo=repo config set core.min-free-space-percent 0
    commit() { ostree --repo=repo commit --fsync=false --no-xattrs --tree=dir=tree $@; }
    mkdir -p tree/etc tree/usr/lib tree/empty
    seq 1000 >tree/usr/lib/a; seq 1000 >tree/usr/copy; echo one >tree/etc/conf; ln -s usr/lib tree/lib
    commit -b main -s first
    seq 50000 >tree/usr/big; echo two >tree/etc/conf
    commit -b main -s second | tee second
    rm tree/usr/copy; chmod 755 tree/usr/lib/a; ln -sfn etc tree/lib
    commit -b main -s third
    rm tree/usr/big; echo side >tree/etc/side
    commit -b side -s fourth --parent=$(cat second)";

fn object_bytes(dir: &Path, repo: &str) -> u64 {
    sh(
        dir,
        &format!("find {repo}/objects ! -type d ! -name '*.tombstone-commit' -printf '%s\\n'"),
    )
    .lines()
    .map(|len| len.parse::<u64>().unwrap())
    .sum()
}

pub(crate) fn rows(answer: &Value, fields: &[&str]) -> BTreeSet<String> {
    let cell = |value: &Value| {
        value
            .as_str()
            .map_or_else(|| value.to_string(), String::from)
    };
    items(answer)
        .iter()
        .map(|row| {
            fields
                .iter()
                .map(|&field| cell(&row[field]))
                .collect::<Vec<_>>()
                .join(" ")
        })
        .collect()
}

#[test]
fn listing_diff_and_reclaim_agree_with_ostree() {
    if !have(is_installed("ostree"), "ostree") {
        return;
    }
    for mode in ["archive", "bare", "bare-user", "bare-user-only"] {
        let dir = tempfile::tempdir().unwrap();
        let dir = dir.path();
        let has_xattrs = || {
            rustix::fs::setxattr(dir, "user.test", b"1", rustix::fs::XattrFlags::empty()).is_ok()
        };
        if mode == "bare-user"
            && !have(
                has_xattrs(),
                "extended attributes in the temporary directory",
            )
        {
            continue;
        }
        let printed = sh(dir, &format!("MODE={mode}{HISTORY}"));
        let commits: Vec<&str> = printed.lines().collect();
        let json = |args: &[&str]| {
            serde_json::from_str::<Value>(run_in(dir, &[args, &["--json"]].concat()).answered())
                .unwrap()
        };

        for (index, &commit) in commits.iter().enumerate() {
            let (listed, real) = (
                json(&["ls", "repo", commit]),
                sh(dir, &format!("ostree --repo=repo ls -R {commit}")),
            );
            let real = real.lines().skip(1).map(|line| {
                match line.split_whitespace().collect::<Vec<_>>()[..] {
                    [mode, _, _, size, path] if mode.starts_with('-') => {
                        format!("{path} file {size}")
                    }
                    [_, _, _, _, path, "->", target] => format!("{path} symlink {target}"),
                    [.., path] => format!("{path} dir"),
                    [] => unreachable!(),
                }
            });
            let ours = items(&listed).iter().map(|row| {
                match (row["path"].as_str().unwrap(), row["type"].as_str().unwrap()) {
                    (path, "file") => format!("{path} file {}", row["size"]),
                    (path, "symlink") => {
                        format!("{path} symlink {}", row["target"].as_str().unwrap())
                    }
                    (path, other) => format!("{path} {other}"),
                }
            });
            assert_eq!(
                BTreeSet::from_iter(ours),
                BTreeSet::from_iter(real),
                "{mode}"
            );

            let other = commits[(index + 1) % commits.len()];
            let real = sh(
                dir,
                &format!(
                    "ostree --repo=repo diff {commit} {other} | sed 's/^A */added /; s/^D */removed /; s/^M */modified /'"
                ),
            );
            assert_eq!(
                rows(&json(&["diff", "repo", commit, other]), &["change", "path"]),
                real.lines().map(String::from).collect(),
                "{mode}"
            );
        }

        assert_eq!(
            json(&["list", "repo"])["summary"]["total_bytes"],
            object_bytes(dir, "repo")
        );
        for doomed in [&commits[..1], &commits[1..3], &commits[2..]] {
            // Without refs, prune keeps whatever the remaining commits reach.
            let script = "rm -rf copy; cp -a repo copy; rm copy/refs/heads/*; for commit in DOOMED; do ostree --repo=copy prune --delete-commit=$commit; done";
            sh(dir, &script.replace("DOOMED", &doomed.join(" ")));
            assert_eq!(
                json(&[&["reclaim", "repo"], doomed].concat())["bytes"],
                object_bytes(dir, "repo") - object_bytes(dir, "copy"),
                "{mode}"
            );
        }
    }
}

/// The figures that `ostree static-delta show` printed for each part, by delta.
fn shown_by_ostree(text: &str) -> BTreeMap<String, BTreeSet<String>> {
    let mut deltas = BTreeMap::<_, BTreeSet<_>>::new();
    for report in text.split("\nDelta: ").skip(1) {
        let figures = deltas
            .entry(format!("delta:{}", report.lines().next().unwrap()))
            .or_default();
        for (head, rest) in report
            .lines()
            .filter(|line| line.starts_with("Part"))
            .filter_map(|line| line.split_once(": "))
        {
            figures.extend(rest.split(' ').map(|figure| {
                format!(
                    "Part {} {}",
                    head.trim_start_matches(char::is_alphabetic),
                    figure.replace('=', " ")
                )
            }));
        }
    }
    deltas
}

#[test]
fn every_part_has_the_figures_that_ostree_shows() {
    let case = Case::unpack("ostree/deltas-variants");
    let deltas = shown_by_ostree(
        &fs::read_to_string(case.dir.path().join("static-delta-show.txt")).unwrap(),
    );
    assert_eq!(deltas.len(), 4);
    for (id, figures) in deltas {
        let ours = rows(
            &case.json("show", &[&id])["fields"],
            &["section", "name", "value"],
        );
        assert!(
            figures.len() >= 14 && figures.is_subset(&ours),
            "{id}: {:?}",
            figures.difference(&ours).collect::<Vec<_>>()
        );
    }
}

#[test]
fn a_delta_opens_without_its_repository() {
    let case = Case::unpack("ostree/deltas-variants");
    for path in sh(case.dir.path(), "find repo/deltas -name superblock").lines() {
        let listed = run_in(case.dir.path(), &["list", path, "--json"]).json();
        let expected = items(&case.expected["objects"])
            .iter()
            .find(|object| object["id"] == listed["objects"][0]["id"])
            .unwrap();
        assert_eq!(listed["objects"][0]["size"], expected["size"]);
        assert_eq!(
            pipe(
                fs::read(case.dir.path().join(path)).unwrap(),
                &["list", "--json"]
            )
            .json(),
            listed
        );
        assert!(
            run_in(
                case.dir.path(),
                &["show", path.trim_end_matches("superblock")]
            )
            .answered()
            .contains("openspliceclose")
        );
    }
}

#[test]
fn damage_without_a_sample_is_a_problem_too() {
    let case = Case::unpack("ostree/deltas-variants");
    sh(
        case.dir.path(),
        "cd repo; printf '%064d\\n' 0 >refs/heads/lost; echo junk >refs/heads/junk
         for name in '*.commit' '*.dirtree' superblock; do printf junk >$(find . -name \"$name\" | sort | head -1); done",
    );
    let ran = case.run("check", &[]);
    for words in [
        "ref:lost: its commit 0000",
        "junk: damaged",
        ".commit: offset 0: damaged",
        ".dirtree: offset 0: damaged",
        "superblock: offset 0: damaged",
    ] {
        assert!(ran.stdout.contains(words), "{words}: {ran:?}");
    }
}

#[test]
fn what_has_no_contents_says_so() {
    let case = Case::unpack("ostree/deltas-variants");
    case.run("ls", &["ref:device/beta", "/nowhere"])
        .refused("nothing is at the path /nowhere");
    case.run("ls", &["delta:63"])
        .refused("has no entries of its own");
    assert_eq!(
        case.json("diff", &["delta:63"]),
        case.json("diff", &["63663a72", "e132deb0"])
    );
    crate::support::run(&["ls", "demo:", "7"]).refused("does not record what is inside");
}

#[test]
fn the_id_of_an_app_selects_what_uninstalling_removes() {
    let case = Case::unpack("image-reports/ref-reclaim-client");
    let answer = case.json("reclaim", &["org.example.Editor"]);
    let ids = crate::cases::texts(&answer["ids"]);
    assert!(
        ids.len() == 4 && ids.iter().all(|id| id.contains("/org.example.Editor")),
        "{ids:?}"
    );
    assert!(answer["bytes"].as_u64() > Some(0));
    let locale = case.run(
        "ls",
        &["ref:deploy/runtime/org.example.Editor.Locale/x86_64/stable"],
    );
    assert!(
        locale.status == Some(0) && locale.stderr.contains("partial copy"),
        "{locale:?}"
    );
}

#[test]
fn a_system_root_shows_its_deployments_and_their_last_change() {
    if !have(is_installed("ostree"), "ostree") {
        return;
    }
    let dir = tempfile::tempdir().unwrap();
    sh(
        dir.path(),
        "mkdir -p root/ostree tree; export OSTREE_REPO=root/ostree/repo; ostree init --mode=archive --repo=$OSTREE_REPO
         for version in 1 2; do
           echo $version >tree/f$version
           ostree commit -b ostree/0/1/0 --add-metadata-string=version=41.$version \\
             --add-metadata='xa.installed-size=uint64 4503599627370496' tree
         done",
    );
    let answer = |args: &[&str]| run_in(dir.path(), args).answered().to_owned();
    assert!(answer(&["list", "root"]).contains("ostree/0/1/0 [41.2]"));
    assert!(
        answer(&["diff", "root", "ostree/0/1/0"])
            .trim()
            .ends_with("/f2")
    );
    let commit = &run_in(dir.path(), &["list", "root", "--json"]).json()["objects"][1]["id"];
    assert!(answer(&["show", "root", commit.as_str().unwrap()]).contains("4096 (4.0 KiB)"));
}
