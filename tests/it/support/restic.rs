//! Writing into a restic repository, as only a holder of its key can: single files, and whole
//! histories of millions of blobs.

use std::fmt::Write;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use aes::cipher::{BlockCipherEncrypt, KeyInit, KeyIvInit, StreamCipher};
use base64::prelude::{BASE64_STANDARD, Engine};
use fastrand::Rng;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

/// The nonce and the tag.
const SEAL_LEN: usize = 32;
const PACK_LEN: usize = 16 << 20;
const BLOBS_IN_AN_INDEX: usize = 50_000;
const DIRECTORIES_IN_A_GROUP: usize = 1000;
/// What a blob of file data takes in its pack's header.
const DATA_RECORD_LEN: usize = 37;

pub(crate) fn hex(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits
        .map(|digit| b"0123456789abcdef"[usize::from(digit)] as char)
        .collect()
}

pub(crate) struct Sealer {
    repo: PathBuf,
    encrypt: Vec<u8>,
    k: Vec<u8>,
    r: Vec<u8>,
}

impl Sealer {
    /// `master_key` is what `restic cat masterkey` prints.
    pub(crate) fn new(repo: &Path, master_key: &str) -> Self {
        let key: Value = serde_json::from_str(master_key).unwrap();
        let [encrypt, k, r] = [&key["encrypt"], &key["mac"]["k"], &key["mac"]["r"]]
            .map(|part| BASE64_STANDARD.decode(part.as_str().unwrap()).unwrap());
        Self {
            repo: repo.into(),
            encrypt,
            k,
            r,
        }
    }

    /// One nonce for everything is of no use for secrets, and gives the same files on each run.
    fn seal(&self, plain: &[u8]) -> Vec<u8> {
        const NONCE: [u8; 16] = [1; 16];
        let mut text = plain.to_vec();
        ctr::Ctr128BE::<aes::Aes256>::new_from_slices(&self.encrypt, &NONCE)
            .unwrap()
            .apply_keystream(&mut text);
        let mut mask = NONCE;
        aes::Aes128::new_from_slice(&self.k)
            .unwrap()
            .encrypt_block((&mut mask).into());
        let tag = poly1305::Poly1305::new_from_slice(&[&self.r[..], &mask].concat())
            .unwrap()
            .compute_unpadded(&text);
        [&NONCE, &text[..], &tag].concat()
    }

    /// Seals a new file into a folder, and returns its id.
    pub(crate) fn write(&self, folder: &str, plain: &[u8]) -> String {
        let sealed = self.seal(plain);
        let id = hex(&Sha256::digest(&sealed));
        fs::create_dir_all(self.repo.join(folder)).unwrap();
        fs::write(self.repo.join(folder).join(&id), sealed).unwrap();
        id
    }

    /// Writes a tree with one node into a new pack and index file, and returns its id.
    #[allow(dead_code, reason = "the benchmark uses this file too")]
    pub(crate) fn write_tree(&self, node: &str) -> String {
        let mut writer = Writer::new(self, Rng::with_seed(0));
        let id = writer.tree(&[node.into()]);
        writer.finish();
        id
    }

    fn pack_path(&self, id: &str) -> PathBuf {
        let folder = self.repo.join("data").join(&id[..2]);
        fs::create_dir_all(&folder).unwrap();
        folder.join(id)
    }
}

/// The shape of a made-up history. After the first night, each night replaces `changed` directories.
#[derive(Clone, Copy)]
pub(crate) struct History {
    pub(crate) directories: usize,
    pub(crate) files_in_a_directory: usize,
    pub(crate) blobs_in_a_file: usize,
    pub(crate) nights: usize,
    pub(crate) changed: usize,
}

impl History {
    /// Fills an empty repository of version 2, and returns how many blobs it then has. The index and
    /// the trees are real. The packs of file data have the right length, and are all holes.
    pub(crate) fn write(self, sealer: &Sealer, rng: &mut Rng) -> usize {
        let mut writer = Writer::new(sealer, rng.fork());
        let mut directories = Vec::from_iter((0..self.directories).map(|_| writer.directory(self)));
        let mut groups = Vec::from_iter(
            directories
                .chunks(DIRECTORIES_IN_A_GROUP)
                .map(|group| writer.parent_of(group)),
        );
        for night in 0..self.nights {
            if night > 0 {
                let first = rng.usize(..=self.directories - self.changed);
                let changed = first..first + self.changed;
                for directory in &mut directories[changed.clone()] {
                    *directory = writer.directory(self);
                }
                for (number, group) in directories.chunks(DIRECTORIES_IN_A_GROUP).enumerate() {
                    let start = number * DIRECTORIES_IN_A_GROUP;
                    if start < changed.end && changed.start < start + group.len() {
                        groups[number] = writer.parent_of(group);
                    }
                }
            }
            let time = jiff::Timestamp::from_second(1_704_074_400 + night as i64 * 86_400).unwrap();
            let snapshot = json!({
                "time": time.to_string(), "tree": writer.parent_of(&groups), "paths": ["/"], "hostname": "host"
            });
            sealer.write("snapshots", snapshot.to_string().as_bytes());
        }
        writer.finish()
    }
}

/// A pack that is being filled.
#[derive(Default)]
struct Pack {
    /// Its blobs as an index lists them, each followed by a comma.
    listed: String,
    blobs: usize,
    len: usize,
    /// Only for trees: their sealed bytes, and their records in the header.
    bytes: Vec<u8>,
    header: Vec<u8>,
}

struct Writer<'a> {
    sealer: &'a Sealer,
    rng: Rng,
    zstd: zstd::bulk::Compressor<'static>,
    data: Pack,
    trees: Pack,
    /// The packs that are in no index file yet.
    unindexed: Vec<String>,
    unindexed_blobs: usize,
    all_blobs: usize,
}

impl<'a> Writer<'a> {
    fn new(sealer: &'a Sealer, rng: Rng) -> Self {
        Self {
            sealer,
            rng,
            zstd: zstd::bulk::Compressor::new(1).unwrap(),
            data: Pack::default(),
            trees: Pack::default(),
            unindexed: Vec::new(),
            unindexed_blobs: 0,
            all_blobs: 0,
        }
    }

    fn random_id(&mut self) -> String {
        let mut id = [0; 32];
        self.rng.fill(&mut id);
        hex(&id)
    }

    /// Writes a directory of new files, and returns the id of its tree.
    fn directory(&mut self, history: History) -> String {
        let mut nodes = Vec::new();
        for file in 0..history.files_in_a_directory {
            let mut size = 0;
            let mut content = Vec::new();
            for _ in 0..history.blobs_in_a_file {
                let len = self.rng.usize(1..60_000);
                size += len;
                content.push(self.data_blob(len));
            }
            nodes.push(format!(
                r#"{{"name":"file{file:05}","type":"file","mode":420,"mtime":"2024-01-01T00:00:00Z","uid":0,"gid":0,"size":{size},"content":["{}"]}}"#,
                content.join("\",\"")
            ));
        }
        self.tree(&nodes)
    }

    fn parent_of(&mut self, subtrees: &[String]) -> String {
        let mut nodes = Vec::new();
        for (number, id) in subtrees.iter().enumerate() {
            nodes.push(format!(r#"{{"name":"folder{number:05}","type":"dir","mode":2147484141,"content":null,"subtree":"{id}"}}"#));
        }
        self.tree(&nodes)
    }

    fn data_blob(&mut self, plain_len: usize) -> String {
        let id = self.random_id();
        let length = plain_len + SEAL_LEN;
        let offset = self.data.len;
        _ = write!(
            self.data.listed,
            r#"{{"id":"{id}","type":"data","offset":{offset},"length":{length}}},"#
        );
        self.data.blobs += 1;
        self.data.len += length;
        if self.data.len >= PACK_LEN {
            self.close_data_pack();
        }
        id
    }

    fn tree(&mut self, nodes: &[String]) -> String {
        let plain = format!("{{\"nodes\":[{}]}}\n", nodes.join(","));
        let digest = Sha256::digest(&plain);
        let id = hex(&digest);
        let sealed = self
            .sealer
            .seal(&self.zstd.compress(plain.as_bytes()).unwrap());
        let pack = &mut self.trees;
        _ = write!(
            pack.listed,
            r#"{{"id":"{id}","type":"tree","offset":{},"length":{},"uncompressed_length":{}}},"#,
            pack.len,
            sealed.len(),
            plain.len()
        );
        // The type of a compressed tree.
        pack.header.push(3);
        pack.header.extend((sealed.len() as u32).to_le_bytes());
        pack.header.extend((plain.len() as u32).to_le_bytes());
        pack.header.extend(digest);
        pack.blobs += 1;
        pack.len += sealed.len();
        pack.bytes.extend(sealed);
        if pack.len >= PACK_LEN {
            self.close_tree_pack();
        }
        id
    }

    fn close_data_pack(&mut self) {
        let pack = std::mem::take(&mut self.data);
        let id = self.random_id();
        let len = pack.len + pack.blobs * DATA_RECORD_LEN + SEAL_LEN + 4;
        File::create(self.sealer.pack_path(&id))
            .unwrap()
            .set_len(len as u64)
            .unwrap();
        self.list(&id, &pack);
    }

    fn close_tree_pack(&mut self) {
        let mut pack = std::mem::take(&mut self.trees);
        let header = self.sealer.seal(&pack.header);
        pack.bytes.extend(&header);
        pack.bytes.extend((header.len() as u32).to_le_bytes());
        let id = hex(&Sha256::digest(&pack.bytes));
        fs::write(self.sealer.pack_path(&id), &pack.bytes).unwrap();
        self.list(&id, &pack);
    }

    fn list(&mut self, id: &str, pack: &Pack) {
        let blobs = pack.listed.trim_end_matches(',');
        self.unindexed
            .push(format!(r#"{{"id":"{id}","blobs":[{blobs}]}}"#));
        self.unindexed_blobs += pack.blobs;
        self.all_blobs += pack.blobs;
        if self.unindexed_blobs >= BLOBS_IN_AN_INDEX {
            self.write_index();
        }
    }

    fn write_index(&mut self) {
        let json = format!(r#"{{"packs":[{}]}}"#, self.unindexed.join(","));
        // The first byte says that the rest is compressed.
        let packed = [vec![2], self.zstd.compress(json.as_bytes()).unwrap()].concat();
        self.sealer.write("index", &packed);
        self.unindexed.clear();
        self.unindexed_blobs = 0;
    }

    fn finish(mut self) -> usize {
        if self.data.blobs > 0 {
            self.close_data_pack();
        }
        if self.trees.blobs > 0 {
            self.close_tree_pack();
        }
        if !self.unindexed.is_empty() {
            self.write_index();
        }
        self.all_blobs
    }
}
