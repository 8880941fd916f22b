//! Everything that can be asked of a source, asked at once. The fuzz targets call it.

use std::path::Path;

use crate::forest::Ix;
use crate::source::{Location, Request};
use crate::units::{Clock, Seconds};
use crate::view::{
    Cadences, Cell, Comparison, DailyRule, Estimate, Filter, Freshness, Query, Session, View, Walk,
    describe,
};

const MOST_OBJECTS: usize = 12;
const MOST_ENTRIES: usize = 2000;

/// Returns how many answers there were; none for a source that is refused.
pub fn source(path: &Path, format: &str) -> usize {
    let request = Request {
        location: Location::Path(path.into()),
        format: format.parse().ok(),
        options: Default::default(),
    };
    let mut answers = 0;
    request.skim(|(), _| ());
    let Ok(source) = request.load(&request.context(Default::default())) else {
        return answers;
    };
    let mut session = Session::new(
        View::new(source.forest, DailyRule::default()),
        source.format,
        Clock::utc(),
        Query::default(),
    );
    let (view, clock) = (session.view.clone(), Clock::utc());
    let forest = &view.forest;

    let some: Vec<Ix> = forest
        .indices()
        .step_by(forest.len() / MOST_OBJECTS + 1)
        .collect();
    answers += Estimate::of(&view, &some).entries().len();
    answers += Freshness::of(&view, &Query::default(), clock.now())
        .older_than(Seconds::DAY)
        .count();
    for report in session.schedule.reports(Cadences::All) {
        let slots = report.track.slots(clock.now());
        answers += report.finding.words(report.track, &clock).len();
        answers += slots
            .rev()
            .take(80)
            .filter(|&slot| report.track.cell(slot) == Cell::OnTime)
            .count();
    }
    let headers = forest.capabilities.headers.as_ref();
    answers += headers
        .and_then(|headers| headers.of_source().ok())
        .map_or(0, |header| header.len());
    for ix in some {
        let chain = view.tree().chain_of(ix);
        answers += describe(&view, &session.schedule, ix, &clock).len()
            + session.branch_summary(chain).words(80).len();
        answers += usize::from(session.profile(chain).trend.window(80, None).is_some());
        answers += view
            .columns()
            .iter()
            .map(|&column| column.cell(&view, ix, &clock).len())
            .sum::<usize>();
        answers += headers
            .and_then(|headers| headers.of_object(forest, ix).ok())
            .map_or(0, |header| header.len());
        let (old, new) = view.versions(ix);
        let walk = |walk: Option<Walk>| {
            walk.into_iter()
                .flatten()
                .take(MOST_ENTRIES)
                .flatten()
                .map(|visit| visit.words().len())
                .sum::<usize>()
        };
        answers += walk(
            Comparison::of(&view, None, new)
                .ok()
                .and_then(|all| all.listing("/").ok()),
        );
        answers += walk(
            Comparison::of(&view, old, new)
                .ok()
                .and_then(|both| both.changes().ok()),
        );
    }
    answers
}

/// Returns the part of the filter that is at fault, if one is.
pub fn filter(text: &str) -> Option<&str> {
    Filter::parse(text, &Clock::utc())
        .err()
        .map(|error| &text[error.span])
}

#[test]
fn the_entry_points_get_somewhere() {
    let demo = Path::new(env!("CARGO_MANIFEST_DIR")).join("assets/demo.vp");
    assert!(source(&demo, "versioned-pointers") > 0);
    assert_eq!((source(&demo, "sssd"), filter("size>x")), (0, Some("x")));
}
