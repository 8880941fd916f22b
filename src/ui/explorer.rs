//! The explorer on a loaded source: where an event goes, and what becomes of the reply.
//!
//! An event goes to the help if that is open, else to the prompt if there is one, and else to the
//! screen on top. An action that the screen ignores gets the meaning that it has on every screen:
//! so Esc leaves a directory in the browser, and closes the inspector, which has no use for it.

use crossterm::event::{Event, KeyEvent, MouseButton, MouseEvent, MouseEventKind};
use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Position};

use super::bars::title::TitleBar;
use super::bars::{self, status};
use super::keys::{Action, Key};
use super::prompt::Prompt;
use super::screen::{Effect, Gesture, Notice, Reply};
use super::screens::exact_marks::ExactMarks;
use super::screens::files::{Files, Showing};
use super::screens::help::Help;
use super::screens::inspector::Inspector;
use super::screens::planning::{self, Planning};
use super::screens::review::Reviewing;
use super::screens::saving::Saving;
use super::search::{self, Step};
use super::stack::Stack;
use super::views::{self, HOME, VIEWS, ViewRow};
use super::widgets::scroll::Motion;
use crate::error::Result;
use crate::forest::Ix;
use crate::progress::Progress;
use crate::text::{self, counted};
use crate::view::{Plan, Session};

pub(super) struct Explorer {
    session: Session,
    title: TitleBar,
    stack: Stack,
    prompt: Option<Prompt>,
    /// The help covers everything, a prompt included.
    help: Option<Help>,
    notice: Option<Notice>,
    exact_marks: ExactMarks,
}

impl Explorer {
    /// `label` names the source in the title bar.
    pub(super) fn new(label: String, session: Session) -> Self {
        Self {
            session,
            title: TitleBar::new(label, VIEWS.iter().map(ViewRow::tab_label)),
            stack: Stack::new(),
            prompt: None,
            help: None,
            notice: None,
            exact_marks: ExactMarks::default(),
        }
    }

    /// Shows a notice until the next key or click.
    pub(super) fn say(&mut self, notice: Notice) {
        self.notice = Some(notice);
    }

    /// Turns to the data of a reload, or keeps the old data and says why the reload failed.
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
        let lost_marks = session.adopt(&self.session);
        let old = std::mem::replace(&mut self.session, session);
        let clock = &self.session.clock;
        let mut words = format!("Reloaded at {}", clock.full(clock.now()));
        if lost_marks > 0 {
            words += &format!(". Gone since: {}", counted(lost_marks, "marked snapshot"));
        }
        for loss in self.stack.reloaded(&self.session, &old.view) {
            words += &format!(". {}", loss.words);
        }
        self.say(Notice::info(words));
        self.tick();
        if let Some(prompt) = &mut self.prompt {
            prompt.rebase(&self.session, self.stack.top_mut());
        }
    }

    /// Closes every overlay, so that a file that is being saved is removed.
    pub(super) fn close_overlays(&mut self) {
        self.stack.show(self.stack.tab());
    }

    /// Whether there is work running for the marks or the screen on top, which wants [ticks](Self::tick).
    pub(super) fn is_waiting(&self) -> bool {
        self.stack.top().is_waiting() || self.exact_marks.is_waiting()
    }

    /// Lets the screen on top and the marks take in the results of their work.
    pub(super) fn tick(&mut self) -> Option<Effect> {
        let reply = self.stack.top_mut().poll();
        let effect = self.carry_out(reply);
        self.exact_marks.follow(&mut self.session);
        effect
    }

    /// Handles one event from the terminal, and returns what is left for the event loop to do.
    pub(super) fn input(&mut self, event: &Event) -> Option<Effect> {
        let reply = match *event {
            Event::Key(key) => self.press(key),
            _ if self.is_typing() => self.type_in(event),
            Event::Mouse(mouse) => self.point(mouse),
            _ => Reply::Ignored,
        };
        match self.carry_out(reply) {
            Some(effect) => Some(effect),
            // Work that the event has started may be done in time for this frame.
            None => self.tick(),
        }
    }

    fn is_typing(&self) -> bool {
        self.prompt.is_some() && self.help.is_none()
    }

    fn press(&mut self, event: KeyEvent) -> Reply {
        self.notice = None;
        let key = Key::of(event);
        if self.is_typing() && !key.is_some_and(Key::interrupts_typing) {
            return self.type_in(&Event::Key(event));
        }
        if let Some(tab) = key.and_then(views::opened_by) {
            return self.choose_tab(tab);
        }
        match key.and_then(Key::action) {
            Some(action) => self.act(action),
            None => Reply::Ignored,
        }
    }

    fn type_in(&mut self, event: &Event) -> Reply {
        if let Some(prompt) = &mut self.prompt
            && let Some(reply) = prompt.input(event, &mut self.session, self.stack.top_mut())
        {
            self.prompt = None;
            return reply;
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
        match gesture {
            Gesture::Click if let Some(tab) = self.title.tab_at(at) => self.choose_tab(tab),
            _ if self.help.is_none() => self.stack.top_mut().point(&mut self.session, gesture, at),
            Gesture::Wheel(motion) => self.act(Action::Move(motion)),
            Gesture::Click => Reply::Ignored,
        }
    }

    /// Closes the help and switches to a view. A prompt that the help covered keeps its screen.
    fn choose_tab(&mut self, tab: usize) -> Reply {
        self.help = None;
        if self.prompt.is_none() {
            self.stack.show(tab);
        }
        Reply::Done
    }

    fn act(&mut self, action: Action) -> Reply {
        if let Some(effect) = action.effect() {
            return Reply::Effect(effect);
        }
        if let Some(help) = &mut self.help {
            match action {
                Action::Move(motion) => help.travel(motion),
                Action::Help | Action::Back => self.help = None,
                _ => {}
            }
            return Reply::Done;
        }
        match self.stack.top_mut().act(&mut self.session, action) {
            Reply::Ignored => self.act_by_default(action),
            reply => reply,
        }
    }

    /// Gives an action the meaning that it has wherever the screen has none of its own.
    fn act_by_default(&mut self, action: Action) -> Reply {
        let session = &mut self.session;
        let screen = self.stack.top_mut();
        match action {
            Action::Back => return Reply::Close,
            Action::Help => {
                let view_keys = VIEWS.iter().map(|view| (view.key, view.help));
                self.help = Some(Help::new(view_keys));
            }
            Action::InspectSource => return Inspector::open(session, None),
            Action::Search => self.prompt = Some(Prompt::search(session, screen)),
            Action::NextHit => return search::repeat(session, screen, Step::Next),
            Action::PreviousHit => return search::repeat(session, screen, Step::Previous),
            Action::Filter => {
                self.stack.show(HOME);
                self.prompt = Some(Prompt::filter(session));
            }
            Action::Plan => self.prompt = Some(Prompt::plan(session)),
            Action::Files => return Files::open_for_marks(session, Showing::All),
            Action::Unmark => session.clear_marks(),
            // Nothing is printed that was not shown first.
            Action::Review | Action::PrintScript => return Reviewing::open(session),
            _ => return Reply::Ignored,
        }
        Reply::Done
    }

    /// Does what a reply asks for, and returns the part that only the event loop can do.
    fn carry_out(&mut self, reply: Reply) -> Option<Effect> {
        match reply {
            Reply::Done | Reply::Ignored => {}
            Reply::Say(notice) => self.say(notice),
            Reply::Open(screen) => self.stack.open(screen),
            Reply::Close => self.stack.close(),
            Reply::Abandon(notice) => {
                self.stack.close();
                self.say(notice);
            }
            Reply::Plan(goal) => {
                let planning = Planning::start(&self.session, *goal);
                self.stack.open(Box::new(planning));
            }
            Reply::AskName(file) => self.prompt = Some(Prompt::save(&self.session, file)),
            Reply::Save(file, target) => self.stack.open(Box::new(Saving::start(*file, target))),
            Reply::Follow(plan) => self.follow(*plan),
            Reply::Jump(ix) => self.jump(ix),
            Reply::Copy(text) => {
                // What is pasted into a shell must not contain a line break or an escape.
                let text = text::visible(&text).into_owned();
                self.say(Notice::info(format_args!("Sent to the clipboard: {text}")));
                return Some(Effect::Copy(text));
            }
            Reply::Effect(effect) => return Some(effect),
        }
        None
    }

    /// Marks what a plan removes, and shows the first mark in the tree.
    fn follow(&mut self, plan: Plan) {
        self.stack.show(HOME);
        self.say(planning::announce(&self.session, &plan));
        self.session.follow(plan);
        if let Some(&first) = self.session.marks.all().first() {
            self.session.outline.reveal(&self.session.view, first);
        }
    }

    /// Selects an object in the tree, whatever hides it.
    fn jump(&mut self, ix: Ix) {
        self.stack.show(HOME);
        self.stack.top_mut().focus_main_pane();
        if !self.session.outline.reveal(&self.session.view, ix) {
            self.session.set_query(|query| *query = query.unfiltered());
            self.session.outline.reveal(&self.session.view, ix);
            self.say(Notice::info("The filter hid this one, so it is cleared"));
        }
    }

    /// Draws one frame. `reload` is the progress of a reload that takes long enough to be shown.
    pub(super) fn draw(&mut self, reload: Option<&Progress>, frame: &mut Frame) {
        let [top, body, bottom] =
            Layout::vertical([Length(1), Fill(1), Length(1)]).areas(frame.area());
        let session = &mut self.session;
        let buf = frame.buffer_mut();
        self.title.draw(session, self.stack.tab(), top, buf);

        if let Some(help) = &mut self.help {
            help.draw(body, buf);
            let hints = status::screen_hints(&[(Action::Back, "back")]);
            status::draw(session, &hints, bottom, buf);
            return;
        }
        let screen = self.stack.top_mut();
        screen.draw(session, body, buf);

        if let Some(prompt) = &self.prompt {
            status::draw(session, &prompt.hints(), bottom, buf);
            let cursor = prompt.draw(body, buf);
            frame.set_cursor_position(cursor);
            return;
        }
        let hints = status::screen_hints(&screen.hints(session));
        status::draw(session, &hints, bottom, buf);

        if let Some(notice) = &self.notice {
            bars::draw_notice(notice, body, buf);
        } else if let Some(progress) = reload {
            let notice = Notice::info(format_args!("Reloading: {}", progress.words()));
            bars::draw_notice(&notice, body, buf);
        }
    }
}
