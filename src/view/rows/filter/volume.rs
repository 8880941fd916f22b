//! The term `volume=NAME`.
//!
//! Mostly it is plain whose snapshot something is. Where it is not, the term errs on the side of
//! keeping: `volume=a` does not pick a snapshot that is only possibly `a`'s, and `volume!=a` does
//! not pick it either.

use crate::forest::{Forest, Ix, Kind};
use crate::view::View;

/// How surely an object is a certain volume, or one of its snapshots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Belonging {
    No,
    /// It is left behind by the volume; or the volume descends from it, and a plan lists it under
    /// that volume, although it was taken of another.
    Possibly,
    Surely,
}

/// How surely an object belongs to the volume that has this `name` or id.
pub(super) fn belonging(view: &View, ix: Ix, name: &str) -> Belonging {
    let forest = &view.forest;
    if forest
        .scope(ix)
        .is_some_and(|scope| forest.scope_name(scope) == name)
    {
        return Belonging::Surely;
    }
    match forest[ix].kind {
        Kind::Volume if is_called(forest, ix, name) => Belonging::Surely,
        Kind::Snapshot if !forest.conventions.scopes_are_lines => of_snapshot(view, ix, name),
        _ => Belonging::No,
    }
}

/// How surely a snapshot belongs to a volume, where its scope does not settle that.
fn of_snapshot(view: &View, snapshot: Ix, name: &str) -> Belonging {
    let forest = &view.forest;
    let refs = view.refs().containing(snapshot);
    if refs.iter().any(|&alias| is_called(forest, alias, name)) {
        return Belonging::Surely;
    }
    let taken_of = view.volumes().object_of(view, snapshot);
    if taken_of.is_some_and(|volume| is_called(forest, volume, name)) {
        if view.volumes().is_left_behind(view, snapshot) {
            return Belonging::Possibly;
        }
        return Belonging::Surely;
    }
    let listed_under = view.lines().around(snapshot).volume;
    if !listed_under.is_some_and(|volume| is_called(forest, volume, name)) {
        return Belonging::No;
    }
    // A restored volume takes over the snapshots of the one that it has replaced.
    match taken_of {
        None => Belonging::Surely,
        Some(_) => Belonging::Possibly,
    }
}

fn is_called(forest: &Forest, volume: Ix, name: &str) -> bool {
    forest.id(volume) == name || forest.name(volume) == name
}
