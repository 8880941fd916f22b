//! `snaptree check`.

use std::io::{self, IsTerminal, Write};

use serde::Serialize;

use super::outcome::is_closed_pipe;
use super::{Opened, Outcome, Status, args, json};
use crate::forest::{Forest, Problem};
use crate::text;

pub(super) fn print(opened: &Opened, args: &args::Check, out: &mut impl Write) -> Outcome {
    let forest = &opened.view.forest;
    let is_clean = forest.problems.all().is_empty();
    let written = if args.json {
        json::write(
            out,
            &Report {
                ok: is_clean,
                problems: json::problems(forest),
            },
        )
    } else if is_clean && io::stdout().is_terminal() {
        // Cron mails whatever a job prints, so only a person is told that all is well.
        writeln!(out, "no problems")
    } else {
        forest
            .problems
            .all()
            .iter()
            .try_for_each(|problem| writeln!(out, "{}", problem_line(forest, problem)))
    };
    // The status is the answer, whether or not the reader stayed for the details.
    match written {
        Err(error) if !is_closed_pipe(&error) => Err(error.into()),
        _ => Ok(if is_clean {
            Status::Clean
        } else {
            Status::Findings
        }),
    }
}

#[derive(Serialize)]
struct Report<'a> {
    ok: bool,
    problems: Vec<json::Problem<'a>>,
}

pub(super) fn problem_line(forest: &Forest, problem: &Problem) -> String {
    let object = problem
        .object
        .map(|ix| format!("{} {}: ", forest[ix].kind.name(), forest.id(ix)));
    text::visible(&(object.unwrap_or_default() + &problem.message)).into_owned()
}
