//! Everything that can be asked of a source, asked at once. The fuzz targets call it.

use std::ops::Range;
use std::path::Path;
use std::sync::LazyLock;

use crate::cancel::Cancel;
use crate::forest::{Forest, Ix};
use crate::progress::Work;
use crate::source::{DECODERS, Location, Request};
use crate::units::{Clock, Seconds};
use crate::view::{
    Asked, Audit, Cadences, Cell, Comparison, DailyRule, EntryPath, Estimate, FileVersion, Filter,
    Found, Goal, History, Inventory, Lineup, Pattern, Plan, Query, Questions, Ranking, Review,
    Session, Versions, View, Walk, WalkError, describe,
};

const MOST_OBJECTS: usize = 12;
const MOST_ENTRIES: usize = 2000;
const MOST_FILES: usize = 20;
const MOST_BYTES: usize = 64 << 10;

/// Returns how many answers there were; none for a source that is refused.
pub fn source(path: &Path, format: &str) -> usize {
    let request = Request {
        location: Location::Path(path.into()),
        format: format.parse().ok(),
        options: Default::default(),
    };
    request.skim(|(), _| ());
    let source = request.load(&request.context(Default::default()));
    source.map_or(0, |source| ask_everything(source.forest))
}

/// Gives bytes to the decoder of this name. Returns whether it took them, or `None` if there is none.
pub fn decode(name: &str, bytes: &[u8]) -> Option<bool> {
    let text = String::from_utf8_lossy(bytes);
    // An error is shown with the part of the text that is at fault.
    let at_fault = |span: Range<usize>| text[span].len();
    match name {
        "filter" => Some(
            Filter::parse(&text, &Clock::utc())
                .map_err(|error| at_fault(error.span))
                .is_ok(),
        ),
        "pattern" => {
            let (pattern, name) = bytes.split_at(bytes.len() / 2);
            Some(Pattern::new(pattern).matches(name))
        }
        "plan" => Some(
            Goal::parse(&text)
                .map(|goal| DEMO.as_ref().map(|view| plan(view, &goal)))
                .map_err(|error| at_fault(error.span))
                .is_ok(),
        ),
        _ => {
            let (_, decode) = DECODERS.iter().find(|(own, _)| *own == name)?;
            Some(
                decode(bytes)
                    .map(|forest| forest.map(ask_everything))
                    .map_err(|error| error.to_string())
                    .is_ok(),
            )
        }
    }
}

static DEMO: LazyLock<Option<View>> = LazyLock::new(|| {
    let request = Request {
        location: Location::Demo("pointers".into()),
        format: None,
        options: Default::default(),
    };
    let source = request.load(&request.context(Default::default())).ok()?;
    Some(View::new(source.forest, DailyRule::default()))
});

fn plan(view: &View, goal: &Goal) -> usize {
    let plan = Plan::of(
        view,
        goal,
        &Query::default(),
        &Clock::utc(),
        &Work::default(),
    );
    plan.map_or(0, |plan| plan.kept().count() + plan.all_notes(view).len())
}

fn ask_everything(forest: Forest) -> usize {
    let mut answers = 0;
    let session = Session::new(
        View::new(forest, DailyRule::default()),
        "",
        Clock::utc(),
        Query::default(),
    );
    let expectations = Vec::from_iter("mon-fri".parse().ok());
    let mut session = session.expecting(expectations.clone());
    let (view, clock) = (session.view.clone(), Clock::utc());
    let forest = &view.forest;

    let some: Vec<Ix> = forest
        .indices()
        .step_by(forest.len() / MOST_OBJECTS + 1)
        .collect();
    answers += Estimate::of(&view, &some).details().len();
    let questions = Questions {
        expectations,
        since: Some(clock.now().minus(Seconds(30 * Seconds::DAY.0))),
        max_age: Some(Seconds::DAY),
        ..Questions::default()
    };
    if let Ok(audit) = Audit::of(&session.schedule, &Query::default(), &questions) {
        for finding in audit.findings() {
            answers += finding.message(&view, &clock).len();
        }
    }
    for report in session.schedule.reports(Cadences::All) {
        answers += report.finding.words(report.track, &clock).len();
    }
    for strip in session.board().strips() {
        let newest = strip.slots(i64::MAX).rev().take(80);
        answers += newest
            .filter(|&slot| strip.cell(slot) == Cell::OnTime)
            .count();
    }
    answers += Ranking::of(&view).holdings.len();
    answers += Goal::parse("daily 2 free 1K").map_or(0, |goal| plan(&view, &goal));
    answers +=
        Review::of(&view, &some, &[], &Work::default()).map_or(0, |review| review.lines.len());
    answers += ask_files(&view, &some[..some.len() / 2]);
    let headers = forest.capabilities.headers.as_ref();
    answers += headers
        .and_then(|headers| headers.of_source().ok())
        .map_or(0, |header| header.len());
    for ix in some {
        let chain = view.tree().chain_of(ix);
        answers += describe(&view, &session.schedule, ix, &clock).len()
            + session.branch_summary(chain).words(80).len();
        answers += usize::from(session.profile(chain).trend.plot(80, None).is_some());
        answers += view
            .columns()
            .iter()
            .map(|&column| column.cell(&view, ix, &clock).len())
            .sum::<usize>();
        answers += headers
            .and_then(|headers| headers.of_object(forest, ix).ok())
            .map_or(0, |header| header.len());
        answers += ask_contents(&view, ix);
    }
    answers
}

/// Lists an object, compares it with the version before, and reads the start of its first files.
fn ask_contents(view: &View, ix: Ix) -> usize {
    let Versions { old, new } = view.versions(ix);
    let mut answers = 0;
    if let Ok(all) = Comparison::of(view, None, new) {
        answers += count_words(all.listing(b"/"));
        for visit in all
            .listing(b"/")
            .into_iter()
            .flatten()
            .take(MOST_FILES)
            .flatten()
        {
            if let Ok(file) = FileVersion::at(view, new, visit.path()) {
                let mut start = vec![0; MOST_BYTES];
                answers += usize::from(
                    file.copy_to(&mut &mut start[..], &Cancel::default())
                        .is_ok(),
                );
            }
        }
        answers += count_words(all.listing(br"/etc/caf\xe9"));
    }
    if let Ok(both) = Comparison::of(view, old, new) {
        answers += count_words(both.changes());
    }
    answers
}

/// Asks what deleting a set frees and loses, searches for a name, and follows the first hit.
fn ask_files(view: &View, set: &[Ix]) -> usize {
    let work = Work::default();
    let mut answers = 0;
    if let Ok(inventory) = Inventory::of(view, set, Asked::Both, &work) {
        let tops = inventory.find(&EntryPath::default());
        answers += inventory.culprits(&tops).len();
        for top in tops {
            answers += inventory.lost_rows(top).len();
        }
    }
    let lineups = Lineup::all(view);
    if let Ok(found) = Found::of(view, lineups.clone(), &Pattern::new(b"*a*"), &work)
        && let Some(first) = found.matches.first()
        && let Ok(history) = History::of(view, &lineups, found.path(first), &work)
    {
        answers += history.rows.len();
    }
    answers
}

fn count_words(walk: Result<Walk, WalkError>) -> usize {
    let visits = walk.into_iter().flatten().take(MOST_ENTRIES).flatten();
    visits.map(|visit| visit.words().len()).sum()
}

#[test]
fn the_entry_points_get_somewhere() {
    let demo = Path::new(env!("CARGO_MANIFEST_DIR")).join("assets/demo.vp");
    assert!(source(&demo, "versioned-pointers") > 0 && DEMO.is_some());
    assert_eq!((source(&demo, "sssd"), decode("other", b"")), (0, None));
    for (name, good, bad) in [
        ("filter", "size>1G", "size>x"),
        ("plan", "daily 7 free 1G", "daily x"),
        ("pattern", "a*cabc", "a*cabd"),
        ("name-time", "auto-2025-03-01", "auto"),
        (
            "restic-json",
            r#"{"nodes":[{"type":"file"}]}"#,
            r#"{"nodes":1}"#,
        ),
        ("btrfs-items", "<a><b>1</b></a>", "<a>"),
    ] {
        assert_eq!(
            [good, bad].map(|text| decode(name, text.as_bytes())),
            [Some(true), Some(false)],
            "{name}"
        );
    }
}

#[test]
fn the_journal_of_the_gvfs_decoder_is_replayed() {
    let entry = [
        &32u32.to_be_bytes()[..],
        &[0; 13],
        b"/a\0k\0value\0",
        &[0; 4],
    ]
    .concat();
    let (_, decode) = DECODERS
        .iter()
        .find(|(name, _)| *name == "gvfs-journal")
        .unwrap();
    let forest = decode(&entry).unwrap().unwrap();
    assert_eq!(forest.name(Ix::new(1)), "set k on /a");
}
