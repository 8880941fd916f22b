//! The program as the event loop sees it: a source on its way, and then the explorer on it.

use std::time::Instant;

use crossterm::event::{Event, KeyEventKind};
use ratatui::Frame;
use ratatui::buffer::Buffer;
use ratatui::layout::{Rect, Size};

use super::explorer::Explorer;
use super::keys::{Action, Key};
use super::screen::{Effect, Notice};
use super::widgets::theme;
use super::{Look, Settings};
use crate::error::Result;
use crate::progress::Progress;
use crate::source::Location;
use crate::text;
use crate::view::Session;

/// Below this size not even one row of one pane fits.
const SMALLEST: Size = Size::new(20, 5);
const WIDEST_PROGRESS_BAR: usize = 40;

/// What can happen to the app.
pub(super) enum Update {
    Input(Event),
    /// Time has passed while the app [is busy](App::is_busy).
    Tick,
    Loading(Progress),
    Loaded(Result<Box<Session>>),
}

/// A load that is under way.
struct Loading {
    progress: Progress,
    started: Instant,
}

pub(super) struct App {
    location: Location,
    look: Look,
    explorer: Option<Explorer>,
    loading: Option<Loading>,
}

impl App {
    pub(super) fn new(settings: &Settings) -> Self {
        Self {
            location: settings.request.location.clone(),
            look: settings.look,
            explorer: None,
            loading: None,
        }
    }

    pub(super) fn is_loaded(&self) -> bool {
        self.explorer.is_some()
    }

    /// Whether a load or a screen's work is under way, so that the app wants ticks.
    pub(super) fn is_busy(&self) -> bool {
        self.loading.is_some() || self.explorer.as_ref().is_some_and(Explorer::is_waiting)
    }

    /// Ends the app without freeing it. The process ends sooner than a million objects could be freed.
    pub(super) fn end(mut self) {
        if let Some(explorer) = &mut self.explorer {
            explorer.close_overlays();
        }
        std::mem::forget(self);
    }

    pub(super) fn progress(&self) -> Option<&Progress> {
        self.loading.as_ref().map(|loading| &loading.progress)
    }

    /// Takes in one update, and returns what is left for the event loop to do.
    pub(super) fn update(&mut self, update: Update) -> Option<Effect> {
        match update {
            Update::Input(event) => self.input(&event),
            Update::Tick => self.explorer.as_mut()?.tick(),
            Update::Loading(progress) => {
                let started = Instant::now();
                self.loading = Some(Loading { progress, started });
                None
            }
            Update::Loaded(result) => self.loaded(result),
        }
    }

    fn loaded(&mut self, result: Result<Box<Session>>) -> Option<Effect> {
        self.loading = None;
        if let Some(explorer) = &mut self.explorer {
            explorer.reloaded(result);
            return None;
        }
        let mut explorer = match result {
            Ok(session) => Explorer::new(self.location.label(), *session),
            Err(error) => return Some(Effect::Fail(error)),
        };
        if let Some(words) = self.location.introduction() {
            explorer.say(Notice::info(words));
        }
        self.explorer = Some(explorer);
        None
    }

    fn input(&mut self, event: &Event) -> Option<Effect> {
        let key = event.as_key_event();
        if key.is_some_and(|key| key.kind == KeyEventKind::Release) {
            return None;
        }
        let Some(explorer) = &mut self.explorer else {
            return match Key::of(key?)?.action()? {
                Action::Back => Some(Effect::Quit),
                Action::Reload => None,
                other => other.effect(),
            };
        };
        match explorer.input(event) {
            Some(Effect::Reload) if self.loading.is_some() => None,
            Some(Effect::Reload) if !self.location.can_reload() => {
                explorer.say(Notice::info(format_args!(
                    "Nothing to reload: {} is read only once",
                    self.location
                )));
                None
            }
            effect => effect,
        }
    }

    pub(super) fn draw(&mut self, frame: &mut Frame) {
        let area = frame.area();
        if area.width < SMALLEST.width || area.height < SMALLEST.height {
            theme::placeholder("Too small", area, frame.buffer_mut());
        } else if let Some(explorer) = &mut self.explorer {
            let reload = self.loading.as_ref().and_then(Loading::progress_if_slow);
            explorer.draw(reload, frame);
        } else if let Some(loading) = &self.loading {
            loading.draw(&self.location, area, frame.buffer_mut());
        }
        self.look.apply(frame.buffer_mut());
    }
}

impl Loading {
    /// The progress, once the load has taken long enough to be worth showing over the old data.
    fn progress_if_slow(&self) -> Option<&Progress> {
        if self.started.elapsed() < Progress::INTERVAL {
            return None;
        }
        Some(&self.progress)
    }

    fn draw(&self, location: &Location, area: Rect, buf: &mut Buffer) {
        let Self { progress, started } = self;
        let cells = WIDEST_PROGRESS_BAR.min(usize::from(area.width) - 4);
        let bar = progress
            .share()
            .map(|share| theme::bar(Some(share), cells).replace(' ', "·"));
        let lines = [
            format!("Loading {}", text::visible(&location.label())),
            bar.unwrap_or_default(),
            format!("{} · {} s", progress.words(), started.elapsed().as_secs()),
            String::new(),
            format!("{} quit", Action::Quit.key_name()),
        ];
        theme::placeholder(&lines.join("\n"), area, buf);
    }
}
