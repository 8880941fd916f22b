//! The explorer on a loaded source: which screen is on top, and where an event goes.

use crossterm::event::{Event, MouseButton, MouseEvent, MouseEventKind};
use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Position};

use super::keys::{Action, Tab};
use super::screen::{Effect, Gesture, Notice, Reply, Screen};
use super::screens::chains::Chains;
use super::screens::help::Help;
use super::screens::inspector::Inspector;
use super::screens::planning::{self, Planning};
use super::screens::problems::Problems;
use super::screens::review::Reviewing;
use super::screens::schedule::Schedule;
use super::screens::space::Space;
use super::search::{self, Step};
use super::widgets::bars::{self, TitleBar};
use super::widgets::prompt::Prompt;
use super::widgets::scroll::Motion;
use crate::error::Result;
use crate::forest::Ix;
use crate::source::Progress;
use crate::text::{self, counted};
use crate::view::{Session, View};

/// The four views, and what has been opened on top of them.
#[derive(Default)]
struct Screens {
    tab: Tab,
    chains: Chains,
    schedule: Schedule,
    problems: Problems,
    space: Space,
    overlays: Vec<Box<dyn Screen>>,
}

impl Screens {
    fn top(&mut self) -> &mut dyn Screen {
        match (self.overlays.last_mut(), self.tab) {
            (Some(overlay), _) => overlay.as_mut(),
            (None, Tab::Chains) => &mut self.chains,
            (None, Tab::Schedule) => &mut self.schedule,
            (None, Tab::Problems) => &mut self.problems,
            (None, Tab::Space) => &mut self.space,
        }
    }

    /// Closes the first overlay that has lost its subject, with those above it, and says why.
    fn reloaded(&mut self, session: &Session, old: &View) -> Result<(), Notice> {
        self.chains.forget_objects();
        self.schedule.forget_rows();
        self.space.forget_ranking(old);
        for depth in 0..self.overlays.len() {
            let outcome = self.overlays[depth].reloaded(session, old);
            outcome.inspect_err(|_| self.overlays.truncate(depth))?;
        }
        Ok(())
    }

    fn show(&mut self, tab: Tab) {
        self.overlays.clear();
        self.tab = tab;
    }
}

pub(super) struct Explorer {
    session: Session,
    title: TitleBar,
    screens: Screens,
    prompt: Option<Prompt>,
    /// The help covers everything, a prompt included.
    help: Option<Help>,
    notice: Option<Notice>,
}

impl Explorer {
    pub(super) fn new(label: String, session: Session) -> Self {
        Self {
            session,
            title: TitleBar::new(label),
            screens: Screens::default(),
            prompt: None,
            help: None,
            notice: None,
        }
    }

    pub(super) fn say(&mut self, notice: Notice) {
        self.notice = Some(notice);
    }

    pub(super) fn reloaded(&mut self, result: Result<Box<Session>>) {
        self.title.is_stale = result.is_err();
        match result {
            Ok(session) => self.adopt(*session),
            Err(error) => self.say(Notice::error(format_args!(
                "Reload failed, so this is the old data. {error}"
            ))),
        }
    }

    fn adopt(&mut self, mut session: Session) {
        session.adopt(&self.session);
        let old = std::mem::replace(&mut self.session, session);
        let clock = &self.session.clock;
        let mut words = format!("Reloaded at {}", clock.full(clock.now()));
        let lost = old.marks.all().len() - self.session.marks.all().len();
        if lost > 0 {
            words += &format!(". Gone since: {}", counted(lost, "marked snapshot"));
        }
        if let Err(reason) = self.screens.reloaded(&self.session, &old.view) {
            words += &format!(". {}", reason.words);
        }
        self.say(Notice::info(words));
        self.tick();
        if let Some(prompt) = &mut self.prompt {
            prompt.rebase(&self.session, self.screens.top());
        }
    }

    pub(super) fn input(&mut self, event: &Event) -> Option<Effect> {
        let key = event.as_key_event();
        let action = key.and_then(Action::of);
        if key.is_some() {
            self.notice = None;
        }
        let is_typing = self.prompt.is_some() && self.help.is_none();
        let reply = match (action, event) {
            (Some(action), _)
                if !is_typing || key.is_some_and(|key| action.interrupts_typing(key)) =>
            {
                self.act(action)
            }
            _ if is_typing => self.type_in(event),
            (_, Event::Mouse(mouse)) => self.point(*mouse),
            _ => Reply::Ignored,
        };
        self.heed(reply).or_else(|| self.tick())
    }

    pub(super) fn is_waiting(&self) -> bool {
        match self.screens.overlays.last() {
            Some(screen) => screen.is_waiting(),
            None => self.screens.tab == Tab::Space && self.screens.space.is_waiting(),
        }
    }

    pub(super) fn tick(&mut self) -> Option<Effect> {
        let reply = self.screens.top().poll();
        self.heed(reply)
    }

    fn heed(&mut self, reply: Reply) -> Option<Effect> {
        match reply {
            Reply::Done | Reply::Ignored => {}
            Reply::Say(notice) => self.say(notice),
            Reply::Open(screen) => self.screens.overlays.push(screen),
            Reply::Close if self.screens.overlays.pop().is_some() => {}
            Reply::Close => self.screens.show(Tab::Chains),
            Reply::Abandon(notice) => {
                self.screens.overlays.pop();
                self.say(notice);
            }
            Reply::Plan(goal) => self
                .screens
                .overlays
                .push(Box::new(Planning::start(&self.session, *goal))),
            Reply::Follow(plan) => {
                self.screens.show(Tab::Chains);
                self.say(planning::announce(&self.session, &plan));
                self.session.follow(*plan);
                if let Some(&first) = self.session.marks.all().first() {
                    self.session.outline.reveal(&self.session.view, first);
                }
            }
            Reply::Jump(ix) => self.jump(ix),
            Reply::Copy(text) => {
                // What is pasted into a shell must not hold a line break or an escape.
                let text = text::visible(&text).into_owned();
                self.say(Notice::info(format_args!("Sent to the clipboard: {text}")));
                return Some(Effect::Copy(text));
            }
            Reply::Effect(effect) => return Some(effect),
        }
        None
    }

    fn type_in(&mut self, event: &Event) -> Reply {
        let finished = self
            .prompt
            .as_mut()
            .and_then(|prompt| prompt.input(event, &mut self.session, self.screens.top()));
        self.prompt.take_if(|_| finished.is_some());
        finished.unwrap_or(Reply::Done)
    }

    fn act(&mut self, action: Action) -> Reply {
        if let Some(effect) = action.effect() {
            return Reply::Effect(effect);
        }
        if let Some(help) = &mut self.help {
            match action {
                Action::Move(motion) => help.travel(motion),
                Action::Help | Action::Back | Action::Show(_) => self.help = None,
                _ => {}
            }
            if !matches!(action, Action::Show(_)) || self.prompt.is_some() {
                return Reply::Done;
            }
        }
        let (session, screen) = (&mut self.session, self.screens.top());
        match (screen.act(session, action), action) {
            (Reply::Ignored, Action::Back) => return Reply::Close,
            (Reply::Ignored, Action::Help) => self.help = Some(Help::default()),
            (Reply::Ignored, Action::Show(tab)) => self.screens.show(tab),
            (Reply::Ignored, Action::InspectSource) => return Inspector::open(session, None),
            (Reply::Ignored, Action::Search) => self.prompt = Some(Prompt::search(session, screen)),
            (Reply::Ignored, Action::NextHit) => {
                return search::repeat(session, screen, Step::Next);
            }
            (Reply::Ignored, Action::PreviousHit) => {
                return search::repeat(session, screen, Step::Previous);
            }
            (Reply::Ignored, Action::Plan) => self.prompt = Some(Prompt::plan(session)),
            (Reply::Ignored, Action::Unmark) => session.clear_marks(),
            // Nothing is printed that was not shown first.
            (Reply::Ignored, Action::Review | Action::PrintScript) => {
                return Reviewing::open(session);
            }
            (Reply::Ignored, Action::Filter) => {
                self.screens.show(Tab::Chains);
                self.prompt = Some(Prompt::filter(&self.session));
            }
            (reply, _) => return reply,
        }
        Reply::Done
    }

    fn point(&mut self, mouse: MouseEvent) -> Reply {
        let at = Position::new(mouse.column, mouse.row);
        let gesture = match mouse.kind {
            MouseEventKind::Down(MouseButton::Left) => Gesture::Click,
            MouseEventKind::ScrollDown => Gesture::Wheel(Motion::WheelDown),
            MouseEventKind::ScrollUp => Gesture::Wheel(Motion::WheelUp),
            _ => return Reply::Ignored,
        };
        self.notice = None;
        match (gesture, self.title.tab_at(at)) {
            (Gesture::Click, Some(tab)) => self.act(Action::Show(tab)),
            (Gesture::Wheel(motion), _) if self.help.is_some() => self.act(Action::Move(motion)),
            _ if self.help.is_some() => Reply::Ignored,
            _ => self.screens.top().point(&mut self.session, gesture, at),
        }
    }

    /// Selects an object in the tree, whatever hides it.
    fn jump(&mut self, ix: Ix) {
        self.screens.show(Tab::Chains);
        self.screens.chains.focus_tree();
        if !self.session.outline.reveal(&self.session.view, ix) {
            self.session.set_query(|query| *query = query.unfiltered());
            self.session.outline.reveal(&self.session.view, ix);
            self.say(Notice::info("The filter hid this one, so it is cleared"));
        }
    }

    /// `reload` is the progress of one that takes long enough to be shown.
    pub(super) fn draw(&mut self, reload: Option<&Progress>, frame: &mut Frame) {
        let [title, body, status] =
            Layout::vertical([Length(1), Fill(1), Length(1)]).areas(frame.area());
        let (session, buf) = (&mut self.session, frame.buffer_mut());
        self.title.draw(session, self.screens.tab, title, buf);
        if let Some(help) = &mut self.help {
            help.draw(body, buf);
            return bars::status(session, bars::hints(&[(Action::Back, "back")]), status, buf);
        }
        let screen = self.screens.top();
        screen.draw(session, body, buf);
        if let Some(prompt) = &self.prompt {
            bars::status(session, prompt.hints(), status, buf);
            let cursor = prompt.draw(body, buf);
            return frame.set_cursor_position(cursor);
        }
        bars::status(session, bars::hints(&screen.hints(session)), status, buf);
        let reloading =
            reload.map(|progress| Notice::info(format_args!("Reloading: {}", progress.words())));
        if let Some(notice) = self.notice.as_ref().or(reloading.as_ref()) {
            bars::notice(notice, body, buf);
        }
    }
}
