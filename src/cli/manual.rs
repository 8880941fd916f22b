//! `snaptree completions` and `snaptree man`, both made from the definition of the arguments.

use std::io::{self, Write};

use clap::CommandFactory;
use clap_complete::{Generator, Shell};
use clap_mangen::Man;

use super::invocation::Args;
use super::outcome::{Outcome, Status};

fn built() -> clap::Command {
    let mut command = Args::command()
        .bin_name("snaptree")
        .disable_help_subcommand(true);
    command.build();
    command
}

/// Prints the completion script for a shell.
pub(super) fn completions(shell: Shell, out: &mut impl Write) -> Outcome {
    // Some generators panic if a write fails, and writing to memory does not.
    let mut script = Vec::new();
    shell.try_generate(&built(), &mut script)?;
    out.write_all(&script)?;
    Ok(Status::Clean)
}

/// Prints the man page: one page, with a section for each command.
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
        write_command(subcommand, out)?;
    }
    if let Some(after_help) = command.get_after_help() {
        write_after_help(&after_help.to_string(), out)?;
    }
    Ok(Status::Clean)
}

/// Writes a command's subsection, without the options that all commands share.
fn write_command(command: &clap::Command, out: &mut impl Write) -> io::Result<()> {
    let own = command.clone().mut_args(|arg| {
        let is_shared = arg.is_global_set() || arg.get_id() == "help";
        arg.hide(is_shared)
    });
    let page = Man::new(own);
    let mut roff = Vec::new();
    page.render_description_section(&mut roff)?;
    page.render_options_section(&mut roff)?;
    let usage = command.clone().render_usage().to_string();
    writeln!(out, ".SS \"{}\"", usage.trim_start_matches("Usage: "))?;
    for line in String::from_utf8_lossy(&roff).lines() {
        let is_section_heading = line.starts_with(".SH");
        if !is_section_heading {
            writeln!(out, "{line}")?;
        }
    }
    Ok(())
}

/// Writes the examples and exit statuses. They are laid out by hand, under headings that end in a colon.
fn write_after_help(text: &str, out: &mut impl Write) -> io::Result<()> {
    for line in text.lines() {
        if !line.starts_with(' ')
            && let Some(heading) = line.strip_suffix(':')
        {
            writeln!(out, ".SH \"{}\"\n.nf", heading.to_uppercase())?;
        } else {
            let unindented = line.strip_prefix("  ").unwrap_or(line);
            writeln!(out, "{}", unindented.replace('-', "\\-"))?;
        }
    }
    Ok(())
}
