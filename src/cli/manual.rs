//! `snaptree completions` and `snaptree man`, both made from the definition of the arguments.

use std::io::Write;

use clap::CommandFactory;
use clap_complete::{Generator, Shell};
use clap_mangen::Man;

use super::args::Args;
use super::{Outcome, Status};

fn built() -> clap::Command {
    let mut command = Args::command()
        .bin_name("snaptree")
        .disable_help_subcommand(true);
    command.build();
    command
}

pub(super) fn completions(shell: Shell, out: &mut impl Write) -> Outcome {
    // Some generators panic if a write fails, and writing to memory does not.
    let mut script = Vec::new();
    shell.try_generate(&built(), &mut script)?;
    out.write_all(&script)?;
    Ok(Status::Clean)
}

/// One page, with a section for each command.
pub(super) fn man(out: &mut impl Write) -> Outcome {
    let command = built();
    let page = Man::new(command.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    page.render_description_section(out)?;
    page.render_options_section(out)?;
    writeln!(out, ".SH COMMANDS")?;
    for subcommand in command.get_subcommands() {
        let own = subcommand.clone().mut_args(|arg| {
            let is_shared = arg.is_global_set() || arg.get_id() == "help";
            arg.hide(is_shared)
        });
        let (page, mut text) = (Man::new(own), Vec::new());
        page.render_description_section(&mut text)?;
        page.render_options_section(&mut text)?;
        let usage = subcommand.clone().render_usage().to_string();
        writeln!(out, ".SS \"{}\"", usage.trim_start_matches("Usage: "))?;
        for line in String::from_utf8_lossy(&text)
            .lines()
            .filter(|line| !line.starts_with(".SH"))
        {
            writeln!(out, "{line}")?;
        }
    }
    // Examples and exit statuses are laid out by hand, under headings that end in a colon.
    for line in command
        .get_after_help()
        .map(ToString::to_string)
        .unwrap_or_default()
        .lines()
    {
        match line.strip_suffix(':').filter(|_| !line.starts_with(' ')) {
            Some(heading) => writeln!(out, ".SH \"{}\"\n.nf", heading.to_uppercase())?,
            None => writeln!(
                out,
                "{}",
                line.strip_prefix("  ").unwrap_or(line).replace('-', "\\-")
            )?,
        }
    }
    Ok(Status::Clean)
}
