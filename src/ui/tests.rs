//! Journeys: keys go into the real `update`, and the assertions read the screen.

mod browsing;

use std::path::Path;

use crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers};
use ratatui::backend::TestBackend;
use ratatui::buffer::Buffer;
use ratatui::style::Modifier;

use super::app::{App, Effect};
use super::keys::{self, Key};
use crate::source::{Location, Request};
use crate::units::Clock;
use crate::view::{Rule, Session, View};

struct Journey {
    app: App,
    terminal: ratatui::Terminal<TestBackend>,
    effects: Vec<Effect>,
}

/// `demo:`, or a path below the fixtures.
fn locate(source: &str) -> Location {
    match source.strip_prefix("demo:") {
        Some(name) => Location::Demo(name.into()),
        None => Location::Path(
            Path::new(env!("CARGO_MANIFEST_DIR"))
                .join("tests/fixtures")
                .join(source),
        ),
    }
}

fn key_event(key: Key) -> Event {
    Event::Key(match key {
        Key::Plain(code) => code.into(),
        Key::Ctrl(c) => KeyEvent::new(KeyCode::Char(c), KeyModifiers::CONTROL),
    })
}

impl Journey {
    fn open(source: &str) -> Self {
        Self::sized(source, 80, 24)
    }

    fn sized(source: &str, width: u16, height: u16) -> Self {
        let request = Request {
            location: locate(source),
            format: None,
        };
        let source = request.load().unwrap();
        let session = Session::new(View::new(source.forest, Rule::default()), Clock::utc());
        let app = App::new(request.location.label(), source.format, session);
        let terminal = ratatui::Terminal::new(TestBackend::new(width, height)).unwrap();
        let mut journey = Self {
            app,
            terminal,
            effects: Vec::new(),
        };
        journey.draw();
        journey
    }

    fn draw(&mut self) {
        self.terminal.draw(|frame| self.app.draw(frame)).unwrap();
    }

    fn send(&mut self, event: Event) -> &mut Self {
        self.effects.extend(self.app.update(event));
        self.draw();
        self
    }

    /// Presses keys by the names that the help gives them, separated by spaces.
    fn press(&mut self, names: &str) -> &mut Self {
        for name in names.split(' ') {
            let key = keys::bindings()
                .flat_map(|binding| binding.keys)
                .find(|key| key.name() == name);
            self.send(key_event(
                *key.unwrap_or_else(|| panic!("no key is called {name}")),
            ));
        }
        self
    }

    fn buffer(&self) -> &Buffer {
        self.terminal.backend().buffer()
    }

    fn screen(&self) -> String {
        let rows = self
            .buffer()
            .content
            .chunks(self.buffer().area.width.max(1).into());
        rows.map(|row| {
            row.iter()
                .map(|cell| cell.symbol())
                .collect::<String>()
                .trim_end()
                .to_owned()
                + "\n"
        })
        .collect()
    }

    /// Everything that is drawn in reverse.
    fn highlighted(&self) -> String {
        let cells = self
            .buffer()
            .content
            .iter()
            .filter(|cell| cell.modifier.contains(Modifier::REVERSED));
        cells.map(|cell| cell.symbol()).collect()
    }

    #[track_caller]
    fn shows(&mut self, text: &str) -> &mut Self {
        assert!(
            self.screen().contains(text),
            "{text:?} is not on the screen:\n{}",
            self.screen()
        );
        self
    }

    #[track_caller]
    fn hides(&mut self, text: &str) -> &mut Self {
        assert!(
            !self.screen().contains(text),
            "{text:?} is on the screen:\n{}",
            self.screen()
        );
        self
    }

    #[track_caller]
    fn selects(&mut self, text: &str) -> &mut Self {
        assert!(
            self.highlighted().contains(text),
            "{text:?} is not in {:?}:\n{}",
            self.highlighted(),
            self.screen()
        );
        self
    }
}
