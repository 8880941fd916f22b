//! The subvolumes after which no snapshots are due: abandoned branches, cut transfers and copies.
//!
//! btrfs cannot tell a rollback from a clone, and taking a clone for one would hide that the job of
//! the original has stopped. But a job puts its snapshots in one *place*, such as snapper's folder or
//! `snaps/home.*`. A rollback hands that place over to the new volume, while a clone gets its own.
//!
//! ```text
//! snaps/home.0501 ── snaps/home.0502 ── home.broken      abandoned: its place has passed to `home`
//!       ├─────────── snaps/home.0504 ── home
//!       └─────────── snaps/test.0503 ── test             a clone, which is judged for itself
//! ```

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::header::Listed;
use super::manager::Manager;
use super::mounts::Mounts;
use super::path_date::PathDate;
use super::restraints::in_use;
use super::subvolumes::Subvolume;
use crate::forest::{Forest, Ix, Kind, Sideline};

/// Where a job puts its snapshots.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Place<'a> {
    /// snapper's folder. It serves one subvolume at a time.
    Folder(&'a [u8]),
    /// The path of the subvolume that Timeshift looks after.
    Timeshift(Vec<u8>),
    /// The pieces of a path around its date.
    Dated(Vec<Vec<u8>>),
    /// A path before the number at its end. That may count nights or machines, so it proves little.
    Numbered(&'a [u8]),
}

impl<'a> Place<'a> {
    fn of(subvolume: &'a Subvolume) -> Option<Self> {
        let path = subvolume.known_path();
        match Manager::of(path) {
            Some(Manager::Snapper { before, .. }) => return Some(Self::Folder(before)),
            Some(Manager::Timeshift { folder, volume }) => {
                let own_part = "timeshift-btrfs/snapshots//".len() + folder.len() + volume.len();
                let top = &path[..path.len() - own_part];
                return Some(Self::Timeshift([top, volume].concat()));
            }
            None => {}
        }
        if let Some(date) = PathDate::of(path) {
            return Some(Self::Dated(date.rest_of(path)));
        }
        let digits = path.iter().rev().take_while(|byte| byte.is_ascii_digit());
        match digits.count() {
            0 => None,
            count => Some(Self::Numbered(&path[..path.len() - count])),
        }
    }
}

/// Finds the subvolumes after which no snapshots are due, each with the reason. `listed` is by object.
pub(super) fn find(
    forest: &Forest,
    listed: &[Listed],
    default: u64,
    mounts: &Mounts,
) -> HashMap<Ix, Sideline> {
    let mut members = Vec::new();
    for (ix, Listed { subvolume, .. }) in forest.indices().zip(listed) {
        members.push(Member {
            ix,
            kind: forest[ix].kind,
            subvolume,
            place: Place::of(subvolume),
            is_in_use: in_use(subvolume.id, default, mounts).is_some(),
        });
    }
    let mut found = HashMap::default();
    for ix in unfinished(&members) {
        found.insert(ix, Sideline::Unfinished);
    }
    for ix in copies(&members) {
        found.entry(ix).or_insert(Sideline::Copy);
    }
    members.retain(|member| !found.contains_key(&member.ix) && !member.subvolume.is_received());
    for ix in abandoned(forest, &members, default) {
        found.insert(ix, Sideline::Abandoned);
    }
    found
}

/// A subvolume, with what tells whether a job looks after it.
struct Member<'a> {
    ix: Ix,
    kind: Kind,
    subvolume: &'a Subvolume,
    place: Option<Place<'a>>,
    is_in_use: bool,
}

impl Member<'_> {
    /// The generation in which it was made.
    fn made(&self) -> u64 {
        self.subvolume.item.otransid.get()
    }

    /// The number of its branch, which is its scope in the forest.
    fn branch(&self, forest: &Forest) -> usize {
        forest.scope(self.ix).map_or(0, |scope| scope.get())
    }

    fn uuid(&self) -> Option<u128> {
        self.subvolume.item.uuid.get()
    }

    /// The UUID of what it was taken of.
    fn source(&self) -> Option<u128> {
        self.subvolume.item.parent_uuid.get()
    }
}

/// The transfers that have not come to their end.
///
/// `btrfs receive` makes a subvolume read-only as its last step. So a writable one among the received
/// ones is a transfer that broke off or is under way, unless somebody works with it.
fn unfinished(members: &[Member]) -> Vec<Ix> {
    let mut destinations = HashSet::default();
    let mut received = HashSet::default();
    let mut copied = HashSet::default();
    for member in members {
        if member.subvolume.is_received() {
            destinations.extend(&member.place);
            received.extend(member.uuid());
        }
        copied.extend(member.source());
    }
    let mut found = Vec::new();
    for member in members {
        let Some(place) = &member.place else {
            continue;
        };
        let is_increment = member.source().is_some_and(|uuid| received.contains(&uuid));
        let lies_there =
            destinations.contains(place) && (is_increment || !matches!(place, Place::Numbered(_)));
        let is_worked_with =
            member.is_in_use || member.uuid().is_some_and(|uuid| copied.contains(&uuid));
        if !member.subvolume.is_read_only() && lies_there && !is_worked_with {
            found.push(member.ix);
        }
    }
    found
}

/// The unchanged snapshots of a snapshot that has itself not changed since.
fn copies(members: &[Member]) -> Vec<Ix> {
    let snapshots = members
        .iter()
        .filter(|member| member.kind == Kind::Snapshot);
    let mut by_uuid = HashMap::default();
    for member in snapshots.clone() {
        if let Some(uuid) = member.uuid() {
            by_uuid.insert(uuid, member);
        }
    }
    let mut found = Vec::new();
    for member in snapshots {
        let subvolume = member.subvolume;
        let Some(origin) = member.source().and_then(|uuid| by_uuid.get(&uuid)) else {
            continue;
        };
        // A manager's snapshot is a run even where nothing has changed, and so is one of a running system.
        let is_a_run = Manager::of(subvolume.known_path()).is_some() || origin.is_in_use;
        let is_same =
            !subvolume.is_changed() && origin.subvolume.item.ctransid.get() <= member.made();
        if is_same && !is_a_run && !subvolume.is_received() {
            found.push(member.ix);
        }
    }
    found
}

/// A volume with its snapshots, or the snapshots of one that is gone.
#[derive(Default)]
struct Branch<'a> {
    members: Vec<&'a Member<'a>>,
    /// Where its snapshots lie. A root that `snapper rollback` has made lies in the folder itself.
    places: HashSet<&'a Place<'a>>,
    volume: Option<&'a Member<'a>>,
    last_snapshot: Option<&'a Member<'a>>,
}

/// Every member of a branch whose place has passed to another.
fn abandoned(forest: &Forest, members: &[Member], default: u64) -> Vec<Ix> {
    let mut branches: BTreeMap<usize, Branch> = BTreeMap::new();
    for member in members {
        branches
            .entry(member.branch(forest))
            .or_default()
            .add(member);
    }
    let owners = owners(members, default);
    let mut found = Vec::new();
    for (&number, branch) in &branches {
        if branch.volume.is_some_and(|volume| volume.is_in_use) {
            continue;
        }
        for &place in &branch.places {
            let Some(owner) = owners.get(place) else {
                continue;
            };
            let heir = owner.branch(forest);
            if heir != number && branch.gave_way(place, &branches[&heir]) {
                found.extend(branch.members.iter().map(|member| member.ix));
                break;
            }
        }
    }
    found
}

/// By place: a member of the branch that has it now. That is its newest snapshot, unless the system
/// shows that the next one will be of another volume.
fn owners<'a>(members: &'a [Member<'a>], default: u64) -> HashMap<Place<'a>, &'a Member<'a>> {
    let mut owners: HashMap<Place, &Member> = HashMap::default();
    for member in members {
        if member.kind == Kind::Snapshot
            && let Some(place) = &member.place
        {
            let owner = owners.entry(place.clone()).or_insert(member);
            if owner.made() <= member.made() {
                *owner = member;
            }
        }
    }
    for volume in members.iter().filter(|member| member.kind == Kind::Volume) {
        let place = match &volume.place {
            // `snapper rollback` makes the new root in its folder, and sets it as the default.
            Some(folder @ Place::Folder(_)) if volume.subvolume.id == default => folder.clone(),
            _ => Place::Timeshift(volume.subvolume.known_path().into()),
        };
        if let Some(owner) = owners.get_mut(&place) {
            *owner = volume;
        }
    }
    owners
}

impl<'a> Branch<'a> {
    fn add(&mut self, member: &'a Member<'a>) {
        self.members.push(member);
        if member.kind == Kind::Snapshot || matches!(member.place, Some(Place::Folder(_))) {
            self.places.extend(&member.place);
        }
        if member.kind == Kind::Volume {
            self.volume = Some(member);
        } else if self
            .last_snapshot
            .is_none_or(|last| last.made() <= member.made())
        {
            self.last_snapshot = Some(member);
        }
    }

    /// Whether the branch ended when `heir` took over one of its places. If it still gets snapshots
    /// elsewhere, it has only lost one job.
    fn gave_way(&self, place: &Place, heir: &Self) -> bool {
        let Some(last) = self.last_snapshot else {
            // An old root in snapper's folder, whose snapshots have all expired.
            return true;
        };
        let later_volume = heir.volume.filter(|volume| volume.made() >= last.made());
        match (place, later_volume) {
            (Place::Folder(_) | Place::Timeshift(_), None) => last.place.as_ref() == Some(place),
            (Place::Numbered(_), Some(volume)) => {
                let mut own = self.members.iter().filter_map(|member| member.uuid());
                own.any(|uuid| Some(uuid) == volume.source())
            }
            (_, later_volume) => later_volume.is_some(),
        }
    }
}
