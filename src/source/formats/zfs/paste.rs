//! What stands around the rows of a listing that a person has pasted.

use super::values::{Columns, Name, Property};
use crate::units::Bytes;

/// The line without the markup of a forum or a mail. A code fence becomes an empty line.
pub(super) fn without_markup(line: &str) -> &str {
    let bytes = line.as_bytes().trim_ascii();
    if !matches!(bytes.first(), Some(b'>' | b'`' | b'[' | b'~'))
        && !matches!(bytes.last(), Some(b'`' | b']'))
    {
        return line;
    }
    let mut line = line.trim_end();
    while let Some(rest) = line.trim_start().strip_prefix('>') {
        line = rest.strip_prefix(' ').unwrap_or(rest);
    }
    let language = ["```", "~~~"]
        .iter()
        .find_map(|fence| line.trim_start().strip_prefix(fence));
    if language.is_some_and(|word| {
        word.trim()
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
    }) {
        return "";
    }
    if line
        .get(..5)
        .is_some_and(|start| start.eq_ignore_ascii_case("[code"))
    {
        line = line.split_once(']').map_or(line, |(_, rest)| rest);
    }
    if let Some((rest, end)) = line
        .len()
        .checked_sub(7)
        .and_then(|at| line.split_at_checked(at))
        && end.eq_ignore_ascii_case("[/code]")
    {
        line = rest;
    }
    line.trim_matches('`')
}

/// Whether the line says that rows are left out here: `...`, `[snip]` and the like.
pub(super) fn is_elision(line: &str) -> bool {
    const WORDS: [&str; 7] = [
        "snip",
        "snipped",
        "truncated",
        "omitted",
        "skipped",
        "cut",
        "more",
    ];
    let line = line.trim();
    let inner = line.trim_matches(|c| "<>[](){}-*# ".contains(c));
    let is_dots = |word: &str| {
        word.starts_with("...") || word.starts_with(['…', '⋮']) || word.starts_with(". . .")
    };
    let is_set_off = inner.len() < line.len() && !line.starts_with('#');
    let has_word = || {
        inner
            .split(' ')
            .any(|word| WORDS.iter().any(|known| word.eq_ignore_ascii_case(known)))
    };
    is_dots(inner)
        || inner == ".."
        || is_set_off && !inner.contains('@') && has_word()
        || inner.eq_ignore_ascii_case("snip")
}

/// What `zfs` says when it fails.
pub(super) fn is_complaint(line: &str) -> bool {
    line.trim_start().starts_with("cannot ")
}

pub(super) fn is_empty_answer(line: &str) -> bool {
    line.trim().eq_ignore_ascii_case("no datasets available")
}

/// For a line that is no valid row: whether it is blank, a prompt, or otherwise harmless.
pub(super) fn is_noise(line: &str) -> bool {
    let mut words = line.split_ascii_whitespace();
    let is_prompt = words
        .clone()
        .any(|word| word.ends_with(['$', '#', '%', '>']));
    let starts_as_row = matches!(words.next().and_then(Name::parse), Some(Name::Snapshot(..)))
        && words
            .next()
            .is_some_and(|word| word.parse::<Bytes>().is_ok());
    line.trim().is_empty()
        || is_prompt && !starts_as_row
        || is_empty_answer(line)
        || line.starts_with("[sudo] ")
}

/// A line of `zfs destroy -v`.
pub(super) enum Destruction<'a> {
    Of(Name<'a>),
    Total,
}

impl<'a> Destruction<'a> {
    pub(super) fn parse(line: &'a str) -> Option<Self> {
        let line = Some(line.trim_ascii()).filter(|line| line.starts_with(['w', 'd', 'r']))?;
        let spoken = ["would ", "will "]
            .iter()
            .find_map(|start| line.strip_prefix(start)?.split_once(' '));
        match spoken.or_else(|| line.split_once('\t'))? {
            // A pool can be called `destroy`, and its row then goes on with figures.
            ("destroy", name) if name.parse::<Bytes>().is_err() => Name::parse(name).map(Self::Of),
            ("reclaim", size) => size.parse::<Bytes>().ok().map(|_| Self::Total),
            _ => None,
        }
    }
}

/// A line on which `zfs` was run.
pub(super) struct Invocation {
    /// The columns of its output.
    pub(super) columns: Vec<Property>,
    /// Whether the line names them, and they are not only the default.
    pub(super) is_explicit: bool,
}

impl Invocation {
    pub(super) fn parse(line: &str) -> Option<Self> {
        let mut words = line.split_ascii_whitespace();
        let is_zfs =
            |word: &str| word.rsplit(['/', '$', '#', '%', '>', '\'', '"']).next() == Some("zfs");
        let before = words.position(is_zfs)?;
        let starts_line = before == 0 || before == 1 && line.trim_start().starts_with("sudo ");
        let default: &[Property] = match words.next().filter(|_| starts_line || is_noise(line))? {
            "list" => &Property::DEFAULT,
            "get" => &Property::GET,
            "holds" => &Property::HOLDS,
            "destroy" => &[Property::Name],
            _ => return None,
        };
        let mut words = words.take_while(|word| !word.starts_with(['|', ';', '&', '>']));
        let mut named = None;
        while let Some(word) = words.next() {
            let flags = word
                .strip_prefix('-')
                .map(|flags| flags.trim_start_matches(['H', 'p', 'r']));
            if let Some(attached) = flags.and_then(|flags| flags.strip_prefix('o')) {
                let list = if attached.is_empty() {
                    words.next()?
                } else {
                    attached
                };
                named = list
                    .split('|')
                    .next()?
                    .trim_matches(['\'', '"'])
                    .parse::<Columns>()
                    .ok();
            }
        }
        Some(Self {
            is_explicit: named.is_some(),
            columns: named.map_or_else(|| default.into(), |Columns(columns)| columns),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_comes_off() {
        for line in [
            "a@b  1K",
            "> > a@b  1K",
            "`a@b  1K`",
            "[CODE=text]a@b  1K[/code]",
            "```a@b  1K```",
        ] {
            assert_eq!(without_markup(line), "a@b  1K");
        }
        assert_eq!(
            ["```shell", "> ```", "[sudo] x"].map(without_markup),
            ["", "", "[sudo] x"]
        );
    }

    #[test]
    fn only_marks_for_missing_rows_are_elisions() {
        for line in [
            "...",
            " [...]",
            "<snip>",
            "-- cut --",
            "… 40 rows …",
            "(12 more lines)",
        ] {
            assert!(is_elision(line), "{line}");
        }
        for line in [
            "",
            "tank/more",
            "# one more try",
            "$ zfs list | more",
            "---",
        ] {
            assert!(!is_elision(line), "{line}");
        }
    }

    #[test]
    fn a_command_tells_its_columns() {
        let columns = |line| Invocation::parse(line).map(|command| command.columns);
        let named = Some(vec![Property::Name, Property::Used]);
        assert_eq!(
            columns("a@b:~$ sudo /sbin/zfs list -Ho name,used -s used | grep -o x"),
            named
        );
        assert_eq!(columns("zfs list -oname,used"), named);
        assert_eq!(columns("# zfs list -o space"), Some(Property::SPACE.into()));
        assert_eq!(columns("I ran zfs list today"), None);
    }
}
