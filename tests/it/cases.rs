//! Runs every folder of `tests/fixtures` against the answers in its `expected.json`.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::calls;
use crate::support::{Ran, command, finish, fixtures, run_in};

/// The keys of an `expected.json`, and those of the entries in its lists. Another would check nothing.
const KEYS: &str =
    "about origin source args tz format error problems objects summary ghosts store_bytes";
const LIST_KEYS: [(&str, &str); 8] = [
    ("calls", calls::KEYS),
    ("reclaim", "ids bytes freed within"),
    ("ls", "id entries"),
    ("diff", "from to changes"),
    ("check", "args tz status findings no_others"),
    ("series", "newest cadence"),
    (
        "plan",
        "args tz status remove bytes reasons max_removed min_bytes kept",
    ),
    ("space", "volume bytes top_run"),
];

fn unknown_key(expected: &Value) -> Option<&String> {
    let is_among = |key: &str, known: &str| known.split(' ').any(|own| own == key);
    expected
        .as_object()
        .unwrap()
        .iter()
        .find_map(
            |(key, value)| match LIST_KEYS.iter().find(|(list, _)| list == key) {
                Some((_, known)) => {
                    let entries = value.as_array().unwrap().iter();
                    entries
                        .flat_map(|entry| entry.as_object().unwrap().keys())
                        .find(|key| !is_among(key, known))
                }
                None => Some(key).filter(|key| !is_among(key, KEYS)),
            },
        )
}

#[test]
fn a_misspelt_key_in_a_fixture_is_noticed() {
    for (expected, key) in [
        (json!({"sumary": {}}), "sumary"),
        (json!({"reclaim": [{"ids": [], "byte": 1}]}), "byte"),
    ] {
        assert_eq!(unknown_key(&expected).unwrap(), key);
    }
}

/// Each row under what tells it from the others. Ghosts are left out.
fn by_identity(rows: &Value) -> BTreeMap<String, &Value> {
    let mut index = BTreeMap::new();
    for row in rows
        .as_array()
        .unwrap()
        .iter()
        .filter(|row| row["kind"] != "ghost")
    {
        let identity = format!("{} {} {}", row["id"], row["path"], row["key"]);
        assert!(
            index.insert(identity, row).is_none(),
            "{row} is there twice"
        );
    }
    index
}

#[test]
#[should_panic = "is there twice"]
fn a_row_that_is_there_twice_is_noticed() {
    by_identity(&json!([{"id": "a", "size": 1}, {"id": "a", "size": 2}]));
}

/// A scratch copy of one fixture, unpacked.
pub(crate) struct Case {
    name: String,
    pub(crate) dir: TempDir,
    pub(crate) expected: Value,
}

impl Case {
    /// `name` is `FORMAT/CASE`.
    pub(crate) fn unpack(name: &str) -> Self {
        let (folder, dir) = (fixtures().join(name), TempDir::new().unwrap());
        for path in entries(&folder) {
            if path.ends_with("input.tar.gz") {
                assert!(
                    Command::new("tar")
                        .args(["--xattrs", "--xattrs-include=user.*", "-xzf"])
                        .arg(&path)
                        .current_dir(&dir)
                        .status()
                        .unwrap()
                        .success()
                );
            } else if !path.ends_with("expected.json") {
                fs::copy(&path, dir.path().join(path.file_name().unwrap())).unwrap();
            }
        }
        let expected =
            serde_json::from_slice(&fs::read(folder.join("expected.json")).unwrap()).unwrap();
        assert_eq!(unknown_key(&expected), None, "{name}");
        Self {
            name: name.into(),
            dir,
            expected,
        }
    }

    pub(crate) fn source(&self) -> &str {
        self.expected["source"].as_str().unwrap()
    }

    pub(crate) fn run(&self, command: &str, rest: &[&str]) -> Ran {
        self.run_in_zone(&Value::Null, command, rest)
    }

    /// In the zone `tz` if that is a text, or else in the case's own.
    fn run_in_zone(&self, tz: &Value, name: &str, rest: &[&str]) -> Ran {
        let args = [&[name, self.source()], rest, &texts(&self.expected["args"])].concat();
        let zone = tz
            .as_str()
            .or(self.expected["tz"].as_str())
            .unwrap_or("UTC");
        finish(command(self.dir.path(), &args).env("TZ", zone), None)
    }

    fn check_plans(&self) {
        let name = &self.name;
        for call in items(&self.expected["plan"]) {
            let args = [texts(&call["args"]), vec!["--json"]].concat();
            let ran = self.run_in_zone(&call["tz"], "plan", &args);
            let got = ran.json();
            let removed = BTreeSet::from_iter(texts(&got["remove"]));
            let reasons = |id: &str| {
                items(&got["keep"])
                    .iter()
                    .find(|kept| kept["id"] == id)
                    .map(|kept| texts(&kept["reasons"]))
            };
            let has_reasons = |(id, wanted): (&String, &Value)| {
                texts(wanted)
                    .iter()
                    .all(|reason| reasons(id).is_some_and(|own| own.contains(reason)))
            };
            assert!(
                ran.status.map(i64::from) == call["status"].as_i64().or(Some(0))
                    && call
                        .get("remove")
                        .is_none_or(|wanted| removed == BTreeSet::from_iter(texts(wanted)))
                    && call.get("bytes").is_none_or(|bytes| got["bytes"] == *bytes)
                    && call["max_removed"]
                        .as_u64()
                        .is_none_or(|most| removed.len() as u64 <= most)
                    && got["at_least"].as_u64() >= call["min_bytes"].as_u64()
                    && texts(&call["kept"]).iter().all(|id| reasons(id).is_some())
                    && call["reasons"]
                        .as_object()
                        .into_iter()
                        .flatten()
                        .all(has_reasons),
                "{name}: {args:?} removes {removed:?}"
            );
        }
        let got = self
            .expected
            .get("space")
            .map(|_| self.json("space", &[]))
            .unwrap_or_default();
        for want in items(&self.expected["space"]) {
            let volume = items(&got["volumes"])
                .iter()
                .find(|volume| volume["volume"] == want["volume"])
                .unwrap();
            assert_eq!(volume["bytes"], want["bytes"], "{name}: {want}");
            if let Some(run) = want.get("top_run") {
                let [got, want] =
                    [&volume["runs"][0]["ids"], run].map(|ids| BTreeSet::from_iter(texts(ids)));
                assert_eq!(got, want, "{name}");
            }
        }
    }

    fn check_schedules(&self) {
        let name = &self.name;
        for call in items(&self.expected["check"]) {
            let args = [texts(&call["args"]), vec!["--json"]].concat();
            let ran = self.run_in_zone(&call["tz"], "check", &args);
            assert_eq!(call["status"], ran.status.unwrap(), "{name}: {ran:?}");
            let got = serde_json::from_str(&ran.stdout).unwrap_or(Value::Null);
            let wanted = items(&call["findings"]);
            for want in wanted {
                let fields = want.as_object().unwrap();
                let is_it = |finding: &Value| {
                    fields
                        .iter()
                        .all(|(key, value)| finding.get(key) == Some(value))
                };
                assert!(
                    items(&got["findings"]).iter().any(is_it),
                    "{name}: {want} in {got}"
                );
            }
            if call["no_others"] == true {
                assert_eq!(items(&got["findings"]).len(), wanted.len(), "{name}: {got}");
            }
        }
        for want in items(&self.expected["series"]) {
            let got = self.json("schedule", &[]);
            let series = items(&got["series"])
                .iter()
                .find(|series| series["newest"] == want["newest"]);
            assert_eq!(
                series.unwrap()["cadence"],
                want["cadence"],
                "{name}: {want}"
            );
        }
    }

    pub(crate) fn json(&self, command: &str, rest: &[&str]) -> Value {
        self.run(command, &[rest, &["--json"]].concat()).json()
    }

    fn check(&self) {
        let (name, want) = (&self.name, &self.expected);
        calls::check(self);
        if want.get("calls").is_some() && want.get("format").is_none() {
            return;
        }
        let listed = self.run("list", &["--json"]);
        if let Some(words) = want.get("error") {
            listed.refused(self.source());
            let cause = listed.stderr.replacen(self.source(), "", 1).to_lowercase();
            return assert!(
                texts(words).iter().any(|word| cause.contains(word)),
                "{name}: {cause}"
            );
        }
        let got = listed.json();
        assert_eq!(got["format"], want["format"], "{name}");
        if let Some(objects) = want.get("objects") {
            self.same_rows(&got["objects"], objects);
        }
        self.check_schedules();
        self.check_plans();
        for (key, value) in want["summary"].as_object().into_iter().flatten() {
            assert_eq!(got["summary"].get(key), Some(value), "{name}: {key}");
        }
        let objects = items(&got["objects"]).iter();
        if let Some(ghosts) = want.get("ghosts") {
            assert_eq!(
                ghosts,
                objects
                    .clone()
                    .filter(|object| object["kind"] == "ghost")
                    .count(),
                "{name}"
            );
        }
        if let Some(bytes) = want.get("store_bytes") {
            let stored = objects
                .filter(|object| object["kind"] != "volume")
                .filter_map(|object| object["stored"].as_u64());
            assert_eq!(bytes, stored.sum::<u64>(), "{name}");
        }
        for item in items(&want["reclaim"]) {
            let got = self.json("reclaim", &texts(&item["ids"]));
            let bounds = |low: &Value, high: &Value| {
                low.as_u64().unwrap_or(0)..=high.as_u64().unwrap_or(u64::MAX)
            };
            let given = bounds(&got["at_least"], &got["at_most"]);
            let widest = bounds(&item["within"][0], &item["within"][1]);
            assert!(
                item.get("bytes").is_none_or(|bytes| got["bytes"] == *bytes)
                    && item["freed"]
                        .as_u64()
                        .is_none_or(|truth| given.contains(&truth))
                    && widest.contains(given.start())
                    && widest.contains(given.end()),
                "{name}: {got} for {item}"
            );
        }
        for item in items(&want["ls"]) {
            self.same_rows(
                &self.json("ls", &[item["id"].as_str().unwrap()]),
                &item["entries"],
            );
        }
        for item in items(&want["diff"]) {
            let ends = ["from", "to"].map(|end| item[end].as_str().unwrap());
            self.same_rows(&self.json("diff", &ends), &item["changes"]);
        }
        for twin in entries(self.dir.path())
            .iter()
            .filter_map(|path| path.file_name()?.to_str())
            .filter(|name| name.starts_with("same-"))
        {
            self.same_rows(
                &run_in(self.dir.path(), &["list", twin, "--json"]).json()["objects"],
                &want["objects"],
            );
        }
        let Some(has_problems) = want["problems"].as_bool() else {
            panic!("{name} does not say whether it has problems");
        };
        assert_eq!(!items(&got["problems"]).is_empty(), has_problems, "{name}");
        let status = Some(i32::from(has_problems));
        assert_eq!(
            (listed.status, self.run("check", &[]).status),
            (status, status),
            "{name}"
        );
        assert_eq!(
            listed
                .stderr
                .lines()
                .filter(|line| !line.contains(": note: "))
                .count(),
            items(&got["problems"]).len(),
            "{name}"
        );
    }

    /// The same rows in any order. Ghosts, and fields that `want` leaves out, are not compared.
    fn same_rows(&self, got: &Value, want: &Value) {
        let [got, want] = [got, want].map(by_identity);
        assert_eq!(
            got.keys().collect::<Vec<_>>(),
            want.keys().collect::<Vec<_>>(),
            "{}",
            self.name
        );
        for (row, fields) in &want {
            for (key, value) in fields.as_object().unwrap() {
                assert_eq!(
                    got[row].get(key),
                    Some(value),
                    "{}: {key} of {row}",
                    self.name
                );
            }
        }
    }
}

pub(crate) fn items(array: &Value) -> &[Value] {
    array.as_array().map_or(&[], Vec::as_slice)
}

pub(crate) fn texts(array: &Value) -> Vec<&str> {
    items(array)
        .iter()
        .map(|item| item.as_str().unwrap())
        .collect()
}

pub(crate) fn entries(dir: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> = fs::read_dir(dir)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.sort();
    paths
}

fn check_all(format: &str) {
    for folder in entries(&fixtures().join(format)) {
        Case::unpack(&format!(
            "{format}/{}",
            folder.file_name().unwrap().display()
        ))
        .check();
    }
}

#[test]
fn sssd() {
    check_all("sssd");
}

#[test]
fn versioned_pointers() {
    check_all("versioned-pointers");
}

#[test]
fn qcow2() {
    check_all("qcow2");
}

#[test]
fn ostree() {
    check_all("ostree");
}

#[test]
fn obnam() {
    check_all("obnam");
}

#[test]
fn gvfs() {
    check_all("gvfs");
}

#[test]
fn btrfs() {
    check_all("btrfs");
}

#[test]
fn restic() {
    check_all("restic");
}

#[test]
fn zfs() {
    check_all("zfs");
}

#[test]
fn zfs_reports() {
    check_all("zfs-reports");
}

#[test]
fn schedule() {
    check_all("schedule");
}

#[test]
fn image_reports() {
    check_all("image-reports");
}

#[test]
fn plan() {
    check_all("plan");
}

#[test]
fn btrfs_reports() {
    check_all("btrfs-reports");
}

#[test]
fn plan_reports() {
    check_all("plan-reports");
}

#[test]
fn files() {
    check_all("files");
}
