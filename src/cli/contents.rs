//! `snaptree ls` and `snaptree diff`.

use std::io::Write;

use serde::Serialize;

use super::json::{self, Lazy};
use super::{Opened, Outcome, Status, args, warn};
use crate::forest::{Body, FileType, LeftOut, Setting};
use crate::text::{self, from_bytes};
use crate::units::Bytes;
use crate::view::{Change, Comparison, Visit, Walk, WalkError};

pub(super) fn ls(opened: &Opened, args: &args::Ls, out: &mut impl Write) -> Outcome {
    let comparison = Comparison::of(&opened.view, None, opened.view.forest.lookup(&args.id)?)?;
    let line = |visit: &Visit| {
        let size = visit
            .pair()
            .item()
            .size
            .map_or_else(|| "-".into(), |size| size.to_string());
        format!("{size:>9}  {}", visit.words())
    };
    print(
        || comparison.listing(&args.path),
        args.json.then_some(listed),
        line,
        out,
    )
}

pub(super) fn diff(opened: &Opened, args: &args::Diff, out: &mut impl Write) -> Outcome {
    let view = &opened.view;
    let first = view.forest.lookup(&args.first)?;
    let (old, new) = match &args.second {
        Some(second) => (Some(first), view.forest.lookup(second)?),
        None => view.versions(first),
    };
    let comparison = Comparison::of(view, old, new)?;
    let line = |visit: &Visit| {
        format!(
            "{:8} {:>10}  {}",
            change_name(visit),
            visit.pair().growth(),
            visit.words()
        )
    };
    print(
        || comparison.changes(),
        args.json.then_some(changed),
        line,
        out,
    )
}

fn print<Row: Serialize>(
    walk: impl Fn() -> Result<Walk, WalkError>,
    as_json: Option<impl Fn(Visit) -> Row>,
    line: impl Fn(&Visit) -> String,
    out: &mut impl Write,
) -> Outcome {
    // A dry run first, so that a refusal comes before any output instead of in the middle of it.
    let mut status = Status::Clean;
    for error in walk()?.filter_map(Result::err) {
        let WalkError::Unreadable(_, cause) = &error else {
            return Err(error.into());
        };
        if !cause.is::<LeftOut>() {
            status = Status::Findings;
        }
        warn(error);
    }
    let visits = || walk().into_iter().flatten().flatten();
    match as_json {
        Some(row) => json::write(out, &Lazy(|| visits().map(&row)))?,
        None => visits().try_for_each(|visit| writeln!(out, "{}", text::visible(&line(&visit))))?,
    }
    Ok(status)
}

#[derive(Serialize)]
#[serde(untagged)]
enum Value {
    Text(String),
    List(Vec<String>),
}

fn value(body: &Body) -> Option<Value> {
    match body {
        Body::Key(Setting::Text(text)) => Some(Value::Text(from_bytes(text).into())),
        Body::Key(Setting::List(texts)) => Some(Value::List(
            texts.iter().map(|text| from_bytes(text).into()).collect(),
        )),
        _ => None,
    }
}

#[derive(Serialize)]
struct Listed {
    path: String,
    r#type: &'static str,
    size: Option<Bytes>,
    #[serde(skip_serializing_if = "Option::is_none")]
    target: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    key: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<Value>,
}

fn listed(visit: Visit) -> Listed {
    let item = visit.pair().item();
    let target = if let Body::File(FileType::Symlink(target), _) = &item.body {
        Some(from_bytes(target).into())
    } else {
        None
    };
    Listed {
        path: visit.path(),
        r#type: item.type_name(),
        size: item.size,
        target,
        key: visit.key(),
        value: value(&item.body),
    }
}

#[derive(Serialize)]
struct Changed {
    change: &'static str,
    path: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    key: Option<String>,
    old_size: Option<Bytes>,
    new_size: Option<Bytes>,
    #[serde(skip_serializing_if = "Option::is_none")]
    old_value: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    new_value: Option<Value>,
}

fn change_name(visit: &Visit) -> &'static str {
    visit.pair().change().map_or("", Change::name)
}

fn changed(visit: Visit) -> Changed {
    let [old_size, new_size] = visit.pair().sides().map(|side| side?.size);
    let [old_value, new_value] = visit.pair().sides().map(|side| value(&side?.body));
    Changed {
        change: change_name(&visit),
        path: visit.path(),
        key: visit.key(),
        old_size,
        new_size,
        old_value,
        new_value,
    }
}
