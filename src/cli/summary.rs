//! The summary, which stands in for the explorer if standard output is no terminal.

use std::io::Write;

use super::details;
use super::opened::Opened;
use super::outcome::{Outcome, Status};
use crate::view::Detail;

/// Prints the source's title, totals and facts, and the headline of the explorer.
pub(super) fn print(opened: &Opened, out: &mut impl Write) -> Outcome {
    let overview = opened.view.overview();
    let mut all = overview.totals();
    all.extend(overview.facts(&opened.clock));
    if let Some(kept) = opened.filtered() {
        all.push(Detail::new("filtered", kept.daily_line(&kept)));
    }
    all.extend(overview.advice());
    details::write_title(&opened.location, opened.format, out)?;
    details::write(&all, out)?;

    let headline = overview.headline();
    write!(out, "{}", headline.figures)?;
    for part in [headline.caveat, headline.sums].into_iter().flatten() {
        write!(out, " {part}")?;
    }
    writeln!(out)?;
    Ok(Status::Clean)
}
