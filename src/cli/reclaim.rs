//! `snaptree reclaim`.

use std::io::Write;

use foldhash::HashSet;
use serde::Serialize;

use super::{Failure, Opened, Outcome, Status, args, json, summary};
use crate::forest::Finder;
use crate::text::counted;
use crate::units::Total;
use crate::view::{Entry, Estimate};

#[derive(Serialize)]
struct Answer<'a> {
    ids: Vec<&'a str>,
    bytes: Option<Total>,
    at_least: Total,
    at_most: Option<Total>,
    sum_of_exclusive: Option<Total>,
    notes: Vec<String>,
}

pub(super) fn print(opened: &Opened, args: &args::Reclaim, out: &mut impl Write) -> Outcome {
    let forest = &opened.view.forest;
    let (mut set, mut seen) = (Vec::new(), HashSet::default());
    let finder = Finder::new(forest, args.ids.len());
    for text in &args.ids {
        set.extend(
            finder
                .several(text)?
                .into_iter()
                .filter(|&ix| seen.insert(ix)),
        );
    }
    let estimate = Estimate::of(&opened.view, &set);
    let freed = estimate.freed.as_ref().ok_or(Failure::Unsupported {
        format: opened.format,
        what: "record of what snapshots share, so they cannot tell what deleting would free",
    })?;
    if args.json {
        let answer = Answer {
            ids: set.iter().map(|&ix| forest.id(ix)).collect(),
            bytes: freed.exact(),
            at_least: freed.at_least,
            at_most: freed.at_most,
            sum_of_exclusive: estimate.sum_of_exclusive,
            notes: estimate.notes().map(|note| note.text).collect(),
        };
        json::write(out, &answer)?;
    } else {
        let in_full = |bytes: Total| {
            if bytes.0 < 1024 {
                bytes.to_string()
            } else {
                format!("{bytes} ({} bytes)", bytes.0)
            }
        };
        writeln!(
            out,
            "deleting {} would free: {}",
            counted(set.len(), "object"),
            freed.spell(in_full)
        )?;
        let alone = estimate
            .sum_of_exclusive
            .filter(|_| set.len() > 1)
            .map(|sum| Entry::new("sum of exclusive", in_full(sum)));
        let advice = opened
            .view
            .overview()
            .advice()
            .into_iter()
            .filter(|_| freed.exact().is_none());
        summary::write_entries(
            &Vec::from_iter(alone.into_iter().chain(estimate.notes()).chain(advice)),
            out,
        )?;
    }
    Ok(Status::Clean)
}
