//! Text from a source on its way to a terminal: made harmless, measured in cells, cut to fit.

use std::borrow::Cow;
use std::fmt::{Display, Write};

use unicode_segmentation::UnicodeSegmentation;
use unicode_truncate::UnicodeTruncateStr;
use unicode_width::UnicodeWidthStr;

/// Whether a terminal would act on the character, or reorder its neighbours, instead of showing it.
pub(crate) fn is_control(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Whether it is all printable ASCII, as most text is. Without an early exit, the compiler checks
/// many bytes at a time.
pub(crate) fn is_plain(text: &str) -> bool {
    text.bytes()
        .fold(true, |all, byte| all & (b' '..=b'~').contains(&byte))
}

/// Spells out control characters: an escape becomes the four characters `\x1b`.
pub(crate) fn visible(text: &str) -> Cow<'_, str> {
    if is_plain(text) || !text.contains(is_control) {
        return Cow::Borrowed(text);
    }
    let mut shown = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        match c {
            _ if !is_control(c) => shown.push(c),
            '\0'..='\x7f' => _ = write!(shown, "\\x{:02x}", u32::from(c)),
            _ => shown.extend(c.escape_unicode()),
        }
    }
    Cow::Owned(shown)
}

/// An address without its password: `rest:https://user:***@host/`. A password may hold any sign, so
/// this hides all up to the last `@`.
pub(crate) fn masked(address: &str) -> Cow<'_, str> {
    if let Some((scheme, rest)) = address.split_once("://")
        && let Some((credentials, place)) = rest.rsplit_once('@')
        && let Some((user, _)) = credentials.split_once(':')
    {
        return format!("{scheme}://{user}:***@{place}").into();
    }
    address.into()
}

/// Keeps valid UTF-8 as it is and spells each other byte as `\xNN`.
pub(crate) fn from_bytes(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return Cow::Borrowed(text);
    }
    let mut text = String::with_capacity(bytes.len() + 8);
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        for byte in chunk.invalid() {
            _ = write!(text, "\\x{byte:02x}");
        }
    }
    Cow::Owned(text)
}

/// Two lower-case digits a byte, with `separator` between bytes.
pub(crate) fn hex(bytes: &[u8], separator: &str) -> String {
    let mut text = String::with_capacity(bytes.len() * (2 + separator.len()));
    for byte in bytes {
        text.push_str(if text.is_empty() { "" } else { separator });
        text.extend(
            [byte >> 4, byte & 15].map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)])),
        );
    }
    text
}

/// The character that a hex view shows for a byte.
pub(crate) fn printable(byte: u8) -> char {
    if byte.is_ascii_graphic() || byte == b' ' {
        char::from(byte)
    } else {
        '.'
    }
}

/// The number of terminal cells that the text covers.
pub(crate) fn width(text: &str) -> usize {
    if text.is_ascii() {
        text.len()
    } else {
        text.graphemes(true).map(str::width).sum()
    }
}

/// The [`width`] of the text once it is [`visible`].
pub(crate) fn visible_width(text: &str) -> usize {
    width(&visible(text))
}

/// Makes the text [`visible`] and cuts it between graphemes to `cells`, ending in an ellipsis.
pub(crate) fn clip(text: &str, cells: usize) -> String {
    let text = visible(text);
    if width(&text) <= cells {
        return text.into_owned();
    }
    match cells {
        0 => String::new(),
        _ => format!("{}…", text.unicode_truncate(cells - 1).0),
    }
}

/// As much of a wrong word as a message repeats.
pub(crate) fn excerpt(text: &str) -> String {
    clip(text, 60)
}

/// Like [`clip`], but cuts out the middle: names and paths differ most at their ends.
pub(crate) fn clip_middle(text: &str, cells: usize) -> String {
    let text = visible(text);
    if cells < 5 || width(&text) <= cells {
        return clip(&text, cells);
    }
    let head_cells = (cells - 1) / 3;
    let (head, _) = text.unicode_truncate(head_cells);
    let (tail, _) = text.unicode_truncate_start(cells - 1 - head_cells);
    format!("{head}…{tail}")
}

/// Exactly `cells` wide: [`clip`]ped, or padded on the right.
pub(crate) fn fit(text: &str, cells: usize) -> String {
    let mut text = clip(text, cells);
    text.extend(std::iter::repeat_n(' ', cells.saturating_sub(width(&text))));
    text
}

/// Makes the text [`visible`] and breaks it into lines of at most `cells`, after a space, comma or
/// slash if it can.
pub(crate) fn wrap(text: &str, cells: usize) -> Vec<String> {
    let mut lines = Vec::new();
    let mut line = String::new();
    let mut used = 0;
    for word in visible(text).split_inclusive([' ', ',', '/']) {
        let needed = width(word.trim_end());
        let mut must_break = used + needed > cells && needed <= cells;
        for grapheme in word.graphemes(true) {
            if used > 0 && grapheme != " " && (must_break || used + grapheme.width() > cells) {
                lines.push(line.trim_end().to_owned());
                line.clear();
                used = 0;
            }
            must_break = false;
            line.push_str(grapheme);
            used += grapheme.width();
        }
    }
    lines.push(line.trim_end().to_owned());
    lines
}

/// What `--ascii` draws instead of one of snaptree's own signs.
pub(crate) fn ascii(sign: char) -> char {
    match sign {
        '│' | '┃' | '├' => '|',
        '┆' => ':',
        '─' | '╸' => '-',
        '━' | '▅' | '▆' => '=',
        '┌' | '┐' | '└' | '┘' | '┏' | '┓' | '┗' | '┛' => '+',
        '■' | '▇' | '█' => '#',
        '●' => '*',
        '○' => 'o',
        '▾' | '↓' => 'v',
        '▸' => '>',
        '×' => 'x',
        '…' => '~',
        '·' | '◌' => '.',
        '▁' | '▂' => '_',
        '▃' | '▄' => '-',
        '◆' => 'M',
        'Δ' => 'd',
        other => other,
    }
}

/// `a, b, c`; `a, b and more` past `most` items; or `none`.
pub(crate) fn listed(items: impl IntoIterator<Item = impl Display>, most: usize) -> String {
    let mut items = items.into_iter();
    let shown: Vec<_> = items
        .by_ref()
        .take(most)
        .map(|item| item.to_string())
        .collect();
    match items.next() {
        _ if shown.is_empty() => "none".into(),
        Some(_) => shown.join(", ") + " and more",
        None => shown.join(", "),
    }
}

/// `1 volume`, `2 volumes`.
pub(crate) fn counted<N: Display + PartialEq + From<u8>>(count: N, noun: &str) -> String {
    format!(
        "{count} {noun}{}",
        if count == N::from(1) { "" } else { "s" }
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn controls_are_spelled_out() {
        assert_eq!(
            visible("a\x1b[2J\n\u{9b}\u{202e}é"),
            r"a\x1b[2J\x0a\u{9b}\u{202e}é"
        );
    }

    #[test]
    fn only_a_password_is_masked() {
        assert_eq!(
            masked("rest:https://me@x:a@b/c:d@host:80/"),
            "rest:https://me@x:***@host:80/"
        );
        for plain in ["sftp://me@host:22/a", "rest:http://host:8000/", "zfs:a:b@c"] {
            assert_eq!(masked(plain), plain);
        }
    }

    #[test]
    fn stray_bytes_are_spelled_out() {
        assert_eq!(from_bytes(b"caf\xe9 \xc3\xa9"), r"caf\xe9 é");
    }

    #[test]
    fn cuts_fall_between_graphemes() {
        assert_eq!(clip("日本語のメモ", 6), "日本…");
        assert_eq!(fit("日本語のメモ", 6), "日本… ");
        assert_eq!(clip("e\u{301}e\u{301}e\u{301}", 2), "e\u{301}…");
        assert_eq!(
            clip_middle("autosnap_2025-03-01_daily", 13),
            "auto…01_daily"
        );
        assert_eq!(clip("abc", 0), "");
    }

    #[test]
    fn lines_break_at_spaces_or_inside_long_words() {
        assert_eq!(wrap("one two three", 7), ["one two", "three"]);
        assert_eq!(wrap("a 0123456789", 5), ["a 012", "34567", "89"]);
    }
}
