//! A seeded history of a directory, and what a deletion of some of its nights loses by definition.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::fs::{self, File};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, symlink};
use std::path::{Path, PathBuf};
use std::process::Command;

use fastrand::Rng;

/// Among the names are a control character, a line break and a byte that is not UTF-8.
const NAMES: [&[u8]; 8] = [
    b"a",
    b"b",
    b"c.txt",
    b"d",
    b"with space",
    b"esc\x1b[2J",
    b"two\nlines",
    b"caf\xe9",
];
const FOLDERS: [&str; 5] = ["one", "two", "one/deep", "three", "two/a"];
/// btrfs stores the first three in its trees.
const SIZES: [usize; 8] = [0, 40, 900, 4096, 5000, 20_000, 70_000, 300_000];

/// The regular files below a directory, by their paths as snaptree's JSON spells them.
pub(crate) type Files = BTreeMap<String, Vec<u8>>;

pub(crate) fn read_files(top: &Path) -> Files {
    let mut files = Files::new();
    for path in regular_files(top) {
        let mut spelled = String::from("/");
        for chunk in path
            .strip_prefix(top)
            .unwrap()
            .as_os_str()
            .as_bytes()
            .utf8_chunks()
        {
            spelled += chunk.valid();
            for byte in chunk.invalid() {
                spelled += &format!("\\x{byte:02x}");
            }
        }
        files.insert(spelled, fs::read(path).unwrap());
    }
    files
}

fn regular_files(top: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    let mut pending = vec![top.to_owned()];
    while let Some(dir) = pending.pop() {
        for entry in fs::read_dir(dir).unwrap() {
            let entry = entry.unwrap();
            let file_type = entry.file_type().unwrap();
            if file_type.is_dir() {
                pending.push(entry.path());
            } else if file_type.is_file() {
                files.push(entry.path());
            }
        }
    }
    files.sort();
    files
}

pub(crate) struct Story {
    pub(crate) top: PathBuf,
    pub(crate) rng: Rng,
}

impl Story {
    /// Makes one day's changes. A step whose paths do not fit, such as a rename onto a folder, fails
    /// and changes nothing.
    pub(crate) fn live_a_day(&mut self) {
        for _ in 0..12 {
            let new = self.any_path();
            let old = self.rng.choice(regular_files(&self.top));
            match (self.rng.u8(..14), old) {
                (0, Some(old)) => _ = fs::rename(old, new),
                (1, Some(old)) => _ = fs::remove_file(old),
                (2 | 3, Some(old)) if !new.exists() && !new.is_symlink() => copy(&old, &new),
                (4 | 5, Some(old)) => self.overwrite_a_part(&old),
                (6, Some(old)) => {
                    let file = File::options().write(true).open(old).unwrap();
                    file.set_len(file.metadata().unwrap().len() / 8192 * 4096)
                        .unwrap();
                }
                (7, _) => _ = fs::rename(self.any_folder(), self.any_folder()),
                (8, _) => _ = symlink("nowhere", new),
                (9, Some(old)) if self.rng.u8(..3) == 0 => {
                    fs::remove_file(&old).unwrap();
                    fs::create_dir(&old).unwrap();
                    fs::write(old.join("inside"), self.any_bytes()).unwrap();
                }
                _ => {
                    _ = fs::remove_file(&new);
                    _ = fs::write(new, self.any_bytes());
                }
            }
        }
    }

    fn any_folder(&mut self) -> PathBuf {
        self.top.join(self.rng.choice(FOLDERS).unwrap())
    }

    fn any_path(&mut self) -> PathBuf {
        let folder = self.any_folder();
        _ = fs::create_dir_all(&folder);
        folder.join(OsStr::from_bytes(self.rng.choice(NAMES).unwrap()))
    }

    fn any_bytes(&mut self) -> Vec<u8> {
        let mut bytes = vec![0; self.rng.choice(SIZES).unwrap()];
        self.rng.fill(&mut bytes);
        bytes
    }

    fn overwrite_a_part(&mut self, path: &Path) {
        let file = File::options().write(true).open(path).unwrap();
        let at = self.rng.u64(..=file.metadata().unwrap().len());
        file.write_all_at(&self.rng.u128(..).to_le_bytes(), at)
            .unwrap();
    }
}

/// On btrfs, the copy is a reflink.
fn copy(from: &Path, to: &Path) {
    Command::new("cp")
        .arg("--reflink=auto")
        .args([from, to])
        .output()
        .unwrap();
}

/// One snapshot or live volume, as it was restored.
pub(crate) struct Night {
    pub(crate) id: String,
    pub(crate) files: Files,
}

/// The rows of `files --lost` by the definition, each as `path kind size versions newest`.
pub(crate) fn lost(nights: &[Night], set: &[String]) -> BTreeSet<String> {
    let (going, survivors): (Vec<_>, Vec<_>) =
        nights.iter().partition(|night| set.contains(&night.id));
    let safe = BTreeSet::from_iter(survivors.iter().flat_map(|night| night.files.values()));
    let mut by_path: BTreeMap<&String, Vec<(&String, &Vec<u8>)>> = BTreeMap::new();
    for night in going {
        for (path, bytes) in &night.files {
            if !bytes.is_empty() && !safe.contains(bytes) {
                by_path.entry(path).or_default().push((&night.id, bytes));
            }
        }
    }
    let mut rows = BTreeSet::new();
    for (path, found) in by_path {
        let has_successor = survivors.iter().any(|night| night.files.contains_key(path));
        let kind = if has_successor { "version" } else { "file" };
        let versions = BTreeSet::from_iter(found.iter().map(|(_, bytes)| bytes)).len();
        let (newest, bytes) = found[found.len() - 1];
        rows.insert(format!("{path} {kind} {} {versions} {newest}", bytes.len()));
    }
    rows
}
