//! One round of reading: from a commit to a forest.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::contents::{Extents, Files};
use super::delete::DeleteSubvolumes;
use super::header::{Filesystem, Listed};
use super::kinds::Kinds;
use super::layout::TOP_LEVEL;
use super::manager::{Info, Manager};
use super::mounts::Mounts;
use super::parents::{Family, Parents, Source, Version};
use super::path_date::PathDate;
use super::places::Places;
use super::store::Store;
use super::subvolumes::{Subvolume, Subvolumes};
use super::usage::{ParsedBlocks, Usage};
use super::{figures, restraints, sidelines, versions};
use crate::error::Result;
use crate::forest::{Conventions, Draft, Forest, IdStyle, Ix, Kind, Object};
use crate::limit::{Budget, Limit};
use crate::progress::Progress;
use crate::text::{counted, from_bytes};
use crate::units::{Bytes, Clock, Timestamp};

const CONVENTIONS: Conventions = Conventions {
    ids: IdStyle::Numbered,
    scope_sign: ": ",
    ..Conventions::PLAIN
};

const MANAGER_FILES: Limit = Limit::new(128 << 20, "bytes in the files of all snapshot managers");

/// A subvolume as an object, but for its parent and its figures.
struct Described {
    name: String,
    object: Object,
    info: Result<Option<Info>>,
}

/// Reads the subvolumes of one commit, and gives them their figures and capabilities.
pub(super) fn forest(
    store: Store,
    mounts: &Arc<Mounts>,
    parsed: &mut ParsedBlocks,
    progress: &Progress,
) -> Result<Forest> {
    let subvolumes = Subvolumes::read(&store)?;
    let described = describe_all(&store, &subvolumes, mounts, progress);
    let Subvolumes {
        default, deleted, ..
    } = subvolumes;
    let (mut forest, entries) = link(subvolumes, described);

    let holders = forest.preorder();
    let roots = Vec::from_iter(holders.iter().map(|ix| entries[ix.get()].subvolume.root()));
    let usage = Usage::read(&store, &roots, parsed, progress)?;
    figures::install(&mut forest, &holders, &usage)?;

    if store.superblock.is_copy() {
        let offset = store.superblock.offset;
        forest.problems.add(
            None,
            format_args!("the superblock is damaged; its copy at offset {offset} is used"),
        );
    }
    for words in store.bad_copies() {
        forest.problems.add(None, words);
    }
    if deleted > 0 {
        let count = counted(deleted, "deleted subvolume");
        forest.remarks.push(format!(
            "btrfs has yet to clean {count}; the figures are those that hold afterwards"
        ));
    }
    restraints::install(&mut forest, &entries, default, mounts);
    forest.sidelined = sidelines::find(&forest, &entries, default, mounts);
    forest.add_fact(
        "used_bytes",
        "filesystem uses",
        Bytes::new(store.superblock.raw.used_bytes.get()),
    );

    let store = Arc::new(store);
    let filesystem = Arc::new(Filesystem {
        store: store.clone(),
        entries,
        default,
        deleted,
    });
    let files = Arc::new(Files::new(
        store,
        &filesystem.entries,
        Extents::of(usage, holders),
    ));
    forest.capabilities.contents = Some(files.clone());
    forest.capabilities.file_data = Some(files.clone());
    forest.capabilities.file_units = Some(files);
    forest.capabilities.removal = Some(Box::new(DeleteSubvolumes {
        filesystem: filesystem.clone(),
        mounts: mounts.clone(),
    }));
    forest.capabilities.mounted = Some(Box::new(Places {
        filesystem: filesystem.clone(),
        mounts: mounts.clone(),
    }));
    forest.capabilities.headers = Some(Box::new(filesystem));
    Ok(forest)
}

fn describe_all(
    store: &Store,
    subvolumes: &Subvolumes,
    mounts: &Mounts,
    progress: &Progress,
) -> Vec<Described> {
    progress.begin(Some("subvolumes"), Some(subvolumes.all.len() as u64));
    let work = Budget::new(MANAGER_FILES);
    let clock = Clock::local();
    let kinds = Kinds::among(subvolumes);
    let mut all = Vec::with_capacity(subvolumes.all.len());
    for subvolume in &subvolumes.all {
        progress.advance(1);
        let info = match Manager::of(subvolume.known_path()) {
            Some(manager) => Info::read(store, subvolumes, subvolume, manager, mounts, &work)
                .map_err(|error| error.in_file(manager.file_name())),
            None => Ok(None),
        };
        all.push(describe(subvolume, info, kinds.of(subvolume), &clock));
    }
    all
}

fn describe(
    subvolume: &Subvolume,
    info: Result<Option<Info>>,
    kind: Kind,
    clock: &Clock,
) -> Described {
    let item = &subvolume.item;
    let path = subvolume.known_path();
    let known = info.as_ref().ok().and_then(Option::as_ref);
    let recorded = known.and_then(|info| info.created);
    // The root item of a received snapshot tells only when it arrived.
    let mut named = None;
    if recorded.is_none() && subvolume.is_received() {
        named = PathDate::of(path).and_then(|date| date.instant(clock));
    }
    let otime = Some(item.otime.seconds.get()).filter(|&seconds| seconds != 0);
    Described {
        name: match (known, &subvolume.path) {
            (Some(info), _) => info.name.clone(),
            _ if subvolume.id == TOP_LEVEL => "<FS_TREE>".into(),
            (None, Ok(path)) => from_bytes(path).into(),
            (None, Err(_)) => id_of(subvolume),
        },
        object: Object {
            created: recorded.or(named).or(otime.map(Timestamp::new)),
            created_inferred: named.is_some(),
            ..Object::new(kind)
        },
        info,
    }
}

/// As qgroups write it. A bare number would be taken for snapper's.
fn id_of(subvolume: &Subvolume) -> String {
    format!("0/{}", subvolume.id)
}

/// What a line of received snapshots is called: `backup/home`, or `backup/*/home` if more follows the date.
fn received_name(pieces: &[Vec<u8>]) -> String {
    let whole = from_bytes(&pieces.join(&b'*')).into_owned();
    let mut name = whole.as_str();
    if pieces.last().is_some_and(Vec::is_empty) {
        name = name.trim_end_matches(['*', '.', '/', '-', '_']);
    }
    if name.is_empty() { "received" } else { name }.into()
}

/// A volume shares its scope with its snapshots. Returns the name and the members of each scope.
fn scopes(
    versions: &[Version],
    family: &Family,
    described: &[Described],
) -> Vec<(String, Vec<usize>)> {
    let mut scopes: Vec<(String, Vec<usize>)> = Vec::new();
    let mut numbers: HashMap<&Source, usize> = HashMap::default();
    for (n, version) in versions.iter().enumerate() {
        let source = if version.is_snapshot {
            &version.source
        } else {
            &version.own
        };
        let number = source.as_ref().map_or(scopes.len(), |source| {
            *numbers.entry(source).or_insert(scopes.len())
        });
        if number == scopes.len() {
            let existing = source
                .as_ref()
                .map_or(Some(n), |source| family.find(source));
            let name = match (existing, source) {
                (Some(existing), _) => described[existing].name.clone(),
                (None, Some(Source::Received(pieces))) => received_name(pieces),
                (None, Some(Source::Uuid(uuid))) => format!("deleted {:08x}", uuid >> 96),
                (None, _) => "received".into(),
            };
            scopes.push((name, Vec::new()));
        }
        scopes[number].1.push(n);
    }
    for (_, members) in &mut scopes {
        members.sort_by_key(|&n| {
            (
                !versions[n].is_snapshot,
                versions[n].received,
                versions[n].made,
            )
        });
    }
    scopes
}

/// Returns the forest, and what belongs to each of its objects.
fn link(subvolumes: Subvolumes, described: Vec<Described>) -> (Forest, Vec<Listed>) {
    let versions = versions::of(&subvolumes, described.iter().map(|own| &own.object));
    let family = Family::of(&versions);

    let mut draft = Draft::default();
    let mut places = vec![Ix::new(0); versions.len()];
    let Parents { parents, circles } = family.parents();
    let mut scopes = scopes(&versions, &family, &described);
    // Subvolumes without any history, such as the top level, are what people look for last.
    let has_children = HashSet::from_iter(parents.iter().flatten());
    scopes.sort_by_key(|(_, members)| {
        members
            .iter()
            .all(|n| parents[*n].is_none() && !has_children.contains(n))
    });
    for (name, members) in scopes {
        let scope = draft.open_scope(&name);
        // Each update of a transactional system has the one before as its source. People know the folder.
        if let [only] = members[..]
            && versions[only].lower_number.is_some()
            && let Some(Manager::Snapper { before, .. }) =
                Manager::of(subvolumes.all[only].known_path())
            && let Some(folder) = before.strip_suffix(b"/")
        {
            draft.set_scope_caption(scope, from_bytes(folder).into());
        }
        for n in members {
            places[n] = add(&mut draft, &subvolumes.all[n], &described[n]);
        }
    }
    for (n, &parent) in parents.iter().enumerate() {
        let object = &mut draft[places[n]];
        object.parent = parent.map(|parent| places[parent]);
        object.parent_inferred =
            parent.is_some() && matches!(versions[n].source, Some(Source::Received(_)));
    }
    for n in circles {
        draft.problems.add(
            places[n],
            "its parent_uuid leads in a cycle; that link is cut",
        );
    }

    let mut listed = Vec::with_capacity(places.len());
    for ((subvolume, own), ix) in subvolumes.all.into_iter().zip(described).zip(places) {
        let info = own.info.ok().flatten();
        listed.push((ix, Listed { subvolume, info }));
    }
    listed.sort_unstable_by_key(|&(ix, _)| ix);
    let by_object = listed.into_iter().map(|(_, own)| own).collect();
    (draft.link(CONVENTIONS), by_object)
}

fn add(draft: &mut Draft, subvolume: &Subvolume, described: &Described) -> Ix {
    let ix = draft.push(&id_of(subvolume), &described.name, described.object);
    if let Err(error) = &subvolume.path {
        draft
            .problems
            .add(ix, format_args!("its path is lost: {error}"));
    }
    match &described.info {
        Ok(Some(info)) => {
            if let Some(series) = &info.series {
                draft.set_series_key(ix, series);
            }
            if !info.further_series.is_empty() {
                draft.set_further_series(ix, info.further_series.clone());
            }
            if let Some(number) = info.number {
                draft.set_number(ix, number);
            }
            draft.set_tags(ix, info.tags.clone());
        }
        Ok(None) => {}
        Err(error) => draft
            .problems
            .add(ix, format_args!("its description is lost: {error}")),
    }
    ix
}
