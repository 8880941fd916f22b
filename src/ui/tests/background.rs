//! Screens that read the source: they do it off the drawing thread, and again after a reload.

use std::sync::{Arc, RwLock};
use std::thread::{self, ThreadId};

use super::*;
use crate::error::Result;
use crate::forest::{
    Body, Contents, Conventions, Dir, FileType, Forest, Freed, Guess, Header, Headers, Item, Ix,
    Reclaim, Removal, Script, Section, VisitGroup, Word,
};
use crate::units::Total;
use crate::view::{Session, View, sample};

/// A source in which each snapshot has the directory `docs`, with one file.
#[derive(Clone)]
struct Disk {
    file: &'static str,
    drawing_thread: ThreadId,
    /// Reads wait while a test holds this.
    gate: Arc<RwLock<()>>,
}

impl Disk {
    fn with(file: &'static str) -> Self {
        Self {
            file,
            drawing_thread: thread::current().id(),
            gate: Arc::default(),
        }
    }

    fn access(&self) {
        assert_ne!(thread::current().id(), self.drawing_thread);
        drop(self.gate.read());
    }
}

impl Contents for Disk {
    fn root(&self, ix: Ix) -> Option<Dir> {
        Some(Dir(ix.get() as u32))
    }

    fn read(&self, Dir(number): Dir) -> Result<Vec<Item>> {
        self.access();
        let (name, body) = match number {
            ..100 => ("docs", Body::Dir(Dir(number + 100))),
            _ => (self.file, Body::File(FileType::Regular, vec![number as u8])),
        };
        Ok(vec![Item {
            name: name.into(),
            body,
            size: None,
        }])
    }
}

impl Headers for Disk {
    fn of_source(&self) -> Result<Header> {
        self.access();
        let mut section = Section::new("Disk");
        section.add("file", self.file);
        Ok(vec![section])
    }

    fn of_object(&self, _: &Forest, _: Ix) -> Result<Header> {
        self.of_source()
    }
}

/// Only the first snapshot holds anything.
impl Reclaim for Disk {
    fn freed(&self, _: &Forest, set: &[Ix]) -> Freed {
        Freed::exactly(Total(if set.contains(&Ix::new(0)) { 9 } else { 0 }))
    }

    fn holders(&self, forest: &Forest) -> Vec<Option<Ix>> {
        forest.indices().map(Some).collect()
    }

    fn groups(&self, _: &Forest, _: Guess, visit: &mut VisitGroup) -> bool {
        self.access();
        visit(std::slice::from_ref(&(0..1)), Total(9));
        true
    }
}

impl Removal for Disk {
    fn write(&self, _: &Forest, doomed: &[Ix], script: &mut Script) {
        self.access();
        script.command(
            doomed,
            &[Word::Own("rm "), Word::Name(self.file.as_bytes())],
        );
    }
}

const TWO: &[sample::Row] = &[("a", "", 0), ("b", "a", 60)];

impl Journey {
    fn on(disk: &Disk) -> Self {
        let mut journey = Self::before_loading(settings("demo:"), 80, 24);
        journey.load_from(disk, TWO);
        journey
    }

    fn load_from(&mut self, disk: &Disk, rows: &[sample::Row]) -> &mut Self {
        let mut forest = sample::draft(rows).link(Conventions::PLAIN);
        forest.capabilities.contents = Some(Arc::new(disk.clone()));
        forest.capabilities.headers = Some(Box::new(disk.clone()));
        forest.capabilities.reclaim = Some(Box::new(disk.clone()));
        forest.capabilities.removal = Some(Box::new(disk.clone()));
        let view = View::new(forest, DailyRule::default());
        let session = Session::new(view, "test", Clock::stopped_at(NOW), Query::default());
        self.update(Update::Loaded(Ok(Box::new(session)))).settle()
    }
}

#[test]
fn slow_work_shows_progress_and_can_be_left() {
    for (key, doing) in [
        ("Enter", "Reading the directory"),
        ("D", "Comparing"),
        ("x", "Reading the header"),
    ] {
        let disk = Disk::with("notes");
        let mut journey = Journey::on(&disk);
        let closed = disk.gate.write();
        journey.tap(key).shows(doing).tap("q");
        assert!(matches!(journey.effects[..], [Effect::Quit]));
        journey.tap("Esc").shows("┏ Chains").tap(key).shows(doing);
        drop(closed);
        journey.settle().hides(doing);
    }
}

#[test]
fn a_slow_directory_can_be_given_up() {
    let disk = Disk::with("notes");
    let mut journey = Journey::on(&disk);
    journey.press("Enter");
    let _closed = disk.gate.write();
    journey
        .tap("Enter")
        .shows("Reading")
        .tap("Esc")
        .selects("docs/");
}

#[test]
fn open_screens_show_the_data_of_a_reload() {
    for keys in ["Enter Enter", "D", "x", "X", "Enter D"] {
        let mut journey = Journey::on(&Disk::with("old.txt"));
        journey.press(keys).shows("old.txt");
        journey.load_from(&Disk::with("new.txt"), TWO);
        journey.shows("Reloaded").shows("new.txt").hides("old.txt");
    }
}

#[test]
fn a_screen_closes_when_its_snapshot_is_gone() {
    let disk = Disk::with("notes");
    let mut journey = Journey::on(&disk);
    journey.press("Enter D").load_from(&disk, &TWO[..1]);
    journey.shows("┏ Chains").shows("Snapshot b is gone");
}

#[test]
fn a_mark_does_not_move_to_a_snapshot_that_took_over_the_id() {
    let disk = Disk::with("notes");
    let mut journey = Journey::on(&disk);
    journey.press("Space j Space").shows("2 marked");
    journey.load_from(&disk, &[("a", "", 0), ("b", "a", 61)]);
    journey
        .shows("1 marked, frees")
        .shows("Gone since: 1 marked snapshot")
        .selects("◆○ a");
}

#[test]
fn a_slow_plan_can_be_left_and_then_marks_nothing() {
    let disk = Disk::with("old");
    let mut journey = Journey::on(&disk);
    let gate = disk.gate.write();
    journey
        .press("P")
        .type_in("free 9")
        .tap("Enter")
        .shows("Esc cancel")
        .shows("Plan");
    journey.tap("Esc").shows("Chains ━");
    drop(gate);
    journey.settle().hides("marked");
    journey
        .press("P")
        .type_in("free 9")
        .press("Enter")
        .shows("1 marked");
}

#[test]
fn slow_commands_reach_the_clipboard_when_they_are_ready() {
    let disk = Disk::with("old");
    let mut journey = Journey::on(&disk);
    let gate = disk.gate.write();
    journey
        .press("Space")
        .tap("Y")
        .shows("Writing the commands")
        .tap("Q");
    assert!(journey.effects.is_empty());
    drop(gate);
    journey.settle().shows("rm 'old'");
    assert!(matches!(&journey.effects[..], [Effect::Copy(text)] if text == "rm 'old'"));
}
