//! What deleting refs frees: what it adds to the next `ostree prune --refs-only`.

use foldhash::{HashMap, HashSet};

use super::objects::Key;
use crate::forest::{
    Caveat, Finder, Forest, Freed, Guess, Ix, Kind, LookupError, Reclaim, Selector, VisitGroup,
};
use crate::source::toolkit::graph::{Graph, Measured, Owners};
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

/// Whether a ref stands for something that is installed.
pub(super) fn is_deployment(name: &str) -> bool {
    let is_number = |part: &str| part.parse::<u32>().is_ok();
    let numbers = name.strip_prefix("ostree/").map(|rest| rest.split('/'));
    name.starts_with("deploy/")
        || numbers.is_some_and(|mut parts| parts.clone().count() == 3 && parts.all(is_number))
}

/// Gives each ref its `exclusive`, and extends the forest's reclaim from commits to refs.
pub(super) fn install(refs: Refs, graph: &Graph<Key>, measured: &Measured, forest: &mut Forest) {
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
    let is_known = |ix: Ix| forest[ix].kind != Kind::Snapshot || forest[ix].exclusive.is_some();
    if pruning.refs.is_whole && forest.indices().all(is_known) {
        let owners = pruning.owners(forest, |_| true);
        let mut prunable = Total(0);
        let mut alone: HashMap<Ix, Total> = HashMap::default();
        for (node, owners) in graph.ids().zip(measured.owners(|ix| owners[ix.get()])) {
            let bytes = graph[node].on_disk.map_or(Total(0), Total::from);
            match owners {
                Owners::None => prunable += bytes,
                Owners::One(only) => *alone.entry(only).or_default() += bytes,
                Owners::Several => {}
            }
        }
        for &ix in pruning.refs.holders.iter().chain(&pruning.refs.aliases) {
            forest.set_exclusive(
                ix,
                Some(alone.get(&ix).copied().unwrap_or_default().saturated()),
            );
        }
        forest.add_fact("prunable_bytes", "prunable", prunable.saturated());
    }
    forest.capabilities.reclaim = Some(Box::new(pruning));
    forest.capabilities.selector = Some(Box::new(AppIds));
}

impl Pruning {
    /// By object: which of the refs that stay hold it.
    fn owners(&self, forest: &Forest, stays: impl Fn(&Ix) -> bool) -> Vec<Owners<Ix>> {
        let mut owners = vec![Owners::None; forest.len()];
        for &ix in self.refs.holders.iter().filter(|ix| stays(ix)) {
            owners[ix.get()] = Owners::One(ix);
        }
        for ix in forest.top_down().into_iter().rev() {
            let passes_on = !self.is_installation || forest[ix].kind == Kind::Volume;
            if let Some(parent) = forest[ix].parent.filter(|_| passes_on) {
                owners[parent.get()] = owners[parent.get()].with(owners[ix.get()]);
            }
        }
        owners
    }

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
        let less = |bytes: Total, other: Total| Total(bytes.0.saturating_sub(other.0));
        freed.at_least = anyway
            .at_most
            .map_or(Total(0), |anyway| less(freed.at_least, anyway));
        freed.at_most = freed.at_most.map(|bytes| less(bytes, anyway.at_least));
        freed.caveats.push(AT_PRUNE);
        freed
    }
}

/// The id of a Flatpak app or runtime stands for all refs that uninstalling it removes.
struct AppIds;

impl Selector for AppIds {
    fn select(&self, finder: &Finder, text: &str) -> Option<Result<Vec<Ix>, LookupError>> {
        let forest = finder.forest;
        let belongs = |&ix: &Ix| {
            let name = forest.name(ix).rsplit(':').next().unwrap_or_default();
            let mut parts = name.strip_prefix("deploy/").unwrap_or(name).split('/');
            let extension = parts
                .next()
                .filter(|&kind| kind == "app" || kind == "runtime")
                .and(parts.next());
            let extension = extension.and_then(|id| id.strip_prefix(text));
            forest[ix].kind == Kind::Volume
                && matches!(extension, Some("" | ".Locale" | ".Debug" | ".Sources"))
        };
        let refs: Vec<Ix> = text
            .contains('.')
            .then(|| forest.indices().filter(belongs).collect())?;
        (!refs.is_empty()).then_some(Ok(refs))
    }
}
