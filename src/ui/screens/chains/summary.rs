//! The summary pane.

use ratatui::layout::Rect;
use ratatui::text::Line;

use super::chart;
use crate::ui::widgets::pager;
use crate::view::{Detail, Estimate, Session};

pub(super) fn lines(session: &mut Session, area: Rect) -> Vec<Line<'static>> {
    let selected = session.outline.selected();
    let chain = selected.map(|ix| session.view.tree().chain_of(ix));
    let total = *session.view.total();

    let mut above = session
        .marks
        .estimate()
        .map(Estimate::entries)
        .unwrap_or_default();
    let is_hidden = session.view.overview().missing_for_ratio().is_some();
    let mut advice = session.view.overview().advice();
    if is_hidden {
        above.append(&mut advice);
    }
    above.extend(chain.map(|chain| {
        Detail::new(
            "this chain",
            session.profile(chain).tally.daily_line(&total),
        )
    }));
    above.push(Detail::new("all chains", total.daily_line(&total)));
    above.extend(
        session
            .outline
            .filtered()
            .map(|kept| Detail::new("filtered", kept.daily_line(&total))),
    );
    above.extend(
        session
            .marks
            .estimate()
            .into_iter()
            .flat_map(Estimate::notes)
            .map(|note| note.entry()),
    );
    let mut below = session.view.overview().totals();
    below.extend(session.view.overview().facts(&session.clock));
    below.extend(advice);

    let labels = pager::label_width(&above)
        .max(pager::label_width(&below))
        .max(chart::LABEL_WIDTH);
    let mut lines = pager::entry_lines(&above, labels, area.width);
    let below = pager::entry_lines(&below, labels, area.width);
    let spare = usize::from(area.height).saturating_sub(lines.len() + below.len());
    if spare >= chart::TALL {
        lines.extend(below);
        lines.extend(chart::tall(session, area.width, spare));
    } else {
        lines.extend(chart::sparkline(session, labels, area.width));
        lines.extend(below);
    }
    lines
}
