//! The bytes of a file in a remote repository.

use std::fs;

use serde_json::{Value, json};

use super::site::{SFTP, Site};
use crate::cases::items;
use crate::restic::sealer_of;

/// Backs up `files/big`, which has several blobs, and a few small files. Returns the snapshot's id.
fn back_up(site: &Site) -> String {
    let mut bytes = vec![0; 9 << 20];
    fastrand::Rng::with_seed(1).fill(&mut bytes[..7 << 20]);
    site.sh("mkdir files; : > files/empty; echo odd > \"files/$(printf -- '-a \\351\\n\"b')\"");
    fs::write(site.dir().join("files/big"), bytes).unwrap();
    let old = site.snapshots();
    site.restic("backup files");
    let new = site.snapshots().into_iter().find(|id| !old.contains(id));
    new.unwrap()
}

#[test]
fn a_file_takes_one_call_whatever_its_size_and_name() {
    let Some(site) = Site::of("v2-nightly") else {
        return;
    };
    let id = back_up(&site);
    site.shell(&format!(
        "for file in files/*; do $0 cat {SFTP} {id} \"$file\" > got && cmp got \"$file\" || exit; done"
    ))
    .answered();
    let calls = site.read("calls");
    assert_eq!(calls.matches(" dump ").count(), 2, "{calls}");
    assert!(!calls.contains("cat pack") && !calls.contains("cat blob"));
}

#[test]
fn no_byte_is_printed_that_is_not_the_files() {
    let Some(site) = Site::of("v2-nightly") else {
        return;
    };
    let id = back_up(&site);
    let whole = fs::read(site.dir().join("files/big")).unwrap();
    for (sent, words) in [
        (
            "head -c 5000000 files/big; printf x; tail -c +5000002 files/big",
            "does not match its id",
        ),
        ("head -c 5000000 files/big", "less than"),
        ("cat files/big; echo", "more than"),
        (
            "head -c 5000000 files/big; echo the line is down >&2; false",
            "the line is down",
        ),
    ] {
        site.before("dump", &format!("{sent}; exit"));
        site.run(&format!("cat {SFTP} {id} files/big > got"))
            .refused(words);
        assert!(whole.starts_with(&fs::read(site.dir().join("got")).unwrap()));
    }
}

#[test]
fn a_file_that_dump_cannot_name_takes_one_call_for_each_pack() {
    let Some(site) = Site::of("v2-nightly") else {
        return;
    };
    let id = back_up(&site);
    let cat = |what: &str, id: &Value| -> Value {
        serde_json::from_str(&site.restic(&format!("cat {what} {}", id.as_str().unwrap()))).unwrap()
    };
    let mut snapshot = cat("snapshot", &json!(id));
    let tree = cat(
        "blob",
        &cat("blob", &snapshot["tree"])["nodes"][0]["subtree"],
    );
    let big = items(&tree["nodes"])
        .iter()
        .find(|node| node["name"] == "big");
    let mut big = big.unwrap().clone();
    let content = items(&big["content"]);
    let mut packs = site.indexed();
    packs.retain(|pack| {
        items(&pack["blobs"])
            .iter()
            .any(|blob| content.contains(&blob["id"]))
    });
    assert!(content.len() > packs.len());

    // No argument can hold a zero byte, so only the explorer comes to such a file.
    big["name"] = json!("big\\x00one");
    let sealer = sealer_of(&site.case);
    snapshot["tree"] = json!(sealer.write_tree(&big.to_string()));
    snapshot["hostname"] = json!("zero");
    sealer.write("snapshots", snapshot.to_string().as_bytes());
    let mut pty = site.pty(&format!(
        "exec $0 {SFTP} --filter 'kind=snapshot host=zero'"
    ));
    pty.wait_for("daily:")
        .send("\r")
        .wait_for("one")
        .send("\r")
        .wait_for("w save");
    site.take_calls();
    pty.send("w\x15saved\r").wait_for("Saved as");
    site.sh("cmp saved files/big");
    assert_eq!(site.take_calls(), vec!["cat"; packs.len()]);

    pty.send("w\x15.cache/restic/saved\r")
        .wait_for("it is inside");
}
