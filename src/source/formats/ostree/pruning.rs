//! What deleting refs frees: what it adds to the next `ostree prune --refs-only`.

use foldhash::{HashMap, HashSet};

use super::owners::{Owners, Ownership};
use crate::forest::{
    Caveat, Finder, Forest, Freed, Guess, Ix, Kind, LookupError, Reclaim, Selector, VisitGroup,
};
use crate::source::toolkit::graph::Measured;
use crate::units::Total;

const AT_PRUNE: Caveat =
    Caveat::qualifying("deleting a ref frees nothing until the repository is pruned");
const UNREAD_REFS: Caveat =
    Caveat::widening("some refs cannot be read, so what they hold is unknown");

pub(super) struct Refs {
    /// The refs that hold commits. An alias is none of them, since it goes with its target.
    pub(super) holders: Vec<Ix>,
    pub(super) aliases: Vec<Ix>,
    /// Whether every ref could be read.
    pub(super) is_whole: bool,
}

struct Pruning {
    /// The reclaim of commits.
    commits: Box<dyn Reclaim>,
    refs: Refs,
    /// Flatpak and `ostree admin` prune at depth 0, so there a ref holds no history.
    is_installation: bool,
}

/// Whether a ref stands for something that is installed: `deploy/…`, or `ostree/1/0/2`.
pub(super) fn is_deployment(name: &str) -> bool {
    match name.strip_prefix("ostree/") {
        Some(numbers) => {
            numbers.split('/').count() == 3
                && numbers.split('/').all(|part| part.parse::<u32>().is_ok())
        }
        None => name.starts_with("deploy/"),
    }
}

/// Gives each ref its `exclusive`, and extends the forest's reclaim from commits to refs.
pub(super) fn install(refs: Refs, measured: &Measured, forest: &mut Forest) {
    let Some(commits) = forest.capabilities.reclaim.take() else {
        return;
    };
    let pruning = Pruning {
        is_installation: refs
            .holders
            .iter()
            .any(|&ix| is_deployment(forest.name(ix))),
        commits,
        refs,
    };
    let are_commits_known = forest
        .indices()
        .all(|ix| forest[ix].kind != Kind::Snapshot || forest[ix].exclusive.is_some());
    if pruning.refs.is_whole && are_commits_known {
        pruning.set_figures(measured, forest);
    }
    forest.capabilities.reclaim = Some(Box::new(pruning));
    forest.capabilities.selector = Some(Box::new(AppIds));
}

impl Pruning {
    /// Sets what each ref alone keeps alive, and what none does.
    fn set_figures(&self, measured: &Measured, forest: &mut Forest) {
        let owners = self.owners(forest, |_| true);
        let ownership = Ownership::new(measured.table.objects.iter().map(|ix| owners[ix.get()]));
        let mut prunable = Total(0);
        let mut alone: HashMap<Ix, Total> = HashMap::default();
        for (holders, bytes) in measured.groups() {
            match ownership.of(holders) {
                Owners::None => prunable += bytes,
                Owners::One(only) => *alone.entry(only).or_default() += bytes,
                Owners::Several => {}
            }
        }
        for &ix in self.refs.holders.iter().chain(&self.refs.aliases) {
            let exclusive = alone.get(&ix).copied().unwrap_or_default();
            forest.set_exclusive(ix, Some(exclusive.saturated()));
        }
        forest.add_fact("prunable_bytes", "prunable", prunable.saturated());
    }

    /// Finds, for each object, which of the refs that stay keep it alive.
    fn owners(&self, forest: &Forest, stays: impl Fn(&Ix) -> bool) -> Vec<Owners> {
        let mut owners = vec![Owners::None; forest.len()];
        for &ix in self.refs.holders.iter().filter(|ix| stays(ix)) {
            owners[ix.get()] = Owners::One(ix);
        }
        for ix in forest.top_down().into_iter().rev() {
            let passes_on = !self.is_installation || forest[ix].kind == Kind::Volume;
            if passes_on && let Some(parent) = forest[ix].parent {
                owners[parent.get()] = owners[parent.get()].with(owners[ix.get()]);
            }
        }
        owners
    }

    /// Finds the commits that none of the refs that stay keeps alive.
    fn loose_commits(&self, forest: &Forest, stays: impl Fn(&Ix) -> bool) -> Vec<Ix> {
        let owners = self.owners(forest, stays);
        forest
            .indices()
            .filter(|&ix| forest[ix].kind == Kind::Snapshot && owners[ix.get()] == Owners::None)
            .collect()
    }
}

impl Reclaim for Pruning {
    fn holders(&self, forest: &Forest) -> Vec<Option<Ix>> {
        self.commits.holders(forest)
    }

    fn groups(&self, forest: &Forest, guess: Guess, visit: &mut VisitGroup) -> bool {
        self.commits.groups(forest, guess, visit)
    }

    /// The prune that frees what a ref held also takes the commits that were loose before.
    fn taken_along(&self, forest: &Forest, set: &[Ix]) -> Option<Vec<Ix>> {
        let going = HashSet::from_iter(set);
        Some(self.loose_commits(forest, |ix| !going.contains(ix)))
    }

    fn freed(&self, forest: &Forest, set: &[Ix]) -> Freed {
        let (refs, mut doomed): (Vec<Ix>, Vec<Ix>) =
            set.iter().partition(|&&ix| forest[ix].kind == Kind::Volume);
        if refs.is_empty() {
            return self.commits.freed(forest, set);
        } else if !self.refs.is_whole {
            return Freed::unknown(UNREAD_REFS);
        }
        let refs = HashSet::from_iter(refs);
        doomed.extend(self.loose_commits(forest, |ix| !refs.contains(ix)));
        doomed.sort_unstable();
        doomed.dedup();
        let anyway = self
            .commits
            .freed(forest, &self.loose_commits(forest, |_| true));
        let mut freed = self.commits.freed(forest, &doomed);
        freed.at_least = match anyway.at_most {
            Some(anyway) => difference(freed.at_least, anyway),
            None => Total(0),
        };
        freed.at_most = freed
            .at_most
            .map(|bytes| difference(bytes, anyway.at_least));
        freed.caveats.push(AT_PRUNE);
        freed
    }
}

fn difference(bytes: Total, less: Total) -> Total {
    Total(bytes.0.saturating_sub(less.0))
}

/// The id of a Flatpak app or runtime stands for all refs that uninstalling it removes.
struct AppIds;

impl Selector for AppIds {
    fn select(&self, finder: &Finder, text: &str) -> Option<Result<Vec<Ix>, LookupError>> {
        if !text.contains('.') {
            return None;
        }
        let forest = finder.forest;
        let volumes = forest
            .indices()
            .filter(|&ix| forest[ix].kind == Kind::Volume);
        let refs = Vec::from_iter(volumes.filter(|&ix| belongs_to_app(forest.name(ix), text)));
        if refs.is_empty() {
            None
        } else {
            Some(Ok(refs))
        }
    }
}

/// `flathub:runtime/org.gimp.GIMP.Locale/x86_64/stable` belongs to `org.gimp.GIMP`.
fn belongs_to_app(ref_name: &str, app: &str) -> bool {
    let name = ref_name.rsplit(':').next().unwrap_or_default();
    let mut parts = name.strip_prefix("deploy/").unwrap_or(name).split('/');
    let (Some("app" | "runtime"), Some(id)) = (parts.next(), parts.next()) else {
        return false;
    };
    matches!(
        id.strip_prefix(app),
        Some("" | ".Locale" | ".Debug" | ".Sources")
    )
}
