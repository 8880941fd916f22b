//! The explorer's state: which screen is on top, and where an event goes.

use crossterm::event::{Event, KeyEventKind};
use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::Layout;

use super::bars;
use super::chains::Chains;
use super::help::Help;
use super::inspector::Inspector;
use super::keys::Action;
use super::screen::{Notice, Reply, Screen};
use crate::view::Session;

/// What the app cannot do itself.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Effect {
    Quit,
}

pub(super) struct App {
    label: String,
    format: &'static str,
    session: Session,
    chains: Chains,
    overlays: Vec<Box<dyn Screen>>,
    notice: Option<Notice>,
}

impl App {
    pub(super) fn new(label: String, format: &'static str, session: Session) -> Self {
        Self {
            label,
            format,
            session,
            chains: Chains::default(),
            overlays: Vec::new(),
            notice: None,
        }
    }

    pub(super) fn update(&mut self, event: Event) -> Option<Effect> {
        let key = event
            .as_key_event()
            .filter(|key| key.kind != KeyEventKind::Release)?;
        self.notice = None;
        let action = Action::of(key)?;
        let (screen, session) = self.top();
        let reply = match (screen.act(session, action), action) {
            (_, Action::Quit) => return Some(Effect::Quit),
            (Reply::Ignored, Action::Back) => Reply::Close,
            (Reply::Ignored, Action::Help) => Reply::Open(Box::new(Help::default())),
            (Reply::Ignored, Action::InspectSource) => Inspector::open(session, None),
            (reply, _) => reply,
        };
        match reply {
            Reply::Done | Reply::Ignored => {}
            Reply::Say(notice) => self.notice = Some(notice),
            Reply::Open(screen) => self.overlays.push(screen),
            Reply::Close => _ = self.overlays.pop(),
        }
        None
    }

    pub(super) fn draw(&mut self, frame: &mut Frame) {
        let [title, body, status] =
            Layout::vertical([Length(1), Fill(1), Length(1)]).areas(frame.area());
        let buf = frame.buffer_mut();
        bars::title(&self.label, self.format, &self.session, title, buf);
        let (screen, session) = self.top();
        screen.draw(session, body, buf);
        bars::status(session, &screen.hints(session), status, buf);
        if let Some(notice) = &self.notice {
            bars::notice(notice, body, buf);
        }
    }

    fn top(&mut self) -> (&mut dyn Screen, &mut Session) {
        match self.overlays.last_mut() {
            Some(overlay) => (overlay.as_mut(), &mut self.session),
            None => (&mut self.chains, &mut self.session),
        }
    }
}
