//! Asking for the properties that tell what a pool gains.

use foldhash::{HashMap, HashSet};

use crate::cancel::{Cancel, Cancelled};
use crate::source::formats::zfs::accounts::{AccountProperty, Entry, with_ancestors};
use crate::source::formats::zfs::system::{Answer, NAMES_PER_CALL, Question, System};

const PROPERTIES: [&str; 5] = [
    "used",
    "dedup",
    "reservation",
    "refreservation",
    "usedbyrefreservation",
];

/// These datasets and all above them, each once. A reservation holds for all that is below it.
pub(super) fn with_all_above<'a>(datasets: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut names = Vec::from_iter(HashSet::from_iter(datasets.flat_map(with_ancestors)));
    names.sort_unstable();
    names
}

/// Asks about each of these datasets, and about the pool of each that is at the top of one. A question
/// that fails leaves its entries marked as unanswered.
pub(super) fn ask<'a>(
    system: &dyn System,
    names: &[&'a str],
    cancel: &Cancel,
) -> Result<HashMap<&'a str, Entry>, Cancelled> {
    let mut entries = HashMap::from_iter(names.iter().map(|&name| (name, Entry::default())));
    let properties = &PROPERTIES.map(String::from);
    for names in names.chunks(NAMES_PER_CALL) {
        let answer = system.answer(Question::Properties { properties, names }, cancel);
        take_in(answer.ok(), names, &mut entries);
    }
    for &pool in names.iter().filter(|name| !name.contains('/')) {
        let answer = system
            .answer(Question::Pool(pool), cancel)
            .or_else(|_| system.answer(Question::OldPool(pool), cancel));
        take_in(answer.ok(), &[pool], &mut entries);
    }
    cancel.check()?;
    Ok(entries)
}

fn take_in(answer: Option<Answer>, asked: &[&str], entries: &mut HashMap<&str, Entry>) {
    let mut answered = HashSet::default();
    for row in answer.iter().flat_map(Answer::rows) {
        let Some(entry) = entries.get_mut(row.name) else {
            continue;
        };
        if let Some(property) = AccountProperty::of(row.property) {
            entry.account.set(property, row.value);
            answered.insert(row.name);
        } else if row.property == "used" && entry.used.is_none() {
            entry.used = row.value.parse().ok();
        }
    }
    for name in asked {
        if !answered.contains(name)
            && let Some(entry) = entries.get_mut(*name)
        {
            entry.is_unanswered = true;
        }
    }
}
