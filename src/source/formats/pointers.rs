//! Versioned pointers: a script drives a real store, whose final state is the forest.

mod finished;
mod header;
#[cfg(test)]
mod model;
mod order;
mod script;
mod store;
mod versions;

use crate::error::{ReadError, Result};
use crate::forest::Forest;
use crate::limit::{Budget, Limit};
use crate::source::format::{Demo, DemoData};
use crate::source::toolkit::lines::Lines;
use crate::source::{Context, Fit, Format, FormatOptions, Input};
use crate::units::Timestamp;
use script::{Geometry, Mistake, Statement};
use store::Store;
use versions::Tag;

pub(super) const FORMAT: Format = Format {
    demo: Some(Demo {
        name: "pointers",
        data: DemoData::File(include_bytes!("../../../assets/demo.vp")),
    }),
    ..Format::new("versioned-pointers", detect, read)
};

const CHUNKS: Limit = Limit::new(1 << 22, "written chunks");
const VERSIONS: Limit = Limit::new(1 << 20, "versions");
const DISAPPOINTMENTS: Limit = Limit::new(1 << 20, "failed expectations");
const WORK: Limit = Limit::new(40_000_000, "steps for a script of this length");
const WORK_PER_LINE: u64 = 200;

fn detect(input: &Input, _: &FormatOptions) -> Option<Fit> {
    let mut lines = Lines::new(input.head());
    while let Ok(Some((_, line))) = lines.next() {
        match script::parse(line) {
            Ok(None) => {}
            Ok(Some(Statement::Signature)) => return Some(Fit::Likely),
            // A script without its first line is recognised too, to be told what it lacks.
            Ok(Some(Statement::Volume(_))) => return Some(Fit::Weak),
            _ => break,
        }
    }
    None
}

/// A script, as far as it has run.
struct Interpreter {
    store: Store,
    geometry: Option<Geometry>,
    is_signed: bool,
    clock: Option<Timestamp>,
    budget: Budget,
    /// Each `expect` that failed, and the tag that it read.
    disappointments: Vec<(Option<Tag>, String)>,
}

fn read(input: Input, _: &Context) -> Result<Forest> {
    let mut interpreter = Interpreter {
        store: Store::default(),
        geometry: None,
        is_signed: false,
        clock: None,
        budget: Budget::new(WORK),

        disappointments: Vec::new(),
    };
    let mut lines = Lines::new(input.into_reader()?);
    while let Some((number, line)) = lines.next()? {
        interpreter
            .line(number, line)
            .map_err(|error| ReadError::at_line(number, error))?;
    }
    let geometry = interpreter.geometry.ok_or(if interpreter.is_signed {
        Mistake::NoVolume
    } else {
        Mistake::NoSignature
    })?;
    let mut forest = finished::forest(&interpreter.store, geometry);
    let finished = finished::Finished::new(interpreter.store, geometry);
    for (target, message) in interpreter.disappointments {
        forest.problems.add(finished.object_of(target), message);
    }
    forest.capabilities.headers = Some(Box::new(finished));
    Ok(forest)
}

impl Interpreter {
    fn line(&mut self, number: u64, line: &str) -> Result<()> {
        self.budget.grant(WORK_PER_LINE);
        match (script::parse(line)?, self.is_signed, self.geometry) {
            (None, ..) => {}
            (Some(Statement::Signature), false, _) => self.is_signed = true,
            (_, false, _) => return Err(Mistake::NoSignature.into()),
            (Some(Statement::Volume(geometry)), _, None) => self.geometry = Some(geometry),
            (Some(Statement::Signature | Statement::Volume(_)), ..) => {
                return Err(Mistake::Repeated.into());
            }
            (Some(Statement::At(time)), ..) => self.clock = Some(time),
            (_, _, None) => return Err(Mistake::NoVolume.into()),
            (Some(Statement::Snapshot(tag, of)), ..) => self.store.snapshot(tag, of, self.clock)?,
            (Some(Statement::Delete(tag)), ..) => self.store.delete(tag)?,
            (Some(Statement::Write(target, addresses, value)), _, Some(geometry)) => {
                geometry.check(&addresses)?;
                CHUNKS.check(addresses.end() - addresses.start())?;
                for address in addresses {
                    self.store.write(target, address, value)?;
                    self.settle()?;
                }
            }
            (Some(Statement::Expect(target, addresses, value)), _, Some(geometry)) => {
                geometry.check(&addresses)?;
                for address in addresses {
                    let found = self.store.read(target, address)?;
                    self.settle()?;
                    if found != value {
                        let who = target
                            .map_or_else(|| "the origin".into(), |tag| format!("snapshot {tag}"));
                        let message = format!(
                            "line {number}: expected {value} at address {address}, but {who} reads {found}"
                        );
                        self.disappointments.push((target, message));
                        break;
                    }
                }
            }
        }
        Ok(self.settle()?)
    }

    /// Checks the store against its limits.
    fn settle(&mut self) -> Result<(), Limit> {
        CHUNKS.check(self.store.chunks() + self.store.origin_chunks())?;
        VERSIONS.check(self.store.versions.len())?;
        DISAPPOINTMENTS.check(self.disappointments.len())?;
        self.budget.spend(self.store.take_steps())
    }
}
