//! Where a repository is, in restic's notation, and the secrets that such an address may hold.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::forget::Target;
use super::password::{decode, variable};
use crate::error::Result;
use crate::forest::plain_path;
use crate::source::toolkit::secret::Secret;
use crate::text;

const REMOTE_SCHEMES: [&str; 8] = ["sftp", "rest", "s3", "b2", "azure", "gs", "swift", "rclone"];
/// A setting of rclone is a secret if its name has one of these.
const SECRET_SETTINGS: [&str; 6] = ["pass", "secret", "key", "token", "sas_url", "credentials"];
const MASK: &str = "***";

#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error(
        "nothing may follow `restic:`, which stands for RESTIC_REPOSITORY; give the path or the address alone"
    )]
    Argument,
    #[error("neither RESTIC_REPOSITORY nor RESTIC_REPOSITORY_FILE is set")]
    Unset,
    #[error("RESTIC_REPOSITORY and RESTIC_REPOSITORY_FILE exclude each other; unset one")]
    Both,
    #[error("the repository's path is empty")]
    Empty,
}

pub(super) fn is_scheme(scheme: &str) -> bool {
    REMOTE_SCHEMES.contains(&scheme) || scheme == "local" || scheme == "restic"
}

/// Spells a SOURCE without its secrets.
pub(super) fn masked(source: &OsStr) -> String {
    Address(source.into()).to_string()
}

/// The repository that a SOURCE names.
pub(super) struct Named {
    pub(super) whereabouts: Whereabouts,
    /// The file that has told where it is, if one has.
    file: Option<PathBuf>,
}

pub(super) enum Whereabouts {
    Local(PathBuf),
    Remote(Address),
}

impl Named {
    pub(super) fn by(source: &OsStr) -> Result<Self> {
        match source.as_bytes().strip_prefix(b"restic:") {
            None => Self::at(source.as_bytes(), None),
            Some([]) => Self::by_environment(),
            Some(_) => Err(Refusal::Argument.into()),
        }
    }

    fn by_environment() -> Result<Self> {
        match (
            variable("RESTIC_REPOSITORY"),
            variable("RESTIC_REPOSITORY_FILE"),
        ) {
            (Some(text), None) => Self::at(text.as_bytes(), None),
            (None, Some(file)) => {
                let content = decode(Secret::from_file(file.as_ref())?);
                Self::at(content.bytes().trim_ascii(), Some(file.into()))
            }
            (Some(_), Some(_)) => Err(Refusal::Both.into()),
            (None, None) => Err(Refusal::Unset.into()),
        }
    }

    fn at(text: &[u8], file: Option<PathBuf>) -> Result<Self> {
        let address = Address(OsStr::from_bytes(text).into());
        let whereabouts = if REMOTE_SCHEMES.iter().any(|name| address.has_scheme(name)) {
            Whereabouts::Remote(address)
        } else {
            match text.strip_prefix(b"local:").unwrap_or(text) {
                [] => return Err(Refusal::Empty.into()),
                path => Whereabouts::Local(Path::new(OsStr::from_bytes(path)).into()),
            }
        };
        Ok(Self { whereabouts, file })
    }

    /// Tells how a printed command names the repository.
    pub(super) fn target(&self) -> Target {
        match (&self.file, &self.whereabouts) {
            (Some(file), _) if file.is_file() => Target::File(plain_path(file)),
            (_, Whereabouts::Local(dir)) => Target::Repo(plain_path(dir)),
            (_, Whereabouts::Remote(address)) if address.has_secrets() => Target::Secret,
            (_, Whereabouts::Remote(address)) => Target::Repo(address.0.as_bytes().into()),
        }
    }
}

/// The address of a remote repository. `Display` masks its secrets.
#[derive(Clone)]
pub(super) struct Address(OsString);

impl Address {
    /// Gives the whole address, which only restic may see.
    pub(super) fn unmasked(&self) -> &OsStr {
        &self.0
    }

    fn has_scheme(&self, scheme: &str) -> bool {
        let rest = self.0.as_bytes().strip_prefix(scheme.as_bytes());
        rest.is_some_and(|rest| rest.starts_with(b":"))
    }

    /// Whether restic reaches it through another program, to which it hands the terminal.
    pub(super) fn needs_subprocess(&self) -> bool {
        self.has_scheme("sftp") || self.has_scheme("rclone")
    }

    fn has_secrets(&self) -> bool {
        !secrets_in(&self.0.to_string_lossy()).is_empty()
    }

    /// Takes the secrets out of a line that restic has written.
    pub(super) fn mask_in(&self, line: &str) -> String {
        let address = self.0.to_string_lossy();
        // restic cuts such a password in the wrong place, and may then quote any part of it.
        if password_in(&address).is_some_and(|password| !is_url_safe(&address[password])) {
            return "restic's message is withheld, since it may quote the password in the address; write the signs in that password, and any @ after the host, as %XX".into();
        }
        let mut line = line.to_owned();
        for secret in settings_in(&address) {
            line = line.replace(address[secret].trim_matches(['"', '\'']), MASK);
        }
        // restic may encode a password anew, so it is found by its place in a URL.
        Vec::from_iter(line.split(' ').map(text::masked)).join(" ")
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = self.0.to_string_lossy().into_owned();
        for secret in secrets_in(&text).into_iter().rev() {
            text.replace_range(secret, MASK);
        }
        f.write_str(&text)
    }
}

/// Finds the secrets of an address, in order. Two that overlap become one.
fn secrets_in(address: &str) -> Vec<Range<usize>> {
    let mut all = settings_in(address);
    all.extend(password_in(address));
    all.sort_by_key(|secret| secret.start);
    let mut joined: Vec<Range<usize>> = Vec::new();
    for secret in all {
        match joined.last_mut() {
            Some(last) if secret.start <= last.end => last.end = last.end.max(secret.end),
            _ => joined.push(secret),
        }
    }
    joined
}

/// Finds the password in `rest:https://user:password@host/`. It may hold any sign, so it reaches to
/// the last `@`.
fn password_in(address: &str) -> Option<Range<usize>> {
    let user = match address.find("://") {
        Some(at) => at + "://".len(),
        // `https://` has been forgotten.
        None if address.starts_with("rest:") => "rest:".len(),
        None => return None,
    };
    let end = address.rfind('@')?;
    let colon = address.get(user..end)?.find(':')?;
    Some(user + colon + 1..end)
}

/// Whether a password can stand in a URL as it is.
fn is_url_safe(password: &str) -> bool {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-._~!$&'()*+,;=:@%".contains(c);
    let mut escapes = password.split('%').skip(1).map(str::as_bytes);
    password.chars().all(is_allowed)
        && escapes.all(|after| after.len() >= 2 && after[..2].iter().all(u8::is_ascii_hexdigit))
}

/// Finds the secret values in `rclone::s3,provider=AWS,secret_access_key=VALUE:bucket`. A value in
/// quotes may hold commas and colons.
fn settings_in(address: &str) -> Vec<Range<usize>> {
    let mut secrets = Vec::new();
    let Some(remote) = address.strip_prefix("rclone:") else {
        return secrets;
    };
    let mut start = address.len() - remote.trim_start_matches(':').len();
    loop {
        let end = start + setting_len(&address[start..]);
        if let Some((name, value)) = address[start..end].split_once('=')
            && SECRET_SETTINGS.iter().any(|word| name.contains(word))
            && !value.trim_matches(['"', '\'']).is_empty()
        {
            secrets.push(end - value.len()..end);
        }
        if !address[end..].starts_with(',') {
            return secrets;
        }
        start = end + 1;
    }
}

/// Gives the length of the text before the first comma or colon that is not in quotes.
fn setting_len(text: &str) -> usize {
    let mut open_quote = None;
    for (at, sign) in text.char_indices() {
        match (open_quote, sign) {
            (None, ',' | ':') => return at,
            (None, '"' | '\'') => open_quote = Some(sign),
            (Some(quote), _) if quote == sign => open_quote = None,
            _ => {}
        }
    }
    text.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_secret_is_masked_and_nothing_else() {
        for (address, shown) in [
            ("rest:https://me:a@b/c@host/", "rest:https://me:***@host/"),
            ("rest:me:pw@host/", "rest:me:***@host/"),
            (
                "rclone::s3,region=x,secret_access_key='a:b,c',pass=d:bucket,key=1",
                "rclone::s3,region=x,secret_access_key=***,pass=***:bucket,key=1",
            ),
            (
                "rclone::webdav,url='http://me:pw@host',pass='a@b':dir",
                "rclone::webdav,url='http://me:***:dir",
            ),
        ] {
            assert_eq!(masked(address.as_ref()), shown);
        }
        for plain in [
            "sftp:me@host:/srv/a@b",
            "sftp://me@host:22//srv",
            "rest:http://host:8000/",
            "rclone:drive:key=1",
        ] {
            assert_eq!(masked(plain.as_ref()), plain);
        }
    }
}
