//! What `find` looks for.

use std::borrow::Cow;

use crate::text::from_bytes;

/// A glob, or a part of a name.
pub(crate) struct Pattern {
    /// In lower case, unless case matters.
    text: String,
    /// `None` for a text without wildcards, and for one that is no valid glob.
    glob: Option<glob::Pattern>,
    minds_case: bool,
}

impl Pattern {
    pub(crate) fn new(typed: &[u8]) -> Self {
        let mut text = from_bytes(typed).into_owned();
        if text.len() > 1 && text.ends_with('/') {
            text.pop();
        }
        let mut spelled = text.clone();
        // A whole path starts with a slash, so `docs/*.txt` can only mean its end.
        if text.contains('/') && !text.starts_with(['/', '*']) {
            spelled.insert_str(0, "*/");
        }
        let mut glob = None;
        if text.contains(['*', '?', '[', '/']) {
            glob = glob::Pattern::new(&spelled)
                .or_else(|_| glob::Pattern::new(&single_stars(&spelled)))
                .ok();
        }
        Self {
            minds_case: text.contains(char::is_uppercase),
            text,
            glob,
        }
    }

    /// Whether it is tried on whole paths, and not on names.
    pub(super) fn is_for_paths(&self) -> bool {
        self.text.contains('/')
    }

    /// Tries it on a name or a path, as a listing spells that. A name may have brackets or a
    /// question mark of its own, so the very text always matches too.
    pub(crate) fn matches(&self, subject: &[u8]) -> bool {
        let mut subject = from_bytes(subject);
        if !self.minds_case && subject.contains(char::is_uppercase) {
            subject = Cow::Owned(subject.to_lowercase());
        }
        if self
            .glob
            .as_ref()
            .is_some_and(|glob| glob.matches(&subject))
        {
            return true;
        }
        if self.is_for_paths() {
            subject == self.text
        } else {
            subject.contains(&self.text)
        }
    }
}

/// A star matches slashes too, so several in a row mean no more than one.
fn single_stars(text: &str) -> String {
    let mut single = String::new();
    for c in text.chars() {
        if c != '*' || !single.ends_with('*') {
            single.push(c);
        }
    }
    single
}

#[test]
fn a_pattern_is_a_glob_or_a_part_and_minds_case_only_with_a_capital() {
    for (pattern, subject, expected) in [
        ("*.bin", &b"Part-0.BIN"[..], true),
        ("*.Bin", b"Part-0.BIN", false),
        ("*.bin", b"a.bin.old", false),
        ("night", b"Nightly.sql", true),
        ("résumé", "RÉSUMÉ.odt".as_bytes(), true),
        ("a?c[0-9]", b"abc7", true),
        ("[2024]", b"trip [2024] day 1", true),
        ("a[b", b"xa[by", true),
        ("a**z", b"abcz", true),
        (r"caf\xe9", b"caf\xe9.txt", true),
        ("/home/*.txt", b"/home/me/a.txt", true),
        ("/home/**/a.txt", b"/home/a.txt", true),
        ("me/a.txt", b"/home/me/a.txt", true),
        ("me/a.txt", b"/home/a.txt", false),
        ("/home/", b"/home", true),
        ("/home", b"/home/me", false),
    ] {
        assert_eq!(
            Pattern::new(pattern.as_bytes()).matches(subject),
            expected,
            "{pattern}"
        );
    }
}
