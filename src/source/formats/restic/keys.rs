//! From a password to the master key, by way of the key files.

use std::borrow::Cow;
use std::env;
use std::path::Path;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::Deserialize;
use zeroize::Zeroizing;

use super::id::Id;
use super::seal::Key;
use crate::error::{ReadError, Result};
use crate::limit::{self, Limit};
use crate::parallel;
use crate::source::Context;
use crate::source::toolkit::file_store::FileStore;
use crate::source::toolkit::secret::Trial;

/// As in restic.
const MOST_TRIED: usize = 20;
const FILE_LEN: Limit = Limit::new(1 << 16, "bytes in a key file");

#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error("it has no key file")]
    NoKeys,
    #[error("wrong password")]
    WrongPassword,
    #[error(
        "wrong password for the first {MOST_TRIED} keys; RESTIC_KEY_HINT picks one of the others"
    )]
    WrongForFirst,
    #[error("wrong password, unless it belongs to a key that was not given to scrypt: {0}")]
    WrongForOthers(ReadError),
    #[error("no key can be given to scrypt: {0}")]
    AllSkipped(ReadError),
}

#[derive(Debug, thiserror::Error)]
enum Skip {
    #[error("it names another key derivation")]
    Kdf,
    #[error("its parameters N={0}, r={1}, p={2} are invalid, or past snaptree's limits")]
    Parameters(u64, u64, u64),
    #[error("its parameters need more memory than snaptree may use")]
    Memory,
}

#[derive(Deserialize)]
struct KeyJson {
    kdf: String,
    #[serde(rename = "N")]
    n: u64,
    r: u64,
    p: u64,
    salt: String,
    data: String,
}

/// It borrows, so that no copy of the key escapes being zeroed.
#[derive(Deserialize)]
struct MasterJson<'a> {
    #[serde(borrow)]
    encrypt: Cow<'a, str>,
    #[serde(borrow)]
    mac: MacJson<'a>,
}

#[derive(Deserialize)]
struct MacJson<'a> {
    #[serde(borrow)]
    k: Cow<'a, str>,
    #[serde(borrow)]
    r: Cow<'a, str>,
}

pub(super) struct KeyFile {
    parameters: scrypt::Params,
    salt: Vec<u8>,
    sealed: Vec<u8>,
}

impl KeyFile {
    /// Nothing authenticates the parameters, and scrypt allocates what they say at once.
    pub(super) fn parse(bytes: &[u8]) -> Result<Self> {
        let KeyJson {
            kdf,
            n,
            r,
            p,
            salt,
            data,
        } = serde_json::from_slice(bytes)?;
        if kdf != "scrypt" {
            return Err(Skip::Kdf.into());
        }
        let memory = n.saturating_mul(r).saturating_mul(128);
        let is_sane = n > 1
            && n.is_power_of_two()
            && memory <= 1 << 30
            && r.saturating_mul(p) <= 4096
            && n.saturating_mul(r).saturating_mul(p) <= 1 << 24;
        if !is_sane {
            return Err(Skip::Parameters(n, r, p).into());
        }
        let parameters = scrypt::Params::new(n.ilog2() as u8, r as u32, p as u32)
            .map_err(|_| Skip::Parameters(n, r, p))?;
        // Each thread works on one of the `p` parts.
        if !limit::has_room(memory as usize * parallel::threads().min(p as usize)) {
            return Err(Skip::Memory.into());
        }
        Ok(Self {
            parameters,
            salt: BASE64_STANDARD.decode(salt)?,
            sealed: BASE64_STANDARD.decode(data)?,
        })
    }

    /// Unseals the master key, or returns `None` if the password is not this file's.
    fn open(&self, password: &[u8]) -> Option<Key> {
        let own = parallel::within(|| self.derive(password))?;
        let mut sealed = Zeroizing::new(self.sealed.clone());
        parse_master(own.unseal(&mut sealed).ok()?)
    }

    fn derive(&self, password: &[u8]) -> Option<Key> {
        Key::new(|bytes| scrypt::scrypt(password, &self.salt, &self.parameters, bytes).ok())
    }
}

/// Reads the JSON of a master key, as a key file holds it and as `restic cat masterkey` prints it.
pub(super) fn parse_master(json: &[u8]) -> Option<Key> {
    let MasterJson { encrypt, mac } = serde_json::from_slice(json).ok()?;
    Key::new(|bytes| {
        decode_exactly(&encrypt, &mut bytes[..32])?;
        decode_exactly(&mac.k, &mut bytes[32..48])?;
        decode_exactly(&mac.r, &mut bytes[48..])
    })
}

fn decode_exactly(base64: &str, part: &mut [u8]) -> Option<()> {
    match BASE64_STANDARD.decode_slice(base64, part) {
        Ok(len) if len == part.len() => Some(()),
        _ => None,
    }
}

/// Finds the master key of the repository that a prompt calls `repo`. It asks for the password only
/// if there is a key file to try it on.
pub(super) fn unlock(store: &dyn FileStore, repo: &Path, context: &Context) -> Result<Key> {
    let folder = Path::new("keys");
    let mut names = store.list(folder)?;
    names.retain(|name| Id::of_file(name).is_some());
    let hint = env::var("RESTIC_KEY_HINT").unwrap_or_default();
    names.sort_by_key(|name| !name.as_encoded_bytes().starts_with(hint.as_bytes()));

    let mut keys = Vec::new();
    let mut skipped = Vec::new();
    for name in names.iter().take(MOST_TRIED) {
        let path = folder.join(name);
        match store
            .read(&path, FILE_LEN)
            .and_then(|bytes| KeyFile::parse(&bytes))
        {
            Ok(key) => keys.push(key),
            Err(error) => skipped.push(error.in_file(store.locate(&path))),
        }
    }
    if !keys.is_empty() {
        let options = &context.options.restic.password;
        let opened = options.try_passwords(repo, &context.console, Trial::Here, |password| {
            keys.iter().find_map(|key| key.open(password))
        })?;
        if let Some(key) = opened {
            return Ok(key);
        }
    }
    let refusal = match skipped.into_iter().min_by_key(|error| !error.is_denied()) {
        Some(error) if error.is_denied() => return Err(error),
        Some(error) if keys.is_empty() => Refusal::AllSkipped(error),
        Some(error) => Refusal::WrongForOthers(error),
        None if keys.is_empty() => Refusal::NoKeys,
        None if names.len() > MOST_TRIED => Refusal::WrongForFirst,
        None => Refusal::WrongPassword,
    };
    Err(refusal.into())
}

#[test]
fn parameters_past_a_limit_are_never_run() {
    let is_taken = |n: u64, r: u64, p: u64| {
        let json = format!(r#"{{"kdf":"scrypt","N":{n},"r":{r},"p":{p},"salt":"","data":""}}"#);
        KeyFile::parse(json.as_bytes()).is_ok()
    };
    assert!(is_taken(131_072, 8, 1) && is_taken(32_768, 8, 64));
    let hostile = [
        [1, 8, 1],
        [1000, 8, 1],
        [1024, 0, 1],
        [1024, 8, 0],
        [1 << 21, 8, 1],
        [32_768, 8, 65],
        [2, 1, 4097],
        [2, 1 << 32, 1 << 32],
    ];
    assert_eq!(hostile.map(|[n, r, p]| is_taken(n, r, p)), [false; 8]);
}
