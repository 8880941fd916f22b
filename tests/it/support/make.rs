//! Sources that no real tool writes on demand. The benchmark uses this file too.
#![allow(dead_code, reason = "each user needs a different part")]

use std::fs;
use std::path::Path;

/// A little-endian state file. A record is ctime, opt, parent_id, size and ssize; slot 0 is added.
pub(crate) fn sssd_file(
    records: impl ExactSizeIterator<Item = (u32, u16, u16, u32, u32)>,
) -> Vec<u8> {
    let mut file: Vec<u8> = [0x6963, 0x6e73, 0, records.len() as u16 + 1]
        .into_iter()
        .flat_map(u16::to_le_bytes)
        .collect();
    file.extend([0; 16]);
    for (ctime, opt, parent, size, ssize) in records {
        let middle = u32::from(opt) | u32::from(parent) << 16;
        file.extend(
            [ctime, middle, size, ssize]
                .into_iter()
                .flat_map(u32::to_le_bytes),
        );
    }
    file
}

/// A tree without nodes, whose tag is 1.
pub(crate) fn gvfs_tree() -> Vec<u8> {
    let words = [
        0,
        1,
        40,
        32,
        0,
        0,
        0,
        u32::from_be_bytes(*b"/\0\0\0"),
        36,
        0,
        0,
        0,
    ];
    [
        b"\xda\x1ameta\x01\0".to_vec(),
        words.into_iter().flat_map(u32::to_be_bytes).collect(),
    ]
    .concat()
}

/// Each entry is an operation and its strings.
fn gvfs_journal(entries: &[(u8, Vec<String>)]) -> Vec<u8> {
    let mut body = Vec::new();
    for (operation, strings) in entries {
        let mut entry = [
            &[0; 8][..],
            &[*operation],
            (strings.join("\0") + "\0").as_bytes(),
        ]
        .concat();
        entry.resize(entry.len().next_multiple_of(4), 0);
        let len = (entry.len() as u32 + 12).to_be_bytes();
        entry.extend(len);
        body.extend([&len[..], &crc32fast::hash(&entry).to_be_bytes(), &entry].concat());
    }
    let words = [1, body.len() as u32 + 20, entries.len() as u32];
    [
        b"\xda\x1ajour\x01\0".to_vec(),
        words.into_iter().flat_map(u32::to_be_bytes).collect(),
        body,
    ]
    .concat()
}

/// Writes the tree `home` and its journal.
pub(crate) fn gvfs_store(dir: &Path, entries: &[(u8, Vec<String>)]) {
    fs::write(dir.join("home"), gvfs_tree()).unwrap();
    fs::write(dir.join("home-00000001.log"), gvfs_journal(entries)).unwrap();
}

fn obnam_value(tag: u8, payload: impl AsRef<[u8]>) -> Vec<u8> {
    [
        &[tag],
        &(payload.as_ref().len() as u64).to_be_bytes()[..],
        payload.as_ref(),
    ]
    .concat()
}

fn obnam_dict<K: AsRef<str>>(entries: impl IntoIterator<Item = (K, Vec<u8>)>) -> Vec<u8> {
    let (keys, values): (Vec<K>, Vec<Vec<u8>>) = entries.into_iter().unzip();
    // Every key is among the "others", which may have values of any type.
    let numbers = [0, 0, 0, 0, keys.len()]
        .into_iter()
        .chain(keys.iter().map(|key| key.as_ref().len()));
    let mut payload: Vec<u8> = numbers
        .flat_map(|number| (number as u64).to_be_bytes())
        .collect();
    payload.extend(keys.iter().flat_map(|key| key.as_ref().bytes()));
    obnam_value(b'D', [payload, values.concat()].concat())
}

fn obnam_bag(path: &Path, blobs: &[Vec<u8>]) {
    let blobs: Vec<u8> = blobs
        .iter()
        .flat_map(|blob| obnam_value(b's', blob))
        .collect();
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(
        path,
        [vec![0], obnam_dict([("blobs", obnam_value(b'L', blobs))])].concat(),
    )
    .unwrap();
}

/// Files by name and the number of their one chunk; subdirectories by name and number.
#[derive(Clone, Default)]
pub(crate) struct ObnamDir {
    pub(crate) files: Vec<(String, usize)>,
    pub(crate) subdirs: Vec<(String, usize)>,
}

/// One client with a generation a night for each of `roots`. Every chunk has 100 bytes.
pub(crate) fn obnam_repo(repo: &Path, client: &str, dirs: &[ObnamDir], roots: &[usize]) {
    const BLOBS: usize = 200;
    let number = |value: usize| obnam_value(b'i', value.to_string());
    let id = |blob: usize| obnam_value(b's', format!("{:016x}.{}", blob / BLOBS, blob % BLOBS));
    let write_bags = |top: &str, blobs: Vec<Vec<u8>>| {
        for (bag, blobs) in blobs.chunks(BLOBS).enumerate() {
            obnam_bag(&repo.join(format!("{top}/00/00/00/{bag:016x}.bag")), blobs);
        }
    };
    let file = |chunk| {
        obnam_dict([
            ("M", number(0o100_644)),
            ("s", number(100)),
            ("chunk-ids", obnam_value(b'L', id(chunk))),
        ])
    };
    let directory = |dir: &ObnamDir| {
        let metadata = obnam_dict(dir.files.iter().map(|(name, chunk)| (name, file(*chunk))));
        obnam_dict([
            ("metadata", metadata),
            (
                "subdirs",
                obnam_dict(dir.subdirs.iter().map(|(name, subdir)| (name, id(*subdir)))),
            ),
        ])
    };
    write_bags("clientdir-1", dirs.iter().map(directory).collect());
    write_bags(
        "chunk-store",
        vec![
            vec![0; 100];
            dirs.iter()
                .flat_map(|dir| &dir.files)
                .map(|file| file.1 + 1)
                .max()
                .unwrap_or(0)
        ],
    );

    let generations = roots.iter().zip(1..).flat_map(|(&root, night)| {
        let keys = obnam_dict([("REPO_GENERATION_ENDED", number(night * 86_400))]);
        obnam_dict([
            ("id", obnam_value(b's', night.to_string())),
            ("root_object_id", id(root)),
            ("keys", keys),
        ])
    });
    obnam_bag(
        &repo.join("clientdir-1/root.bag"),
        &[obnam_dict([(
            "generations",
            obnam_value(b'L', Vec::from_iter(generations)),
        )])],
    );
    obnam_bag(
        &repo.join("client-list/root.bag"),
        &[obnam_dict([(
            "clients",
            obnam_dict([(client, obnam_dict([("client-id", number(1))]))]),
        )])],
    );
    fs::create_dir_all(repo.join("metadata")).unwrap();
    fs::write(repo.join("metadata/format"), "green-albatross-20160813\n").unwrap();
}
