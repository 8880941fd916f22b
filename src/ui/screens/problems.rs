//! The problems view.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use crate::text;
use crate::ui::keys::Action;
use crate::ui::screen::{Hint, Hits, Reply, Screen};
use crate::ui::widgets::pager::Pager;
use crate::ui::widgets::scroll::{self, List};
use crate::ui::widgets::theme;
use crate::view::{Needle, Session};

#[derive(Default)]
pub(crate) struct Problems {
    list: List,
}

impl Screen for Problems {
    fn draw(&mut self, session: &mut Session, mut area: Rect, buf: &mut Buffer) {
        let view = &session.view;
        let all = view.forest.problems.all();
        let room = usize::from(area.width).saturating_sub(6);
        let selected = all
            .get(self.list.selected)
            .map(|problem| view.labels().problem_line(problem));
        area = Pager::show_if_cut(selected, room, area, buf);
        let inner = theme::pane("Problems", true, area, buf);
        if all.is_empty() {
            theme::placeholder(
                "No problems: everything in this source could be read.",
                inner,
                buf,
            );
        }
        self.list.draw(all.len(), inner, buf, |row| {
            Line::from(vec![
                Span::styled(" ! ", theme::WARNING),
                Span::raw(text::clip(&view.labels().problem_line(&all[row]), room)),
            ])
        });
        scroll::position_note(self.list.selected, all.len(), area, buf);
    }

    fn act(&mut self, session: &mut Session, action: Action) -> Reply {
        let all = session.view.forest.problems.all();
        match (action, all.get(self.list.selected)) {
            (Action::Move(motion), _) => {
                self.list.travel(motion, all.len());
                Reply::Done
            }
            (Action::Open | Action::Right, Some(problem)) => match problem.object {
                Some(ix) => Reply::Jump(ix),
                None => Reply::info("This one is about the source as a whole"),
            },
            (Action::Copy, Some(problem)) => {
                Reply::Copy(session.view.labels().problem_line(problem))
            }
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
        Hits::among(view.forest.problems.all(), |problem| {
            needle.is_in(&view.labels().problem_line(problem))
        })
    }

    fn list(&mut self) -> Option<&mut List> {
        Some(&mut self.list)
    }
}
