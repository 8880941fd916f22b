//! The term `volume=NAME`.
//!
//! Mostly it is plain whose snapshot something is. Where it is not, the term errs on the side of
//! keeping: `volume=a` does not pick a snapshot that is only possibly `a`'s, and `volume!=a` does
//! not pick it either.

use crate::forest::{Ix, Kind};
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

pub(super) fn belonging(view: &View, ix: Ix, name: &str) -> Belonging {
    let forest = &view.forest;
    let is_named = |volume: Ix| forest.id(volume) == name || forest.name(volume) == name;
    let scope = forest.scope(ix).map(|scope| forest.scope_name(scope));
    if scope == Some(name) || forest[ix].kind == Kind::Volume && is_named(ix) {
        return Belonging::Surely;
    }
    if forest[ix].kind != Kind::Snapshot || forest.conventions.scopes_are_lines {
        return Belonging::No;
    }
    if view.refs().holding(ix).iter().copied().any(is_named) {
        return Belonging::Surely;
    }
    let volumes = view.volumes();
    let taken_of = volumes.object_of(view, ix);
    if taken_of.is_some_and(is_named) {
        if volumes.is_left_behind(view, ix) {
            return Belonging::Possibly;
        }
        return Belonging::Surely;
    }
    if !view.lines().around(ix).volume.is_some_and(is_named) {
        return Belonging::No;
    }
    // A restored volume takes over the snapshots of the one that it has replaced.
    match taken_of {
        None => Belonging::Surely,
        Some(_) => Belonging::Possibly,
    }
}
