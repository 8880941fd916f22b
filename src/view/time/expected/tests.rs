//! The rules of `--expect`, on small histories that are judged on Wednesday 2024-01-10 at 07:30.

use super::*;
use crate::forest::{Conventions, Draft, Forest, Kind, Object};
use crate::view::{DailyRule, Filter};

/// Each row is `VOLUME` or `VOLUME@SNAPSHOT`, and then `DD hh:mm` in January 2024, or nothing.
/// A volume comes after its snapshots.
fn forest(rows: &[&str]) -> Forest {
    let mut draft = Draft::default();
    let mut scope = "";
    let mut parent = None;
    for row in rows {
        let (id, time) = row.split_once(' ').unwrap_or((row, ""));
        let (volume, name, kind) = match id.split_once('@') {
            Some((volume, name)) => (volume, name, Kind::Snapshot),
            None => (id, id, Kind::Volume),
        };
        if volume != scope {
            scope = volume;
            parent = None;
            draft.open_scope(volume);
        }
        let created = clock().read(&format!("2024-01-{time}")).ok();
        let object = Object {
            parent,
            created: created.map(|times| times.start),
            ..Object::new(kind)
        };
        parent = Some(draft.push(id, name, object));
    }
    draft.link(Conventions::PLAIN)
}

fn clock() -> Clock {
    Clock::utc().in_zone("CET-1")
}

#[derive(Default)]
struct Ask {
    expect: &'static str,
    since: &'static str,
    filter: &'static str,
}

/// Each volume that falls short, with the days of the month that it missed.
fn missed(forest: Forest, ask: &Ask) -> String {
    let view = View::new(forest, DailyRule::default());
    let clock = clock();
    let filter = Filter::parse(ask.filter, &clock).unwrap();
    let now = clock.read("2024-01-10 07:30").unwrap().start;
    let since = clock.read(ask.since).ok().map(|times| times.start);
    let expectations = Vec::from_iter(ask.expect.split(' ').map(|text| text.parse().unwrap()));
    let verdicts = Register::new(&view, &filter, &clock, now).judge_all(&expectations, since);
    let mut words = Vec::new();
    for shortfall in verdicts.shortfalls {
        words.push(view.labels().volume_title(shortfall.volume.end));
        words.extend(shortfall.dates().map(|day| day.to_string()[8..].to_owned()));
    }
    words.join(" ")
}

fn expect(expect: &'static str) -> Ask {
    Ask {
        expect,
        ..Ask::default()
    }
}

#[test]
fn the_last_due_date_is_judged_or_each_one_that_has_begun_since() {
    let rows = ["a@x 04 02:00", "a@y 08 02:00", "a@z 10 02:00", "a 01 00:00"];
    for (expect, since, dates) in [
        ("daily", "", "a 09"),
        ("mon", "", ""),
        ("mon,fri", "", ""),
        ("mon fri tue", "", "a 05 09"),
        ("wed", "", "a 03"),
        ("mon-fri", "2024-01-03", "a 03 05 09"),
        ("mon-fri", "2024-01-03 00:01", "a 05 09"),
        ("daily sat", "2024-01-06", "a 06 07 09"),
        ("daily", "2023-06-01", "a 01 02 03 05 06 07 09"),
        ("daily", "2024-01-09 07:30", "a 09"),
        ("fri", "2024-01-08", ""),
    ] {
        let ask = Ask {
            expect,
            since,
            filter: "",
        };
        assert_eq!(missed(forest(&rows), &ask), dates, "{expect} {since}");
    }
}

#[test]
fn the_last_two_minutes_of_a_date_count_for_the_next_one_too() {
    let rows = [
        "a@x 08 23:58",
        "a",
        "b@x 08 23:57",
        "b",
        "c@x 09 23:59",
        "c",
    ];
    assert_eq!(missed(forest(&rows), &expect("daily")), "b 09");
}

#[test]
fn a_new_volume_is_due_from_its_first_chance() {
    let rows = [
        "today 10 01:00",
        "forgotten 09 12:00",
        "served@x 10 02:00",
        "served 09 12:00",
        "received@x 03 02:00",
        "received 10 01:00",
        "unlisted@x 10 02:00",
    ];
    assert_eq!(
        missed(forest(&rows), &expect("daily")),
        "forgotten 09 received 09 unlisted 09"
    );
}

#[test]
fn words_and_filters_choose_the_snapshots_that_count() {
    let rows = [
        "a@auto_daily 08 02:00",
        "a@manual 09 11:00",
        "a",
        "b@auto_hourly 09 02:00",
        "b",
        "c",
    ];
    for (expect, filter, dates) in [
        ("daily", "", "c 09"),
        ("daily:auto", "", "a 09 c 09"),
        ("daily:auto*daily", "volume!=c", "a 09 b 09"),
        ("daily", "!manual", "a 09 c 09"),
        ("daily", "auto_daily", "a 09"),
        ("daily", "volume=c", "c 09"),
        ("daily", "daily", "c 09"),
    ] {
        let ask = Ask {
            expect,
            since: "",
            filter,
        };
        assert_eq!(missed(forest(&rows), &ask), dates, "{expect} {filter}");
    }
}

#[test]
fn a_word_is_not_found_in_a_hash() {
    let mut draft = Draft::default();
    for (host, tag) in [("web", "www"), ("sql", "db")] {
        draft.open_scope(host);
        let object = Object {
            created: Some(clock().read("2024-01-09").unwrap().start),
            ..Object::new(Kind::Snapshot)
        };
        let ix = draft.push("00db4711", "00db", object);
        draft.set_tags(ix, vec![tag.into()]);
    }
    let mut forest = draft.link(Conventions::PLAIN);
    forest.conventions.ids = crate::forest::IdStyle::Hashes;
    assert_eq!(missed(forest, &expect("daily:db")), "web 09");
}
