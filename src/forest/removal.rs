//! The removal capability: the commands with which the format's own tool deletes snapshots.
//!
//! A person will run them on real data. Text from a source gets into a command only as a
//! [`Word::Name`], which is always exactly one argument, and into a comment only on one line.

use std::fmt::Display;

use super::{Forest, Ix};
use crate::text;

pub(crate) trait Removal: Send + Sync {
    /// Adds the commands that delete `doomed` to `script`. `doomed` is in the order of the forest, and
    /// nothing in it has an obstacle.
    fn write(&self, forest: &Forest, doomed: &[Ix], script: &mut Script);

    /// What deleting these would do beyond deleting them. A plan says that in every form, while a
    /// script's advice is only about running it. `doomed` is in the order of the forest.
    fn warnings(&self, _: &Forest, _doomed: &[Ix]) -> Vec<String> {
        Vec::new()
    }
}

/// A part of a command.
#[derive(Clone, Copy)]
pub(crate) enum Word<'a> {
    /// Shell text of our own, with the spaces around it.
    Own(&'static str),
    /// It is put in single quotes.
    Name(&'a [u8]),
    /// Letters and digits, which need no quotes.
    Token(&'a str),
}

impl Word<'_> {
    /// The word as shell text. It is `None` if the word cannot be shown safely.
    fn spell(self) -> Option<String> {
        match self {
            Self::Own(text) => Some(text.into()),
            Self::Token(token) => {
                if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
                    return None;
                }
                Some(token.into())
            }
            Self::Name(bytes) => {
                let name = str::from_utf8(bytes).ok()?;
                if name.contains(text::is_control) {
                    return None;
                }
                Some(format!("'{}'", name.replace('\'', r"'\''")))
            }
        }
    }
}

/// Lines for a POSIX shell.
#[derive(Default)]
pub(crate) struct Script {
    /// What to know before running it. Each is one line of harmless text.
    pub advice: Vec<String>,
    pub commands: Vec<String>,
    /// The objects that the commands delete.
    pub covered: Vec<Ix>,
    /// The others, each with the reason.
    pub left_out: Vec<(Ix, String)>,
}

impl Script {
    /// Writes the script that deletes `set`, and leaves out each object with an obstacle. Returns `None`
    /// for a format without a tool.
    pub(crate) fn deleting(forest: &Forest, set: &[Ix]) -> Option<Self> {
        let removal = forest.capabilities.removal.as_ref()?;
        let mut script = Self::default();
        let mut sorted = set.to_vec();
        sorted.sort_unstable();
        let mut doomed = Vec::new();
        for ix in sorted {
            match forest.obstacles.get(&ix) {
                Some(obstacle) => script.leave_out(ix, &obstacle.words),
                None => doomed.push(ix),
            }
        }
        removal.write(forest, &doomed, &mut script);
        Some(script)
    }

    /// Adds something to know before running the script.
    pub(crate) fn advise(&mut self, words: impl Display) {
        self.advice
            .push(text::visible(&words.to_string()).into_owned());
    }

    /// Records that an object gets no command, and why.
    pub(crate) fn leave_out(&mut self, ix: Ix, reason: impl Display) {
        self.left_out
            .push((ix, text::visible(&reason.to_string()).into_owned()));
    }

    /// Adds one command that deletes `objects`. If a name cannot be quoted safely, it leaves them out
    /// and returns false.
    pub(crate) fn command(&mut self, objects: &[Ix], words: &[Word]) -> bool {
        let Some(command) = words.iter().map(|word| word.spell()).collect() else {
            for &ix in objects {
                self.leave_out(
                    ix,
                    "its command would hold a control character, or bytes that are not UTF-8",
                );
            }
            return false;
        };
        self.commands.push(command);
        self.covered.extend(objects);
        true
    }
}

/// A path that no tool takes for an option or a protocol.
pub(crate) fn plain_path(path: &std::path::Path) -> Vec<u8> {
    let bytes = path.as_os_str().as_encoded_bytes();
    let is_plain = bytes.starts_with(b"/") || bytes.starts_with(b"./") || bytes.starts_with(b"../");
    if is_plain {
        bytes.to_vec()
    } else {
        [b"./", bytes].concat()
    }
}

#[test]
fn a_shell_reads_each_name_as_one_argument() {
    let names = [
        "a b",
        "it's",
        "'; touch x; '",
        "$(x)`x`",
        "\\",
        "*",
        "",
        "-rf",
        "!!",
        "é#",
    ];
    let quoted = names.map(|name| Word::Name(name.as_bytes()).spell().unwrap());
    let line = format!("printf '%s\\n' {}", quoted.join(" "));
    let output = std::process::Command::new("sh")
        .args(["-c", &line])
        .output()
        .unwrap();
    assert!(String::from_utf8(output.stdout).unwrap().lines().eq(names));
    let unsafe_words = [
        Word::Name(b"a\nb"),
        Word::Name(b"\xff"),
        Word::Name("\u{202e}".as_bytes()),
        Word::Token("a;b"),
    ];
    assert!(unsafe_words.iter().all(|word| word.spell().is_none()));
}
