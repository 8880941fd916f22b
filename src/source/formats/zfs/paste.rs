//! The lines of a pasted listing that are no rows: commands, and what else `zfs` prints.

use super::values::{Columns, Name, Property, is_size};
use crate::source::toolkit::lines::{self, Call};

/// Whether a line is what `zfs` says when it fails.
pub(super) fn is_complaint(line: &str) -> bool {
    line.trim_start().starts_with("cannot ")
}

/// Whether a line is what `zfs` says when it has nothing to list.
pub(super) fn is_empty_answer(line: &str) -> bool {
    line.trim().eq_ignore_ascii_case("no datasets available")
}

/// Whether a line that is no valid row is blank, a prompt, or otherwise harmless.
pub(super) fn is_noise(line: &str) -> bool {
    line.trim().is_empty()
        || (lines::has_prompt(line) && !starts_as_row(line))
        || is_empty_answer(line)
        || lines::is_from_sudo(line)
}

/// Whether a line starts with a snapshot and a size.
fn starts_as_row(line: &str) -> bool {
    let mut words = line.split_ascii_whitespace();
    let name = words.next().and_then(Name::parse);
    matches!(name, Some(Name::Snapshot(..))) && words.next().is_some_and(is_size)
}

/// A line of `zfs destroy -v`.
pub(super) enum Destruction<'a> {
    /// `would destroy tank@mon`
    Of(Name<'a>),
    /// `would reclaim 1.5G`
    Total,
}

impl<'a> Destruction<'a> {
    /// Reads `would VERB OBJECT`, `will VERB OBJECT`, or the verb, tab and object of `-p`.
    pub(super) fn parse(line: &'a str) -> Option<Self> {
        let line = line.trim_ascii();
        // Every row comes through here, and its first letter rules out most.
        if !line.starts_with(['w', 'd', 'r']) {
            return None;
        }
        let (verb, object) = if let Some(rest) =
            line.strip_prefix("would ").or(line.strip_prefix("will "))
            && let Some(parts) = rest.split_once(' ')
        {
            parts
        } else {
            line.split_once('\t')?
        };
        match verb {
            // A pool can be called `destroy`, and its row then goes on with figures.
            "destroy" if !is_size(object) => Name::parse(object).map(Self::Of),
            "reclaim" if is_size(object) => Some(Self::Total),
            _ => None,
        }
    }
}

/// A line on which `zfs` was run.
pub(super) struct Invocation {
    /// The columns of its output.
    pub(super) columns: Vec<Property>,
    /// Whether the line names the columns, so that they are not only the default.
    pub(super) is_explicit: bool,
}

impl Invocation {
    /// Reads a command such as `$ sudo zfs list -Ho name,used`. A sentence that mentions one is none.
    pub(super) fn parse(line: &str) -> Option<Self> {
        let call = Call::find("zfs", line)?;
        if !call.starts_line && !is_noise(line) {
            return None;
        }
        let mut arguments = call.arguments();
        let default: &[Property] = match arguments.next()? {
            "list" => &Property::DEFAULT,
            "get" => &Property::GET,
            "holds" => &Property::HOLDS,
            "destroy" => &[Property::Name],
            _ => return None,
        };
        let mut named = None;
        while let Some(argument) = arguments.next() {
            match after_option_o(argument) {
                Some("") => named = columns_in(arguments.next()?),
                Some(attached) => named = columns_in(attached),
                None => {}
            }
        }
        Some(Self {
            is_explicit: named.is_some(),
            columns: match named {
                Some(Columns(columns)) => columns,
                None => default.into(),
            },
        })
    }
}

/// What follows the `o` in an argument such as `-o`, `-Hpo` or `-oname,used`.
fn after_option_o(argument: &str) -> Option<&str> {
    let flags = argument.strip_prefix('-')?;
    flags.trim_start_matches(['H', 'p', 'r']).strip_prefix('o')
}

/// Reads the value of `-o`, which may be quoted and may touch a pipe.
fn columns_in(value: &str) -> Option<Columns> {
    let list = value.split('|').next()?;
    list.trim_matches(['\'', '"']).parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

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
