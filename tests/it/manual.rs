//! The examples in the manual give the output that they show, and its links lead somewhere.

use std::fs;
use std::path::{Path, PathBuf};

use crate::cases::entries;
use crate::support::run;

fn pages() -> Vec<(PathBuf, String)> {
    let top = Path::new(env!("CARGO_MANIFEST_DIR"));
    let paths = ["", "docs", "docs/formats"]
        .iter()
        .flat_map(|dir| entries(&top.join(dir)));
    let pages = paths.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    pages
        .map(|path| (path.clone(), fs::read_to_string(path).unwrap()))
        .collect()
}

/// A line of three dots stands for any lines.
fn fits(shown: &str, output: &str) -> bool {
    let mut parts = shown.split("...\n");
    let rest = output.strip_prefix(parts.next().unwrap());
    let rest = parts.fold(rest, |rest, part| Some(rest?.split_once(part)?.1));
    rest.is_some_and(|rest| rest.is_empty() || shown.ends_with("...\n"))
}

/// Cuts a command line at its spaces, but for those in single quotes.
fn words(command: &str) -> Vec<&str> {
    let mut words = Vec::new();
    for (number, part) in command.split('\'').enumerate() {
        if number % 2 == 1 {
            words.push(part);
        } else {
            words.extend(part.split_whitespace());
        }
    }
    words
}

#[test]
fn each_example_with_a_prompt_gives_the_output_that_it_shows() {
    let mut examples = 0;
    for (path, text) in pages() {
        for block in text.split("```console\n$ snaptree ").skip(1) {
            let (command, shown) = block.split_once("```").unwrap().0.split_once('\n').unwrap();
            let output = run(&words(command)).stdout;
            assert!(
                fits(shown, &output),
                "{}: {command} gives\n{output}",
                path.display()
            );
            examples += 1;
        }
    }
    assert!(examples > 5 && !fits("a\n...\nc\n", "a\nb\nd\n"));
}

#[test]
fn each_link_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &str| {
        let words = heading
            .trim_start_matches('#')
            .trim()
            .to_lowercase()
            .replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && c != '-', "")
    };
    for (path, text) in pages() {
        for link in text
            .split("](")
            .skip(1)
            .map(|rest| rest.split_once(')').unwrap().0)
        {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                path.clone()
            } else {
                path.parent().unwrap().join(file)
            };
            let content =
                fs::read_to_string(target).unwrap_or_else(|_| panic!("{}: {link}", path.display()));
            let mut headings = content.lines().filter(|line| line.starts_with('#'));
            assert!(
                heading.is_empty() || headings.any(|line| anchor(line) == heading),
                "{}: {link}",
                path.display()
            );
        }
    }
}
