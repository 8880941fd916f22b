//! How much more memory the process may take.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

/// The smallest limit of this process's control groups, which is how a container limits memory.
static GROUP_LIMIT: LazyLock<Option<u64>> = LazyLock::new(|| {
    group_limit(
        &fs::read_to_string("/proc/self/cgroup").ok()?,
        Path::new("/sys/fs/cgroup"),
    )
});

/// A `ulimit` makes an allocation fail. A control group lets it succeed, and kills the process
/// once the memory is used.
pub(crate) fn has_room(bytes: usize) -> bool {
    GROUP_LIMIT.is_none_or(|limit| resident().unwrap_or(0).saturating_add(bytes as u64) <= limit)
        && std::hint::black_box(&mut Vec::<u8>::new())
            .try_reserve_exact(bytes)
            .is_ok()
}

/// The group's own count would include the page cache, which the system gives up when it must.
fn resident() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("RssAnon:"))?;
    line.strip_suffix("kB")?
        .trim()
        .parse::<u64>()
        .ok()?
        .checked_mul(1024)
}

/// Finds the smallest limit of the groups in the text of `/proc/self/cgroup`.
fn group_limit(memberships: &str, root: &Path) -> Option<u64> {
    memberships
        .lines()
        .filter_map(|line| limit_of_membership(line, root))
        .min()
}

/// A container may see only its own group, as the root, so each group on the way up is tried.
fn limit_of_membership(line: &str, root: &Path) -> Option<u64> {
    let (_, rest) = line.split_once(':')?;
    let (controllers, group) = rest.split_once(":/")?;
    let (top, file) = if controllers.is_empty() {
        (root.into(), "memory.max")
    } else if controllers.split(',').any(|name| name == "memory") {
        (root.join("memory"), "memory.limit_in_bytes")
    } else {
        return None;
    };
    let groups = Path::new(group).ancestors();
    groups
        .filter_map(|group| read_number(&top.join(group).join(file)))
        .min()
}

fn read_number(path: &Path) -> Option<u64> {
    fs::read_to_string(path).ok()?.trim().parse().ok()
}

#[test]
fn the_smallest_limit_on_the_way_up_counts() {
    let root = tempfile::tempdir().unwrap();
    for (file, limit) in [
        ("a/b/memory.max", "max"),
        ("a/memory.max", "700"),
        ("memory.max", "900"),
        ("memory/memory.limit_in_bytes", "500"),
    ] {
        let path = root.path().join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, format!("{limit}\n")).unwrap();
    }
    let limits = [
        "0::/a/b",
        "0::/",
        "4:cpu,memory:/outside\n0::/a",
        "3:cpu:/a",
    ];
    assert_eq!(
        limits.map(|lines| group_limit(lines, root.path())),
        [Some(700), Some(900), Some(500), None]
    );
}
