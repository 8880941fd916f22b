//! The summary as text, and `snaptree ratio`.

use std::io::{self, Write};

use super::{Opened, Outcome, Status, warn};
use crate::forest::MissingFields;
use crate::source::Request;
use crate::text;
use crate::units::Ratio;
use crate::view::{DailyRule, Detail, Tally};

pub(super) fn print(opened: &Opened, out: &mut impl Write) -> Outcome {
    let view = &opened.view;
    let mut entries = view.overview().totals();
    entries.extend(view.overview().facts(&opened.clock));
    entries.extend(
        opened
            .filtered()
            .map(|kept| Detail::new("filtered", kept.daily_line(&kept))),
    );
    entries.extend(view.overview().advice());
    write_title(opened, out)?;
    write_details(&entries, out)?;
    let headline = view.overview().headline();
    let parts = [Some(headline.figures), headline.caveat, headline.sums];
    writeln!(
        out,
        "{}",
        Vec::from_iter(parts.into_iter().flatten()).join(" ")
    )?;
    Ok(Status::Clean)
}

/// The ratio of a whole source, where that can be had without loading it.
pub(super) fn skimmed_ratio(request: &Request, rule: DailyRule) -> Option<Ratio> {
    let tally = request.skim(|tally: &mut Tally, objects| {
        // A copy can stay in the processor's registers.
        let mut sum = *tally;
        for (object, parent_time) in objects {
            sum.add_to_ratio(object, rule.is_daily(object, *parent_time));
        }
        *tally = sum;
    })?;
    tally.ratio().ok()
}

pub(super) fn ratio(opened: &Opened, out: &mut impl Write) -> Outcome {
    match opened
        .filtered()
        .unwrap_or_else(|| *opened.view.total())
        .ratio()
    {
        Ok(ratio) => {
            writeln!(out, "{}", ratio.decimal())?;
            if opened.view.forest.is_approximate {
                out.flush()?;
                warn(format_args!(
                    "{}: the ratio is approximate, because the sizes are rounded",
                    opened.location
                ));
            }
            Ok(Status::Clean)
        }
        Err(reason) => {
            let lacking = |missing: &MissingFields| {
                format!(
                    "the source lacks {}; get it with: {}",
                    missing.what, missing.remedy
                )
            };
            let reason = opened
                .view
                .overview()
                .missing_for_ratio()
                .map_or_else(|| reason.to_string(), lacking);
            warn(format_args!(
                "{}: the fill ratio is undefined: {reason}",
                opened.location
            ));
            Ok(Status::Findings)
        }
    }
}

pub(super) fn write_title(opened: &Opened, out: &mut impl Write) -> io::Result<()> {
    writeln!(
        out,
        "{} ({})",
        text::visible(&opened.location.label()),
        opened.format
    )
}

pub(super) fn write_details(entries: &[Detail], out: &mut impl Write) -> io::Result<()> {
    let width = entries
        .iter()
        .map(|entry| text::width(&entry.label))
        .max()
        .unwrap_or(0);
    entries.iter().try_for_each(|entry| {
        writeln!(
            out,
            "  {}  {}",
            text::fit(&entry.label, width),
            text::visible(&entry.text)
        )
    })
}
