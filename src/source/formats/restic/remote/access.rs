//! Unlocking a remote repository.

use std::path::PathBuf;
use std::sync::Arc;

use super::super::address::Address;
use super::super::cache::{self, Cache};
use super::super::id::Id;
use super::super::keys;
use super::super::program::{Restic, WrongPassword};
use super::super::repo::{Config, Repo, SMALL_FILE};
use super::super::seal::Key;
use crate::error::Result;
use crate::source::Context;
use crate::source::toolkit::secret::{Secret, Trial};

/// It does not repeat the output, which may be the key.
#[derive(Debug, thiserror::Error)]
#[error(
    "`restic cat {0}` has printed something else than its JSON; --restic-command must print only what restic does"
)]
struct Garbled(&'static str);

/// All that is asked once, and serves every load of one repository.
pub(in super::super) struct Access {
    pub(super) restic: Arc<Restic>,
    pub(super) cache_dir: PathBuf,
    config: Config,
    key: Arc<Key>,
}

impl Access {
    /// Gets the password, and with it the config and the master key from restic.
    pub(super) fn ask(address: &Address, context: &Context) -> Result<Self> {
        let options = &context.options.restic;
        let program = options.restic_command.find()?;
        let caches = cache::default_folder()?;
        let shown = PathBuf::from(address.to_string());
        let opened = options.password.try_passwords(
            &shown,
            &context.console,
            Trial::ByChild,
            |password| {
                let restic = Restic {
                    program: program.clone(),
                    address: address.clone(),
                    password: Secret::new(password.into()),
                    caches: caches.clone(),
                    console: context.console.clone(),
                };
                match Self::through(restic, context) {
                    Err(error) if error.is::<WrongPassword>() => None,
                    outcome => Some(outcome),
                }
            },
        )?;
        opened.ok_or(WrongPassword)?
    }

    fn through(restic: Restic, context: &Context) -> Result<Self> {
        let call = restic.call().showing(&context.progress);
        context.progress.begin(Some("answers from restic"), Some(2));
        let mut json = call.text(&["cat", "config"], SMALL_FILE)?;
        // restic indents it. Without that, it is the text that the repository has.
        json.retain(|byte| !byte.is_ascii_whitespace());
        let config = Config::parse(&json).map_err(|_| Garbled("config"))?;
        config.check()?;
        // As an id, it cannot lead out of the folder of the caches.
        let id = Id::parse(config.id.as_bytes()).ok_or(Garbled("config"))?;
        context.progress.advance(1);

        let (json, _) = call.run(&["cat", "masterkey"], Secret::read)?;
        let key = keys::parse_master(json.bytes()).ok_or(Garbled("masterkey"))?;
        Ok(Self {
            cache_dir: restic.caches.join(id.to_string()),
            restic: Arc::new(restic),
            config,
            key: Arc::new(key),
        })
    }

    /// Gives the repository as it is seen through its cache.
    pub(super) fn repo(&self, cache: Cache) -> Repo {
        Repo {
            store: Box::new(cache),
            key: self.key.clone(),
            config: self.config.clone(),
            restic: Some(self.restic.clone()),
        }
    }
}
