//! The program as the event loop sees it: a source on its way, and then the explorer on it.

use std::time::Instant;

use crossterm::event::{Event, KeyEventKind};
use ratatui::Frame;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::explorer::Explorer;
use super::keys::{Action, Key};
use super::screen::{Effect, Notice};
use super::widgets::theme;
use super::{Look, Settings};
use crate::error::Result;
use crate::source::{Location, Progress};
use crate::text;
use crate::view::Session;

/// Below this size not even one row of one pane fits.
const SMALLEST: (u16, u16) = (20, 5);
const WIDEST_PROGRESS_BAR: usize = 40;

pub(super) enum Update {
    Input(Event),
    /// Time has passed while the app [is busy](App::is_busy).
    Tick,
    Loading(Progress),
    Loaded(Result<Box<Session>>),
}

pub(super) struct App {
    location: Location,
    look: Look,
    explorer: Option<Explorer>,
    /// The load that is running, and when it began.
    loading: Option<(Progress, Instant)>,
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

    pub(super) fn is_busy(&self) -> bool {
        self.loading.is_some() || self.explorer.as_ref().is_some_and(Explorer::is_waiting)
    }

    pub(super) fn progress(&self) -> Option<&Progress> {
        self.loading.as_ref().map(|(progress, _)| progress)
    }

    pub(super) fn update(&mut self, update: Update) -> Option<Effect> {
        match update {
            Update::Input(event) => return self.input(&event),
            Update::Tick => return self.explorer.as_mut()?.tick(),
            Update::Loading(progress) => self.loading = Some((progress, Instant::now())),
            Update::Loaded(result) => {
                self.loading = None;
                match (result, &mut self.explorer) {
                    (Ok(session), None) => {
                        let explorer = self
                            .explorer
                            .insert(Explorer::new(self.location.label(), *session));
                        self.location
                            .introduction()
                            .into_iter()
                            .for_each(|words| explorer.say(Notice::info(words)));
                    }
                    (Err(error), None) => return Some(Effect::Fail(error)),
                    (result, Some(explorer)) => explorer.reloaded(result),
                }
            }
        }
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
        let slow = self
            .loading
            .as_ref()
            .filter(|(_, start)| start.elapsed() >= Progress::INTERVAL);
        match &mut self.explorer {
            _ if area.width < SMALLEST.0 || area.height < SMALLEST.1 => {
                theme::placeholder("Too small", area, frame.buffer_mut())
            }
            Some(explorer) => explorer.draw(slow.map(|(progress, _)| progress), frame),
            None => self.draw_loading(area, frame.buffer_mut()),
        }
        self.look.apply(frame.buffer_mut());
    }

    fn draw_loading(&self, area: Rect, buf: &mut Buffer) {
        let Some((progress, start)) = &self.loading else {
            return;
        };
        let cells = WIDEST_PROGRESS_BAR.min(usize::from(area.width) - 4);
        let bar = progress
            .share()
            .map(|share| theme::bar(Some(share), cells).replace(' ', "·"));
        let lines = [
            format!("Loading {}", text::visible(&self.location.label())),
            bar.unwrap_or_default(),
            format!("{} · {} s", progress.words(), start.elapsed().as_secs()),
            String::new(),
            format!("{} quit", Action::Quit.key_name()),
        ];
        theme::placeholder(&lines.join("\n"), area, buf);
    }
}
