//! The versions of one path, on a screen of their own.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::versions::VersionsPane;
use crate::forest::Ix;
use crate::ui::keys::Action;
use crate::ui::screen::{self, Hint, Hits, Notice, Reply, Screen};
use crate::ui::widgets::scroll::List;
use crate::view::{EntryPath, Lineup, Needle, Session, View};

pub(super) struct PathHistory {
    /// The object in which the path was seen.
    object: Ix,
    versions: VersionsPane,
}

impl PathHistory {
    /// Opens the history of a path in the line of an object, at the version that the object has.
    pub(super) fn open(session: &Session, object: Ix, path: EntryPath) -> Reply {
        Reply::Open(Box::new(Self::start(session, object, path)))
    }

    fn start(session: &Session, object: Ix, path: EntryPath) -> Self {
        let view = &session.view;
        let version = view.versions(object).new;
        let versions =
            VersionsPane::start(session, Lineup::around(view, version), path, Some(version));
        Self { object, versions }
    }
}

impl Screen for PathHistory {
    fn draw(&mut self, session: &mut Session, area: Rect, buf: &mut Buffer) {
        self.versions.draw(session, true, area, buf);
    }

    fn act(&mut self, session: &mut Session, action: Action) -> Reply {
        match action {
            Action::Left | Action::Files => Reply::Close,
            _ => self.versions.act(session, action),
        }
    }

    fn hints(&self, _: &Session) -> Vec<Hint> {
        let mut hints = self.versions.hints();
        hints.push((Action::Back, "back"));
        hints
    }

    fn hits(&self, session: &Session, needle: &Needle) -> Hits {
        self.versions.hits(session, needle)
    }

    fn is_waiting(&self) -> bool {
        self.versions.is_waiting()
    }

    fn poll(&mut self) -> Reply {
        self.versions.poll();
        Reply::Done
    }

    fn reloaded(&mut self, session: &Session, old: &View) -> Result<(), Notice> {
        let object = screen::follow(self.object, old, &session.view)?;
        *self = Self::start(session, object, self.versions.path.clone());
        Ok(())
    }

    fn list(&mut self) -> Option<&mut List> {
        Some(&mut self.versions.list)
    }
}
