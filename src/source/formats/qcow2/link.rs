//! Where the name of a backing file leads.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use serde_json::Value;

/// A backing file on this machine.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Link {
    pub(super) path: PathBuf,
    /// The format, if the name has it.
    pub(super) format: Option<String>,
    /// Whether QEMU takes a relative path from its own working directory, which is not recorded.
    pub(super) is_from_anywhere: bool,
}

impl Link {
    /// Reads the name of a backing file. It is `None` for a file on another machine.
    pub(super) fn parse(name: &[u8]) -> Option<Self> {
        if let Some(json) = name.strip_prefix(b"json:") {
            return Self::from_options(&serde_json::from_slice(json).ok()?);
        }
        let explicit = name.strip_prefix(b"file:");
        let has_protocol = name.iter().find(|byte| b":/".contains(byte)) == Some(&b':');
        if has_protocol && explicit.is_none() {
            return None;
        }
        Some(Self {
            path: OsStr::from_bytes(explicit.unwrap_or(name)).into(),
            format: None,
            is_from_anywhere: explicit.is_some(),
        })
    }

    fn from_options(options: &Value) -> Option<Self> {
        let is_local = matches!(
            file_option(options, "driver"),
            None | Some("file" | "host_device")
        );
        if !is_local {
            return None;
        }
        Some(Self {
            path: file_option(options, "filename")?.into(),
            format: options["driver"].as_str().map(String::from),
            is_from_anywhere: true,
        })
    }

    /// The file that it means for the image at `image`. Links in that path are not resolved first.
    pub(super) fn resolve(&self, image: &Path) -> PathBuf {
        let beside = image.with_file_name("").join(&self.path);
        let is_elsewhere = self.is_from_anywhere
            && beside.try_exists().is_ok_and(|exists| !exists)
            && self.path.exists();
        if is_elsewhere {
            self.path.clone()
        } else {
            beside
        }
    }
}

/// An option of the file, which QEMU writes nested or with a dot.
fn file_option<'a>(options: &'a Value, key: &str) -> Option<&'a str> {
    let nested = options["file"][key].as_str();
    nested.or(options[format!("file.{key}")].as_str())
}

#[test]
fn only_local_files_are_links() {
    let path = |name: &str| Link::parse(name.as_bytes()).map(|link| link.path);
    for name in [
        "./a:b",
        "file:./a:b",
        r#"json:{"file": {"driver": "host_device", "filename": "./a:b"}}"#,
    ] {
        assert_eq!(path(name), Some("./a:b".into()), "{name}");
    }
    for name in [
        "nbd://host/a",
        r#"json:{"file.driver": "rbd", "file.filename": "a"}"#,
        "json:[1",
    ] {
        assert_eq!(path(name), None, "{name}");
    }
}
