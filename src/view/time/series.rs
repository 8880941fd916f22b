//! Which snapshots belong to one schedule.
//!
//! Where users name their snapshots, hourly, daily and weekly ones share a chain, and a series is
//! those of one scope whose names are the same without digits.

use std::collections::BTreeMap;

use foldhash::HashMap;

use crate::forest::{Forest, Ix, Kind, Scope};

/// What the snapshots of one series in a scope have in common: `auto-.-2w` for
/// `auto-20250301.1407-2w`. It replaces the contents of `key`.
fn write_key(forest: &Forest, ix: Ix, key: &mut Vec<u8>) {
    key.clear();
    if let Some(own) = forest.series_key(ix) {
        return key.extend(own.bytes());
    }
    let (stem, lifetime) = split_lifetime(forest.name(ix));
    // sanoid adds `dst` to the time in the hour that autumn repeats.
    let mut follows_digit = false;
    let mut rest = stem.as_bytes();
    while let [byte, after @ ..] = rest {
        if follows_digit && let Some(after) = rest.strip_prefix(b"dst") {
            rest = after;
            continue;
        }
        follows_digit = byte.is_ascii_digit();
        key.extend((!follows_digit).then_some(byte));
        rest = after;
    }
    key.extend(lifetime.bytes());
}

/// The series in words: `auto-*-2w`, or `*` where snapshots have no names.
pub(in crate::view) fn pattern(forest: &Forest, ix: Ix) -> String {
    if forest.scope(ix).is_none() {
        return "*".into();
    }
    let (stem, lifetime) = match forest.series_key(ix) {
        Some("") => return "*".into(),
        Some(own) => return own.into(),
        None => split_lifetime(forest.name(ix)),
    };
    let is_digit = |c: char| c.is_ascii_digit();
    match stem.find(is_digit).zip(stem.rfind(is_digit)) {
        Some((first, last)) => format!("{}*{}{lifetime}", &stem[..first], &stem[last + 1..]),
        None => format!("{stem}{lifetime}"),
    }
}

/// Sorts snapshots of one volume or line into their series.
pub(in crate::view) fn split(forest: &Forest, snapshots: &[Ix]) -> Vec<Vec<Ix>> {
    if snapshots
        .first()
        .is_some_and(|&ix| forest.scope(ix).is_none())
    {
        return vec![snapshots.into()];
    }
    let mut all: Vec<Vec<Ix>> = Vec::new();
    let mut numbers: HashMap<Vec<u8>, usize> = HashMap::default();
    let mut key = Vec::new();
    for twins in snapshots.chunk_by(|&a, &b| are_twins(forest, a, b)) {
        write_key(forest, twins[0], &mut key);
        match numbers.get(&key) {
            Some(&number) => all[number].extend(twins),
            None => {
                numbers.insert(key.clone(), all.len());
                all.push(twins.into());
            }
        }
    }
    all
}

/// One series, as a schedule sees it.
pub(super) struct Job {
    /// The key of its runs, if some of them have it as a [further one](Forest::further_series).
    pub(super) shared_key: Option<String>,
    /// In the order of the source.
    pub(super) snapshots: Vec<Ix>,
}

/// Like [`split`], but a snapshot that several jobs have made together is in the series of each.
pub(super) fn jobs(forest: &Forest, snapshots: &[Ix]) -> Vec<Job> {
    let mut shared: BTreeMap<&str, Vec<Ix>> = BTreeMap::new();
    for &ix in snapshots {
        for key in forest.further_series(ix) {
            shared.entry(key).or_default().push(ix);
        }
    }
    let mut jobs = Vec::new();
    for mut snapshots in split(forest, snapshots) {
        let key = forest.series_key(snapshots[0]);
        let mut shared_key = None;
        if let Some((key, more)) = key.and_then(|key| shared.remove_entry(key)) {
            snapshots.extend(more);
            snapshots.sort_unstable();
            shared_key = Some(key.into());
        }
        jobs.push(Job {
            shared_key,
            snapshots,
        });
    }
    for (key, snapshots) in shared {
        jobs.push(Job {
            shared_key: Some(key.into()),
            snapshots,
        });
    }
    jobs
}

/// Cuts off how long a snapshot is to be kept, as in `-2w` or `--1m3d`. Its digits tell jobs apart.
fn split_lifetime(name: &str) -> (&str, &str) {
    const DIGITS_OF_A_MINUTE: usize = "202503011407".len();
    let is_unit = |c: char| matches!(c, 's' | 'm' | 'h' | 'd' | 'w' | 'M' | 'y');
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit() || is_unit(c));
    let span = &name[stem.len()..];
    let is_span = span.starts_with(|c: char| c.is_ascii_digit()) && span.ends_with(is_unit);
    // In `2025-03-01-14h`, the end is the time of day.
    let may_be_time = || {
        span.contains('h')
            && !stem.ends_with("--")
            && stem.bytes().filter(u8::is_ascii_digit).count() < DIGITS_OF_A_MINUTE
    };
    if is_span && stem.ends_with('-') && !may_be_time() {
        name.split_at(stem.len())
    } else {
        (name, "")
    }
}

/// The series of a source with names.
pub(in crate::view) struct Named {
    /// By object: its series, and its nearest ancestor in that. Only snapshots have either.
    members: Vec<(u32, Option<Ix>)>,
}

impl Named {
    pub(in crate::view) fn of(forest: &Forest) -> Option<Self> {
        forest.scope(forest.indices().next()?)?;
        let mut members = vec![(0, None); forest.len()];
        let mut numbers: HashMap<(Option<Scope>, Vec<u8>), u32> = HashMap::default();
        let mut key = (None, Vec::new());
        // By the length of the name: the last snapshot that had it, which spares most lookups.
        let mut recent: [Option<Ix>; 64] = [None; 64];
        // The path from the root to the current object, and the last member of each series on it.
        let (mut path, mut last): (Vec<Ix>, Vec<Option<Ix>>) = Default::default();
        for ix in forest.preorder() {
            while let Some(left) = path.pop_if(|top| Some(*top) != forest[ix].parent) {
                if forest[left].kind == Kind::Snapshot {
                    let (series, previous) = members[left.get()];
                    last[series as usize] = previous;
                }
            }
            path.push(ix);
            if forest[ix].kind != Kind::Snapshot {
                continue;
            }
            let twin = recent[forest.name(ix).len() % 64]
                .replace(ix)
                .filter(|&other| are_twins(forest, other, ix));
            let series = twin.map(|twin| members[twin.get()].0).unwrap_or_else(|| {
                key.0 = forest.scope(ix);
                write_key(forest, ix, &mut key.1);
                numbers.get(&key).copied().unwrap_or_else(|| {
                    numbers.insert(key.clone(), last.len() as u32);
                    last.push(None);
                    last.len() as u32 - 1
                })
            });
            members[ix.get()] = (series, last[series as usize].replace(ix));
        }
        Some(Self { members })
    }

    /// The snapshot's nearest ancestor in its series.
    pub(in crate::view) fn previous(&self, ix: Ix) -> Option<Ix> {
        self.members[ix.get()].1
    }
}

/// Whether two snapshots are plainly of one series, which is quicker to tell than their keys.
fn are_twins(forest: &Forest, a: Ix, b: Ix) -> bool {
    let names = [forest.name(a), forest.name(b)];
    forest.scope(a) == forest.scope(b)
        && differ_only_in_digits(names[0], names[1])
        && (!may_have_lifetime(names[0])
            || split_lifetime(names[0]).1 == split_lifetime(names[1]).1)
        && forest.series_key(a) == forest.series_key(b)
}

/// A lifetime has a digit before its last units.
fn may_have_lifetime(name: &str) -> bool {
    name.bytes()
        .rev()
        .find(|byte| !b"smhdwMy".contains(byte))
        .is_some_and(|byte| byte.is_ascii_digit())
}

/// Without an early exit, the compiler checks many bytes at a time.
fn differ_only_in_digits(a: &str, b: &str) -> bool {
    let is_alike = |(a, b): (u8, u8)| (a == b) | (a.is_ascii_digit() & b.is_ascii_digit());
    a.len() == b.len()
        && a.bytes()
            .zip(b.bytes())
            .fold(true, |all, pair| all & is_alike(pair))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forest::Conventions;
    use crate::forest::Draft;
    use crate::view::{DailyRule, View, sample};

    #[test]
    fn a_lifetime_keeps_its_digits_and_a_key_replaces_the_name() {
        let mut draft = Draft::default();
        draft.open_scope("tank");
        let mut key_of = |name, own: Option<&str>| {
            let ix = draft.push(name, name, crate::forest::Object::new(Kind::Snapshot));
            own.into_iter()
                .for_each(|own| draft.set_series_key(ix, own));
        };
        key_of("auto-20250301.1407-2w", None);
        key_of("2025-03-01_14.07.11--1m3d", None);
        key_of("auto-20250301.1407-24h", None);
        key_of("b-2025-03-01-14h", None);
        key_of("a_02:00:00dst_hourly", None);
        key_of("12 zypper", Some("night7"));
        let forest = draft.link(Conventions::PLAIN);
        let keys = forest.indices().map(|ix| {
            let mut key = Vec::new();
            write_key(&forest, ix, &mut key);
            String::from_utf8(key).unwrap()
        });
        assert!(keys.eq([
            "auto-.-2w",
            "--_..--1m3d",
            "auto-.-24h",
            "b----h",
            "a_::_hourly",
            "night7"
        ]));
        assert_eq!(pattern(&forest, Ix::new(0)), "auto-*-2w");
    }

    #[test]
    fn the_baseline_is_the_nearest_ancestor_of_the_same_scope_and_name() {
        for seed in 0..200 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (shape, mut draft) = (
                sample::random_draft(&mut rng).link(Conventions::PLAIN),
                Draft::default(),
            );
            for ix in shape.indices() {
                if ix.get() % 25 == 0 {
                    draft.open_scope("scope");
                }
                let name = format!("{}{}", rng.choice(["d", "h", "d-"]).unwrap(), rng.u8(..));
                draft.push(&name, &name, shape[ix]);
            }
            let view = View::new(draft.link(Conventions::PLAIN), DailyRule::default());
            let forest = &view.forest;
            let key = |ix: Ix| {
                (
                    forest[ix].kind,
                    forest.scope(ix),
                    forest.name(ix).replace(char::is_numeric, ""),
                )
            };
            for ix in forest
                .indices()
                .filter(|&ix| forest[ix].kind == Kind::Snapshot)
            {
                let expected = forest
                    .lineage(ix)
                    .skip(1)
                    .find(|&other| key(other) == key(ix));
                assert_eq!(
                    view.baseline(ix),
                    expected.or(forest[ix].parent),
                    "seed {seed}"
                );
            }
        }
    }
}
