//! The problems view: damage to the source, and then its remarks, which are no damage.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use crate::text;
use crate::ui::keys::Action;
use crate::ui::screen::{Hint, Hits, Reply, Screen};
use crate::ui::widgets::pager::Pager;
use crate::ui::widgets::scroll::{self, List};
use crate::ui::widgets::theme;
use crate::view::{Needle, Session, View};

#[derive(Default)]
pub(crate) struct Problems {
    list: List,
}

/// The words of a row. The remarks follow the problems.
fn words(view: &View, row: usize) -> Option<String> {
    let problems = view.forest.problems.all();
    match problems.get(row) {
        Some(problem) => Some(view.labels().problem_line(problem)),
        None => Some(format!(
            "note: {}",
            view.forest.remarks.get(row - problems.len())?
        )),
    }
}

fn count_rows(view: &View) -> usize {
    view.forest.problems.all().len() + view.forest.remarks.len()
}

impl Screen for Problems {
    fn draw(&mut self, session: &mut Session, mut area: Rect, buf: &mut Buffer) {
        let view = &session.view;
        let problems = view.forest.problems.all().len();
        let rows = count_rows(view);
        let room = usize::from(area.width).saturating_sub(6);
        area = Pager::show_if_cut(words(view, self.list.selected), room, area, buf);
        let inner = theme::pane("Problems", true, area, buf);
        if rows == 0 {
            theme::placeholder(
                "No problems: everything in this source could be read.",
                inner,
                buf,
            );
        }
        self.list.draw(rows, inner, buf, |row| {
            let sign = if row < problems { " ! " } else { "   " };
            let words = words(view, row).unwrap_or_default();
            Line::from(vec![
                Span::styled(sign, theme::WARNING),
                Span::raw(text::clip(&words, room)),
            ])
        });
        scroll::position_note(self.list.selected, rows, area, buf);
    }

    fn act(&mut self, session: &mut Session, action: Action) -> Reply {
        let view = &session.view;
        let row = self.list.selected;
        match (action, words(view, row)) {
            (Action::Move(motion), _) => {
                self.list.travel(motion, count_rows(view));
                Reply::Done
            }
            (Action::Open | Action::Right, Some(_)) => {
                match view
                    .forest
                    .problems
                    .all()
                    .get(row)
                    .and_then(|problem| problem.object)
                {
                    Some(ix) => Reply::Jump(ix),
                    None => Reply::info("This one is about the source as a whole"),
                }
            }
            (Action::Copy, Some(words)) => Reply::Copy(words),
            _ => Reply::Ignored,
        }
    }

    fn hints(&self, session: &Session) -> Vec<Hint> {
        let mut hints = Vec::new();
        if let Some(problem) = session.view.forest.problems.all().get(self.list.selected)
            && problem.object.is_some()
        {
            hints.push((Action::Open, "go to it"));
        }
        hints.push((Action::Back, "chains"));
        hints
    }

    fn hits(&self, session: &Session, needle: &Needle) -> Hits {
        let view = &session.view;
        Hits::among(0..count_rows(view), |row| {
            words(view, row).is_some_and(|words| needle.is_in(&words))
        })
    }

    fn list(&mut self) -> Option<&mut List> {
        Some(&mut self.list)
    }
}
