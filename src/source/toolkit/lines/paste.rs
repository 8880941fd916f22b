//! What stands around a program's output when a person pastes it from a terminal, a forum or a mail.
//!
//! ```text
//! > [code]                     markup, which leaves an empty line
//! > me@box:~$ sudo tool -a     a prompt, and a call of `tool`
//! > [sudo] password for me:    a line from sudo
//! > one    1K                  a row, once its quoting is off
//! > [snip]                     an elision
//! > two    2K[/code]           a row, once its quoting and its tag are off
//! ```
//!
//! Each function looks at one line, and none allocates. A row can look like a prompt or an elision,
//! so a reader should first try the line as a row.

use std::str::SplitAsciiWhitespace;

/// The signs with which shells end their prompts.
const PROMPT_ENDS: [char; 4] = ['$', '#', '%', '>'];

/// A line without the markup of a forum or a mail: quoting, `[code]` tags and backticks. A code
/// fence becomes an empty line.
pub(crate) fn without_markup(line: &str) -> &str {
    if !may_have_markup(line) {
        return line;
    }
    let line = without_quoting(line.trim_end());
    if is_fence(line) {
        return "";
    }
    without_code_tags(line).trim_matches('`')
}

/// A quick test that nearly every row fails.
fn may_have_markup(line: &str) -> bool {
    let bytes = line.as_bytes().trim_ascii();
    matches!(bytes.first(), Some(b'>' | b'`' | b'[' | b'~'))
        || matches!(bytes.last(), Some(b'`' | b']'))
}

/// Each `>` takes only one space with it, so the columns of a table stay aligned.
fn without_quoting(mut line: &str) -> &str {
    while let Some(rest) = line.trim_start().strip_prefix('>') {
        line = rest.strip_prefix(' ').unwrap_or(rest);
    }
    line
}

/// Whether a line is a fence of Markdown, with at most the name of a language after it.
fn is_fence(line: &str) -> bool {
    let line = line.trim_start();
    let Some(language) = line.strip_prefix("```").or(line.strip_prefix("~~~")) else {
        return false;
    };
    language
        .trim()
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
}

/// Takes off the `[code]` or `[code=text]` that starts a line, and the `[/code]` that ends it.
fn without_code_tags(mut line: &str) -> &str {
    const OPENING: &str = "[code";
    const CLOSING: &str = "[/code]";
    if let Some(start) = line.get(..OPENING.len())
        && start.eq_ignore_ascii_case(OPENING)
        && let Some((_, rest)) = line.split_once(']')
    {
        line = rest;
    }
    if let Some(at) = line.len().checked_sub(CLOSING.len())
        && let Some((rest, end)) = line.split_at_checked(at)
        && end.eq_ignore_ascii_case(CLOSING)
    {
        line = rest;
    }
    line
}

/// Whether a line says that rows are left out here: `...`, `[snip]`, `(12 more lines)` and the like.
pub(crate) fn is_elision(line: &str) -> bool {
    const DECORATION: &str = "<>[](){}-*# ";
    const DOTS: [&str; 4] = ["...", ". . .", "…", "⋮"];
    let line = line.trim();
    let inner = line.trim_matches(|c| DECORATION.contains(c));
    if DOTS.iter().any(|dots| inner.starts_with(dots))
        || inner == ".."
        || inner.eq_ignore_ascii_case("snip")
    {
        return true;
    }
    // Other words count only if they are set off. A leading `#` or an `@` suggests a prompt or a name.
    let is_set_off = inner.len() < line.len() && !line.starts_with('#');
    is_set_off && !inner.contains('@') && inner.split(' ').any(tells_of_omission)
}

fn tells_of_omission(word: &str) -> bool {
    const WORDS: [&str; 7] = [
        "snip",
        "snipped",
        "truncated",
        "omitted",
        "skipped",
        "cut",
        "more",
    ];
    WORDS.iter().any(|known| word.eq_ignore_ascii_case(known))
}

/// Whether any word of a line ends as a shell's prompt does. A cell such as `50%` does so too.
pub(crate) fn has_prompt(line: &str) -> bool {
    line.split_ascii_whitespace()
        .any(|word| word.ends_with(PROMPT_ENDS))
}

/// Whether sudo printed a line, as when it asks for a password.
pub(crate) fn is_from_sudo(line: &str) -> bool {
    line.starts_with("[sudo] ")
}

/// A line that names a program, and may be the command that printed the rows below it.
pub(crate) struct Call<'a> {
    /// Whether at most `sudo` stands before the program. If more does, the line is a command only
    /// if that is a prompt: compare `$ tool -a` with `I ran tool today`.
    pub(crate) starts_line: bool,
    words_after: SplitAsciiWhitespace<'a>,
}

impl<'a> Call<'a> {
    /// Finds the first word of `line` that names `program`. A folder, a prompt or an opening quote
    /// may be attached to the front of that word.
    pub(crate) fn find(program: &str, line: &'a str) -> Option<Self> {
        let mut words = line.split_ascii_whitespace();
        let words_before = words.position(|word| bare_name(word) == program)?;
        let follows_sudo = words_before == 1 && line.trim_start().starts_with("sudo ");
        Some(Self {
            starts_line: words_before == 0 || follows_sudo,
            words_after: words,
        })
    }

    /// The program's arguments, up to a pipe, a redirection or the next command. Quotes stay on.
    pub(crate) fn arguments(self) -> impl Iterator<Item = &'a str> {
        self.words_after
            .take_while(|word| !word.starts_with(['|', ';', '&', '>']))
    }
}

/// The end of a word, after any folder, prompt or quote.
fn bare_name(word: &str) -> &str {
    match word.rsplit_once(|c| matches!(c, '/' | '\'' | '"') || PROMPT_ENDS.contains(&c)) {
        Some((_, name)) => name,
        None => word,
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
            "data/more",
            "# one more try",
            "$ tool list | more",
            "---",
        ] {
            assert!(!is_elision(line), "{line}");
        }
    }

    #[test]
    fn quoting_leaves_the_indent_of_a_table() {
        assert_eq!(without_markup(">   one  1K"), "  one  1K");
        assert_eq!(without_markup("  one  1K "), "  one  1K ");
    }

    #[test]
    fn the_prompts_of_common_shells_are_known() {
        for line in ["me@box:~$ ls", "[root@box ~]# ", "box% ls", "PS C:\\> ls"] {
            assert!(has_prompt(line), "{line}");
        }
        for line in ["", "one  1K", "a#b  $HOME"] {
            assert!(!has_prompt(line), "{line}");
        }
        assert!(is_from_sudo("[sudo] password for me:"));
        assert!(!is_from_sudo("sudo tool"));
    }

    #[test]
    fn a_call_has_the_arguments_of_its_own_program() {
        for (line, starts_line, arguments) in [
            ("tool", true, ""),
            ("  sudo /sbin/tool -a b | grep c", true, "-a b"),
            ("me@box:~$tool -a >file", true, "-a"),
            ("me@box:~$ tool -a ; ls", false, "-a"),
            ("ssh box 'tool -a && ls'", false, "-a"),
            ("I ran tool today", false, "today"),
        ] {
            let call = Call::find("tool", line).unwrap();
            assert_eq!(call.starts_line, starts_line, "{line}");
            assert_eq!(Vec::from_iter(call.arguments()).join(" "), arguments);
        }
        for line in ["", "$ mytool -a", "$ tools -a", "tool/data  1K"] {
            assert!(Call::find("tool", line).is_none(), "{line}");
        }
    }
}
