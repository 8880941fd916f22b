//! From a password to the master key, by way of the key files.

use std::borrow::Cow;
use std::env;
use std::path::{Path, PathBuf};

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
use crate::source::toolkit::files;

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
        let parameters =
            is_sane.then(|| scrypt::Params::new(n.ilog2() as u8, r as u32, p as u32).ok());
        let parameters = parameters.flatten().ok_or(Skip::Parameters(n, r, p))?;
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

    fn open(&self, password: &[u8]) -> Option<Key> {
        let derive =
            || Key::new(|bytes| scrypt::scrypt(password, &self.salt, &self.parameters, bytes).ok());
        let own = parallel::within(derive)?;
        let mut sealed = Zeroizing::new(self.sealed.clone());
        let MasterJson { encrypt, mac } =
            serde_json::from_slice(own.unseal(&mut sealed).ok()?).ok()?;
        Key::new(|bytes| {
            [(encrypt, 0..32), (mac.k, 32..48), (mac.r, 48..64)]
                .into_iter()
                .try_for_each(|(text, part)| {
                    let len = BASE64_STANDARD
                        .decode_slice(&*text, &mut bytes[part.clone()])
                        .ok()?;
                    (len == part.len()).then_some(())
                })
        })
    }
}

/// Asks for the password only if there is a key to try it on.
pub(super) fn unlock(repo: &Path, context: &Context) -> Result<Key> {
    let mut paths = files::list(&repo.join("keys"))?;
    paths.retain(|path| Id::of_file(path).is_some());
    let hint = env::var("RESTIC_KEY_HINT").unwrap_or_default();
    paths.sort_by_key(|path| !files::name(path).starts_with(&hint));

    let read = |path: &PathBuf| {
        KeyFile::parse(&files::read(path, FILE_LEN)?).map_err(|error| error.in_file(path))
    };
    let (keys, skipped): (Vec<_>, Vec<_>) = paths
        .iter()
        .take(MOST_TRIED)
        .map(read)
        .partition(Result::is_ok);
    let keys = Vec::from_iter(keys.into_iter().flatten());
    let skipped = skipped
        .into_iter()
        .filter_map(Result::err)
        .min_by_key(|error| !error.is_denied());
    if !keys.is_empty() {
        let open = |password: &[u8]| keys.iter().find_map(|key| key.open(password));
        if let Some(key) =
            context
                .options
                .restic
                .password
                .try_passwords(repo, &context.console, open)?
        {
            return Ok(key);
        }
    }
    Err(match skipped {
        Some(error) if error.is_denied() => return Err(error),
        Some(error) if keys.is_empty() => Refusal::AllSkipped(error),
        Some(error) => Refusal::WrongForOthers(error),
        None if keys.is_empty() => Refusal::NoKeys,
        None if paths.len() > MOST_TRIED => Refusal::WrongForFirst,
        None => Refusal::WrongPassword,
    }
    .into())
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
