//! Journeys: keys go into the real `update`, and the assertions read the screen.

mod any_keys;
mod background;
mod browsing;
mod contents;
mod files;
mod finding;
mod habits;
mod listings;
mod marking;
mod space;
mod tabs;
mod views;

use std::path::{Path, PathBuf};
use std::process::Command;

use crossterm::event::{
    Event, KeyCode, KeyEvent, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};
use ratatui::backend::TestBackend;
use ratatui::buffer::{Buffer, Cell};
use ratatui::style::Modifier;
use tempfile::TempDir;

use super::app::{App, Update};
use super::keys::{self, Key};
use super::screen::Effect;
use super::views::VIEWS;
use super::{Look, Settings};
use crate::source::{Location, Request};
use crate::units::Clock;
use crate::view::{DailyRule, Query};

const EXAMPLE: &str = "sssd/example/state.bin";
/// 2024-04-30 09:00 UTC, the morning after the demo's last snapshots.
const NOW: i64 = 1_714_467_600;
/// 2026-01-01, after the last snapshot of every fixture.
const LATER: i64 = 1_767_225_600;

struct Journey {
    settings: Settings,
    app: App,
    terminal: ratatui::Terminal<TestBackend>,
    effects: Vec<Effect>,
    /// Holds the source, if that had to be unpacked.
    _unpacked: Option<TempDir>,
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

/// Where a source is once the archive of its fixture, if it has one, is unpacked.
fn unpack(source: &str) -> (String, Option<TempDir>) {
    let path = PathBuf::from(locate(source).to_string());
    let archive = path.with_file_name("input.tar.gz");
    if !archive.exists() {
        return (source.into(), None);
    }
    let dir = TempDir::new().unwrap();
    assert!(
        Command::new("tar")
            .arg("-xzf")
            .arg(archive)
            .current_dir(&dir)
            .status()
            .unwrap()
            .success()
    );
    (
        dir.path()
            .join(path.file_name().unwrap())
            .display()
            .to_string(),
        Some(dir),
    )
}

fn settings(source: &str) -> Settings {
    Settings {
        request: Request {
            location: locate(source),
            format: None,
            options: Default::default(),
        },
        rule: DailyRule::default(),
        clock: Clock::stopped_at(if source == "demo:" { NOW } else { LATER }),
        query: Query::default(),
        expectations: Vec::new(),
        look: Look {
            colour: true,
            ascii: false,
        },
        mouse: true,
        watch: false,
    }
}

/// The keys of the key table and of the table of views.
fn all_keys() -> Vec<Key> {
    let bound = keys::bindings().flat_map(|binding| binding.keys).copied();
    bound.chain(VIEWS.iter().map(|view| view.key)).collect()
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
        let (source, unpacked) = unpack(source);
        let mut journey = Self {
            _unpacked: unpacked,
            ..Self::before_loading(settings(&source), width, height)
        };
        journey.load();
        journey
    }

    fn before_loading(settings: Settings, width: u16, height: u16) -> Self {
        let terminal = ratatui::Terminal::new(TestBackend::new(width, height)).unwrap();
        Self {
            app: App::new(&settings),
            settings,
            terminal,
            effects: Vec::new(),
            _unpacked: None,
        }
    }

    /// Does what the loader thread does.
    fn load(&mut self) -> &mut Self {
        self.update(Update::Loaded(
            self.settings
                .load(&self.settings.request.context(Default::default())),
        ))
    }

    fn resize(&mut self, width: u16, height: u16) -> &mut Self {
        self.terminal.backend_mut().resize(width, height);
        self.send(Event::Resize(width, height))
    }

    fn type_in(&mut self, text: &str) -> &mut Self {
        for c in text.chars() {
            self.send(key_event(Key::Plain(KeyCode::Char(c))));
        }
        self
    }

    fn mouse(&mut self, kind: MouseEventKind, column: u16, row: u16) -> &mut Self {
        self.send(Event::Mouse(MouseEvent {
            kind,
            column,
            row,
            modifiers: KeyModifiers::NONE,
        }))
    }

    /// Clicks on the first place where the screen shows this text.
    fn click(&mut self, text: &str) -> &mut Self {
        let screen = self.screen();
        let (row, before) = screen
            .lines()
            .zip(0..)
            .find_map(|(line, row)| Some((row, line.split_once(text)?.0)))
            .unwrap();
        self.mouse(
            MouseEventKind::Down(MouseButton::Left),
            before.chars().count() as u16,
            row,
        )
    }

    fn draw(&mut self) {
        self.terminal.draw(|frame| self.app.draw(frame)).unwrap();
    }

    fn send(&mut self, event: Event) -> &mut Self {
        self.update(Update::Input(event))
    }

    fn update(&mut self, update: Update) -> &mut Self {
        self.effects.extend(self.app.update(update));
        self.draw();
        self
    }

    /// Presses keys by the names that the help gives them, separated by spaces.
    fn press(&mut self, names: &str) -> &mut Self {
        for name in names.split(' ') {
            self.tap(name).settle();
        }
        self
    }

    /// Presses one key, and does not wait for the work that it starts.
    fn tap(&mut self, name: &str) -> &mut Self {
        let key = all_keys().into_iter().find(|key| key.name() == name);
        self.send(key_event(
            key.unwrap_or_else(|| panic!("no key is called {name}")),
        ))
    }

    fn settle(&mut self) -> &mut Self {
        while self.app.is_loaded() && self.app.is_busy() {
            self.update(Update::Tick);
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

    fn cells(&self, wanted: impl Fn(&Cell) -> bool) -> String {
        self.buffer()
            .content
            .iter()
            .filter(|cell| wanted(cell))
            .map(Cell::symbol)
            .collect()
    }

    /// Everything that is drawn in reverse.
    fn highlighted(&self) -> String {
        self.cells(|cell| cell.modifier.contains(Modifier::REVERSED))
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
