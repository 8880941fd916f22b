//! What the cases do not cover of Obnam: headers, labels and the wording of damage.

use std::fs;

use serde_json::Value;

use crate::cases::{Case, items};
use crate::support::tools::sh;

fn field(shown: &Value, name: &str) -> Value {
    items(&shown["fields"])
        .iter()
        .find(|field| field["name"] == name)
        .unwrap()["value"]
        .clone()
}

#[test]
fn the_header_reads_the_indexes_and_no_figure_needs_them() {
    let case = Case::unpack("obnam/two-clients");
    let (shown, listed) = (case.json("show", &[]), case.json("list", &[]));
    assert_eq!(field(&shown, "checksum algorithm"), "sha256");
    assert_eq!(
        ["clients", "checksums", "chunks", "shared between clients"]
            .map(|name| field(&shown, name)),
        [3, 32, 32, 18]
    );
    assert_eq!(
        field(&shown, "chunk bags"),
        sh(case.dir.path(), "find repo/chunk-store -name '*.bag'")
            .lines()
            .count()
    );

    let root = field(&case.json("show", &["web1/3"]), "root_object_id");
    sh(
        case.dir.path(),
        &format!(
            "find repo/clientdir-* -name {}.bag | grep .",
            root.as_str().unwrap().split_once('.').unwrap().0
        ),
    );

    fs::remove_dir_all(case.dir.path().join("repo/chunk-indexes")).unwrap();
    assert_eq!(case.json("list", &[]), listed);
    assert!(case.run("show", &[]).answered().contains("unreadable"));
}

#[test]
fn a_lost_bag_names_and_marks_the_generations_it_harms() {
    let case = Case::unpack("obnam/damaged");
    let problems = case.run("check", &[]).stdout;
    assert!(
        problems.contains(".bag: No such file or directory; it harms")
            && problems.contains("; it harms web/2\n"),
        "{problems}"
    );
    let marked = case.json("list", &["--filter", "problem"]);
    assert!(
        items(&marked["objects"])
            .iter()
            .all(|object| problems.contains(object["id"].as_str().unwrap()))
    );
    assert_eq!(case.json("reclaim", &["web/1"])["bytes"], Value::Null);
}

#[test]
fn a_bag_that_unpacks_without_end_is_only_lost() {
    let case = Case::unpack("obnam/file-kinds-deflate");
    let bag = sh(
        case.dir.path(),
        "find repo/chunk-store -name '*.bag' | sort | head -1",
    );
    let bomb = miniz_oxide::deflate::compress_to_vec_zlib(&vec![0; 129 << 20], 1);
    fs::write(
        case.dir.path().join(bag.trim()),
        [b"deflate\0".to_vec(), bomb].concat(),
    )
    .unwrap();
    assert!(
        case.run("check", &[])
            .stdout
            .contains("limit of 134217728 bytes in a bag")
    );
}
