//! qcow2 beside the real `qemu-img`, and the damage that its tools cannot make.

use std::fs;
use std::os::unix::fs::FileExt;
use std::path::Path;

use serde_json::{Value, json};

use crate::cases::{Case, items};
use crate::support::tools::{LoopDevice, have, is_installed, sh};
use crate::support::{pipe, run_in};

const CLUSTER: u64 = 4096;

/// The host clusters that hold data of any state, by asking `qemu-img map` about each in a copy.
fn data_clusters(dir: &Path, image: &str, snapshots: &[&str]) -> usize {
    let mut script = format!("qemu-img map --output=json {image}");
    for name in snapshots {
        script += &format!(
            "; cp {image} look; qemu-img snapshot -a {name} look; qemu-img map --output=json look"
        );
    }
    clusters_in_maps(&sh(dir, &script))
}

/// The distinct host clusters in the output of several `qemu-img map --output=json`.
pub(crate) fn clusters_in_maps(maps: &str) -> usize {
    let extents = serde_json::Deserializer::from_str(maps)
        .into_iter::<Vec<Value>>()
        .flat_map(Result::unwrap);
    let held =
        extents.filter_map(|extent| Some((extent["offset"].as_u64()?, extent["length"].as_u64()?)));
    held.flat_map(|(offset, length)| offset / CLUSTER..(offset + length).div_ceil(CLUSTER))
        .collect::<std::collections::BTreeSet<_>>()
        .len()
}

#[test]
fn reclaim_is_what_qemu_img_really_frees() {
    if !have(is_installed("qemu-img"), "qemu-utils") {
        return;
    }
    let names = ["s0", "s1", "s2", "s3", "s4"];
    for (seed, options) in [(1, "compat=1.1"), (2, "compat=0.10")] {
        let (dir, mut rng) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(seed));
        let mut script =
            format!("qemu-img create -q -f qcow2 -o cluster_size={CLUSTER},{options} disk 6M");
        for name in names {
            script += if name == "s3" {
                "; qemu-img snapshot -a s1 disk; qemu-io disk"
            } else {
                "; qemu-io disk"
            };
            for _ in 0..12 {
                let action = rng
                    .choice(["write -q", "write -q", "write -q", "discard -q"])
                    .unwrap();
                script += &format!(
                    " -c '{action} {}k {}k'",
                    4 * rng.u32(..1400),
                    4 * rng.u32(1..130)
                );
            }
            script += &format!("; qemu-img snapshot -c {name} disk");
        }
        sh(dir.path(), &(script + "; qemu-io disk -c 'write -q 1M 3M'"));

        let listed = run_in(dir.path(), &["list", "disk", "--json"]).json();
        let reverted = items(&listed["objects"])
            .iter()
            .find(|object| object["name"] == "s3")
            .unwrap();
        assert_eq!(
            [&reverted["parent"], &reverted["parent_inferred"]],
            [&json!("disk@2"), &json!(true)]
        );

        let before = data_clusters(dir.path(), "disk", &names);
        for doomed in [&["s2"][..], &["s0", "s1"], &["s1", "s3", "s4"], &names] {
            let predicted = run_in(
                dir.path(),
                &[&["reclaim", "disk", "--json"], doomed].concat(),
            )
            .json();
            sh(
                dir.path(),
                &format!(
                    "cp disk copy; for name in {}; do qemu-img snapshot -d $name copy; done",
                    doomed.join(" ")
                ),
            );
            let kept: Vec<_> = names
                .into_iter()
                .filter(|name| !doomed.contains(name))
                .collect();
            let freed = (before - data_clusters(dir.path(), "copy", &kept)) as u64 * CLUSTER;
            assert!(freed > 0);
            assert_eq!(predicted["bytes"], freed, "{options}: {doomed:?}");
        }
    }
}

fn patch(case: &Case, offset: u64, bytes: &[u8]) {
    let file = fs::OpenOptions::new()
        .write(true)
        .open(case.dir.path().join(case.source()))
        .unwrap();
    file.write_all_at(bytes, offset).unwrap();
}

#[test]
fn a_backing_name_that_is_no_file_is_a_problem() {
    for (name, words) in [
        ("fifo", "not a regular file"),
        (".", "not a regular file"),
        ("nbd://example.invalid/x", "not a local file"),
    ] {
        let case = Case::unpack("qcow2/nightly");
        sh(case.dir.path(), "mkfifo fifo");
        patch(
            &case,
            8,
            &[
                &4096u64.to_be_bytes()[..],
                &(name.len() as u32).to_be_bytes(),
            ]
            .concat(),
        );
        patch(&case, 4096, name.as_bytes());
        let ran = case.run("check", &[]);
        assert!(
            ran.status == Some(1) && ran.stdout.contains(words),
            "{ran:?}"
        );
    }
}

#[test]
fn a_bad_table_makes_only_what_depends_on_it_unknown() {
    let case = Case::unpack("qcow2/nightly");
    let entry = case.json("show", &["web.qcow2@2"])["fields"][0]["offset"]
        .as_u64()
        .unwrap();
    patch(&case, entry, &u64::MAX.to_be_bytes());
    let listed = case.json("list", &[]);
    for object in items(&listed["objects"]) {
        assert_eq!(
            (object["stored"].is_null(), &object["exclusive"]),
            (object["id"] == "web.qcow2@2", &Value::Null)
        );
    }
    assert!(
        listed["problems"][0]["message"]
            .as_str()
            .unwrap()
            .contains("L1 table")
    );
    let answer = case.json("reclaim", &["web.qcow2@1"]);
    assert_eq!([&answer["bytes"], &answer["at_most"]], [&Value::Null; 2]);
}

#[test]
fn an_image_is_not_read_from_a_pipe() {
    pipe(b"QFI\xfb", &["list"]).refused("give the path of the file");
}

#[test]
fn a_mark_stays_off_a_new_snapshot_with_the_same_id_and_name() {
    if !have(is_installed("qemu-img"), "qemu-img") {
        return;
    }
    let dir = tempfile::tempdir().unwrap();
    sh(
        dir.path(),
        "qemu-img create -qf qcow2 disk 1M; qemu-img snapshot -c mon disk",
    );
    let mut pty = crate::terminal::shell_in(dir.path(), "exec $0 disk");
    pty.wait_for("daily:")
        .send("j ")
        .wait_for("1 marked, frees");
    sh(
        dir.path(),
        "qemu-img snapshot -d mon disk; qemu-img snapshot -c mon disk",
    );
    pty.send("r").wait_for("Gone since: 1 marked snapshot");
    pty.wait_until(|pty| !pty.screen().contents().contains("marked, frees"));
}

#[test]
fn a_block_device_is_a_source_that_reloads_and_a_backing_file() {
    if !have(is_installed("qemu-img"), "qemu-utils") {
        return;
    }
    let dir = tempfile::tempdir().unwrap();
    sh(
        dir.path(),
        "qemu-img create -qf qcow2 lv 8M; qemu-io lv -c 'write -q 0 128k'; truncate -s 4M lv",
    );
    let Some(LoopDevice(device)) = &LoopDevice::on(&dir.path().join("lv")) else {
        return;
    };
    sh(
        dir.path(),
        &format!("qemu-img create -qf qcow2 -b {device} -F qcow2 top"),
    );
    let base = &run_in(dir.path(), &["list", "top", "--json"]).json()["objects"][1];
    assert_eq!([&base["size"], &base["stored"]], [8 << 20, 128 << 10]);

    let mut pty = crate::terminal::shell_in(dir.path(), &format!("exec $0 {device} --watch"));
    pty.wait_for("0 snapshots");
    sh(dir.path(), &format!("qemu-img snapshot -c monday {device}"));
    pty.wait_for("monday").send("q");
    assert!(pty.finish().success());
}

#[test]
fn a_chain_that_was_moved_says_so() {
    if !have(is_installed("qemu-img"), "qemu-utils") {
        return;
    }
    let dir = tempfile::tempdir().unwrap();
    sh(
        dir.path(),
        "qemu-img create -qf qcow2 base 1M; qemu-img create -qf qcow2 -u -b /gone/base -F qcow2 top 1M",
    );
    assert!(
        run_in(dir.path(), &["check", "top"])
            .stdout
            .contains("base lies beside it")
    );
}
