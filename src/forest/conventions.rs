//! How a format names and arranges its objects. Shared code asks this, and never for a format's name.

/// What a format declares about all its sources, when it [links](super::Draft::link) a forest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Conventions {
    pub ids: IdStyle,
    /// What stands between a scope and a name in it, as the `@` in `tank/home@monday`.
    pub scope_sign: &'static str,
    /// Whether each scope is one line of history, whatever the parent links say.
    pub scopes_are_lines: bool,
    /// Whether a volume is only another name for its newest snapshot, as an OSTree ref is.
    pub volumes_are_aliases: bool,
    /// Whether answers about files call a line by the name of its volume, and not by the id.
    pub files_go_by_volume_name: bool,
}

impl Conventions {
    /// The base from which a format declares only what differs.
    pub(crate) const PLAIN: Self = Self {
        ids: IdStyle::Plain,
        scope_sign: "@",
        scopes_are_lines: false,
        volumes_are_aliases: false,
        files_go_by_volume_name: false,
    };
}

/// What ids look like, which decides how they can be shortened and searched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum IdStyle {
    Plain,
    /// The ids of snapshots are hashes, in which a short word can turn up by chance.
    Hashes,
    /// Each id ends in a number, so that `0/25` is not short for `0/256`.
    Numbered,
}
