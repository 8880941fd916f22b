//! Journals that the daemon does not write on demand.

use std::collections::BTreeMap;
use std::fs;

use serde_json::{Value, json};

use crate::cases::{Case, entries, items};
use crate::support::{make, run_in};

fn store(entries: &[(u8, Vec<String>)]) -> tempfile::TempDir {
    let dir = tempfile::tempdir().unwrap();
    make::gvfs_store(dir.path(), entries);
    dir
}

/// From path and key to value. The root's path is empty.
type State = BTreeMap<(String, String), String>;

fn apply(state: &State, operation: u8, strings: &[String]) -> State {
    let below = |path: &str, top: &str| {
        path.strip_prefix(top)
            .filter(|rest| rest.is_empty() || rest.starts_with('/'))
            .map(String::from)
    };
    let (mut next, path) = (state.clone(), strings[0].trim_end_matches('/'));
    match operation {
        0 => _ = next.insert((path.into(), strings[1].clone()), strings[2].clone()),
        2 => _ = next.remove(&(path.into(), strings[1].clone())),
        _ => next.retain(|(other, _), _| below(other, path).is_none()),
    }
    for ((other, key), value) in state.iter().filter(|_| operation == 3) {
        next.extend(
            below(other, strings[1].trim_end_matches('/'))
                .map(|rest| ((format!("{path}{rest}"), key.clone()), value.clone())),
        );
    }
    next
}

#[test]
fn replay_agrees_with_a_flat_map() {
    for seed in 0..10 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let script: Vec<(u8, Vec<String>)> = (0..60)
            .map(|_| {
                let operation = rng.choice([0, 0, 0, 0, 2, 3, 3, 4]).unwrap();
                let mut any = |words: &[&str]| rng.choice(words).unwrap().to_string();
                let paths = ["/", "/a", "/ab", "/a/b", "/a/a", "/a/b/c", "/b"];
                let (path, other) = (
                    any(&paths),
                    any(if operation == 3 {
                        &paths
                    } else {
                        &["k", "key"]
                    }),
                );
                (operation, vec![path, other, any(&["", "x", "yy"])])
            })
            .collect();
        let dir = store(&script);
        let listed = run_in(dir.path(), &["list", "home", "--json", "--reverse"]).json();
        let mut state = State::new();
        for ((operation, strings), object) in script.iter().zip(&items(&listed["objects"])[1..]) {
            let next = apply(&state, *operation, strings);
            let weight = |is_counted: &dyn Fn(&_, &String) -> bool| -> usize {
                next.iter()
                    .filter(|(at, value)| is_counted(at, value))
                    .map(|((_, key), value)| key.len() + value.len())
                    .sum()
            };
            assert_eq!(
                [&object["size"], &object["stored"]],
                [
                    weight(&|_, _| true),
                    weight(&|at, value| state.get(at) != Some(value))
                ]
                .map(Value::from)
                .each_ref(),
                "seed {seed}: {object}"
            );
            state = next;
        }
        let rows = run_in(dir.path(), &["ls", "home", "current", "--json"]).json();
        let text = |row: &Value, field| {
            row[field]
                .as_str()
                .unwrap()
                .trim_end_matches('/')
                .to_owned()
        };
        assert_eq!(
            State::from_iter(
                items(&rows)
                    .iter()
                    .map(|row| ((text(row, "path"), text(row, "key")), text(row, "value")))
            ),
            state
        );
    }
}

#[test]
fn an_unknown_operation_is_a_snapshot_that_changes_nothing() {
    let dir = store(&[
        (0, ["/a.txt", "emblems", "x"].map(String::from).into()),
        (9, vec!["/".into()]),
    ]);
    let listed = run_in(dir.path(), &["list", "home", "--json"]).json();
    assert_eq!(
        [
            &listed["objects"][1]["size"],
            &listed["problems"][0]["object"]
        ],
        [&json!(8), &json!("journal:2")]
    );
    assert_eq!(listed["objects"][2]["name"], "set emblems on /a.txt");
}

#[test]
fn the_journal_leads_to_its_tree_and_the_folder_names_it() {
    let case = Case::unpack("gvfs/all-ops");
    let journal = entries(case.dir.path()).pop().unwrap();
    assert_eq!(
        run_in(
            case.dir.path(),
            &["list", journal.to_str().unwrap(), "--json"]
        )
        .json(),
        case.json("list", &[])
    );
    run_in(case.dir.path(), &["list", "."]).refused("open one of its trees: home\n");
}

#[test]
fn a_cycle_in_the_tree_is_skipped() {
    let (dir, mut tree) = (store(&[]), make::gvfs_tree());
    tree[47] = 56;
    tree.extend([1, 36, 56, 0, 0].into_iter().flat_map(u32::to_be_bytes));
    fs::write(dir.path().join("home"), tree).unwrap();
    assert!(
        run_in(dir.path(), &["check", "home"])
            .stdout
            .contains("offset 64: a list of children is reached twice")
    );
}
