//! `snaptree ratio`.

use std::io::Write;

use super::opened::{Opened, Opener};
use super::options::SourceArg;
use super::outcome::{Outcome, Status, warn};
use crate::source::Request;
use crate::units::Ratio;
use crate::view::{DailyRule, Tally};

/// Prints the fill ratio. The source is loaded only if skimming it does not give the answer.
pub(super) fn run(opener: Opener, source: &SourceArg, out: &mut impl Write) -> Outcome {
    let options = opener.options;
    if !opener.query.is_filtered()
        && let Some(location) = source.locate()
        && let Some(ratio) = skimmed(&options.request(location), options.rule())
    {
        writeln!(out, "{}", ratio.decimal())?;
        return Ok(Status::Clean);
    }
    let opened = opener.open_or_stdin(source)?;
    opened.conclude(print(&opened, out)?, out)
}

/// The ratio of a whole source, where that can be had without loading it.
fn skimmed(request: &Request, rule: DailyRule) -> Option<Ratio> {
    let tally = request.skim(|tally: &mut Tally, objects| tally.add_skimmed(objects, rule))?;
    tally.ratio().ok()
}

fn print(opened: &Opened, out: &mut impl Write) -> Outcome {
    let Opened { view, location, .. } = opened;
    let tally = opened.filtered().unwrap_or_else(|| *view.total());
    let ratio = match tally.ratio() {
        Ok(ratio) => ratio,
        Err(reason) => {
            let reason = match view.overview().missing_for_ratio() {
                Some(missing) => format!(
                    "the source lacks {}; get it with: {}",
                    missing.what, missing.remedy
                ),
                None => reason.to_string(),
            };
            warn(format_args!(
                "{location}: the fill ratio is undefined: {reason}"
            ));
            return Ok(Status::Findings);
        }
    };
    writeln!(out, "{}", ratio.decimal())?;
    if view.forest.is_approximate {
        out.flush()?;
        warn(format_args!(
            "{location}: the ratio is approximate, because the sizes are rounded"
        ));
    }
    Ok(Status::Clean)
}
