//! Passwords, and the ways to get one: from a file, from a command, or from the terminal.
//!
//! A format decides which of these it tries, in which order, and what it trims. This module sees to
//! it that a password is never shown, and leaves no copy in memory.

mod command;
mod prompt;

use std::ffi::OsString;
use std::fmt;
use std::fs::File;
use std::io::Read;
use std::os::unix::ffi::OsStringExt;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use zeroize::Zeroizing;

pub(crate) use command::split as split_command;
pub(crate) use prompt::{Prompt, Trial};

use crate::error::{ReadError, Result};
use crate::limit::Limit;

const LENGTH: Limit = Limit::new(1 << 16, "bytes in a password");

/// The bytes of a password. They are zeroed when it is dropped, and it has no `Debug` or `Display`.
/// It never grows, since that would leave a copy behind.
pub(crate) struct Secret(Zeroizing<Vec<u8>>);

impl Secret {
    /// Takes over the bytes of a password, without copying them.
    pub(crate) fn new(bytes: Vec<u8>) -> Self {
        Self(Zeroizing::new(bytes))
    }

    /// Takes over the value of an environment variable.
    pub(crate) fn from_variable(value: OsString) -> Self {
        Self::new(value.into_vec())
    }

    /// Reads a whole file. It may be a pipe, as in `--password-file <(pass show backup)`.
    pub(crate) fn from_file(path: &Path) -> Result<Self> {
        let mut file = File::open(path).map_err(|error| ReadError::from(error).in_file(path))?;
        Self::read(&mut file).map_err(|error| error.in_file(path))
    }

    /// Reads all that a file or a program gives.
    pub(crate) fn read(from: &mut dyn Read) -> Result<Self> {
        let mut secret = Self::new(Vec::with_capacity(2 * LENGTH.most as usize));
        from.take(LENGTH.most + 1).read_to_end(&mut secret.0)?;
        LENGTH.check(secret.0.len())?;
        Ok(secret)
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.0
    }
}

/// The key that a password has unlocked. All loads of one source share it, so that a reload does
/// not ask again.
pub(crate) struct KeptKey<K>(Arc<Mutex<Option<Arc<K>>>>);

impl<K> Default for KeptKey<K> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<K> fmt::Debug for KeptKey<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("KeptKey").finish_non_exhaustive()
    }
}

impl<K> Clone for KeptKey<K> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<K> KeptKey<K> {
    /// Gives the key of an earlier load if it still `fits`, and otherwise keeps the one from
    /// `unlock`. A key stops fitting when another repository has taken this one's place.
    pub(crate) fn get_or_unlock(
        &self,
        fits: impl FnOnce(&K) -> bool,
        unlock: impl FnOnce() -> Result<K>,
    ) -> Result<Arc<K>> {
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(key) = &*kept
            && fits(key)
        {
            return Ok(key.clone());
        }
        let key = Arc::new(unlock()?);
        *kept = Some(key.clone());
        Ok(key)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_may_be_as_long_as_the_limit_and_no_longer() {
        let longest = vec![b'x'; 1 << 16];
        assert_eq!(Secret::read(&mut &longest[..]).unwrap().bytes(), longest);
        let endless = Secret::read(&mut std::io::repeat(b'x'));
        assert!(endless.is_err_and(|error| error.is::<Limit>()));
    }

    #[test]
    fn a_key_is_unlocked_again_only_once_it_stops_fitting() {
        let kept = KeptKey::default();
        let of_reload = kept.clone();
        assert_eq!(*kept.get_or_unlock(|_| true, || Ok(1)).unwrap(), 1);
        assert_eq!(*of_reload.get_or_unlock(|_| true, || Ok(2)).unwrap(), 1);
        assert_eq!(*of_reload.get_or_unlock(|_| false, || Ok(3)).unwrap(), 3);
    }
}
