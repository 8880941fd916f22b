//! The summary pane: the figures that follow the marks, the selection and the filter, and then
//! those of the whole source. A tall chart stands below both, or a sparkline between them.

use ratatui::layout::Rect;
use ratatui::text::Line;

use super::chart;
use crate::ui::widgets::pager;
use crate::view::{Detail, Session};

/// The text of the pane, laid out for the room inside its frame.
pub(super) fn lines(session: &mut Session, area: Rect) -> Vec<Line<'static>> {
    let ratios = ratios(session);
    let overview = session.view.overview();
    let estimate = session.marks.estimate();
    let mut advice = overview.advice();

    let mut above = Vec::new();
    if let Some(estimate) = estimate {
        above.extend(estimate.details());
        if session.marks.awaits_answer() {
            above.push(Detail::new("exact figure", "asking the source…"));
        }
    }
    // Advice that explains a missing ratio stands before the ratios, and other advice at the end.
    if overview.missing_for_ratio().is_some() {
        above.append(&mut advice);
    }
    above.extend(ratios);
    if let Some(estimate) = estimate {
        above.extend(estimate.notes().map(|note| note.detail()));
    }
    let mut below = overview.totals();
    below.extend(overview.facts(&session.clock));
    below.extend(advice);

    let label_width = pager::label_width(&above)
        .max(pager::label_width(&below))
        .max(chart::LABEL_WIDTH);
    let mut lines = pager::detail_lines(&above, label_width, area.width);
    let below = pager::detail_lines(&below, label_width, area.width);
    let spare = usize::from(area.height).saturating_sub(lines.len() + below.len());
    if spare >= chart::TALL {
        lines.extend(below);
        lines.extend(chart::tall(session, area.width, spare));
    } else {
        lines.extend(chart::sparkline(session, label_width, area.width));
        lines.extend(below);
    }
    lines
}

/// The ratio of the selected chain, of all chains, and of what passes the filter.
fn ratios(session: &mut Session) -> Vec<Detail> {
    let total = *session.view.total();
    let mut details = Vec::new();
    if let Some(ix) = session.outline.selected() {
        let chain = session.view.tree().chain_of(ix);
        let tally = session.profile(chain).tally;
        details.push(Detail::new("this chain", tally.daily_line(&total)));
    }
    details.push(Detail::new("all chains", total.daily_line(&total)));
    if let Some(tally) = session.outline.filtered() {
        details.push(Detail::new("filtered", tally.daily_line(&total)));
    }
    details
}
