//! How many cells of the terminal the names of a source take.

use crate::text;
use crate::view::View;

/// Cutting the date out of a name is slow, so only about this many names and heads are tried.
const SAMPLED_NAMES: usize = 500;

/// The width of the longest name without its scope. This needs no tree.
pub(super) fn of_plain_names(view: &View) -> usize {
    let labels = view.labels();
    widest(view.forest.indices().map(|ix| labels.caption_or_name(ix)))
}

/// The width of the longest label that has its scope in front even in the tree.
pub(super) fn of_scoped_heads(view: &View) -> usize {
    let labels = view
        .tree()
        .heads()
        .filter(|&ix| view.forest.scope(ix).is_some())
        .map(|ix| view.labels().label(ix, true));
    widest(labels)
}

/// The width of the longest scope, with the sign that follows it.
pub(super) fn of_scopes(view: &View) -> usize {
    let sign = view.forest.conventions.scope_sign;
    widest(
        view.forest
            .scope_titles()
            .map(|title| [title, sign].concat()),
    )
}

/// An estimate of the width of the longest label without its date.
pub(super) fn of_short_names(view: &View) -> usize {
    let stride = view.forest.len() / SAMPLED_NAMES + 1;
    let objects = view.forest.indices().step_by(stride);
    let heads = view.tree().heads().take(SAMPLED_NAMES);
    widest(
        objects
            .chain(heads)
            .map(|ix| view.labels().short_label(ix, true)),
    )
}

fn widest(texts: impl Iterator<Item = impl AsRef<str>>) -> usize {
    let mut widest = 0;
    for text in texts {
        let text = text.as_ref();
        // Only control characters take more cells than bytes, and they may be cut off.
        if text.len() > widest {
            widest = widest.max(text::visible_width(text));
        }
    }
    widest
}
