//! Remote restic repositories, through the real restic and real servers on loopback. The right
//! answers are those for the repository's directory, which `restic.rs` compares with restic's own.

mod damage;
mod files;
mod site;
mod terminal;

use serde_json::{Value, json};

use crate::cases::{items, texts};
use crate::restic::sealer_of;
use site::{RCLONE, SFTP, Site, URL_PASSWORD};

const FINGERPRINT: &str = "find repo -printf '%p %s %T@ %C@\\n' | sort";

#[test]
fn each_backend_gives_the_figures_of_the_directory_cold_and_warm() {
    let Some(site) = Site::of("v2-nightly") else {
        return;
    };
    let server = site.serve();
    let before = site.sh(FINGERPRINT);
    let local = site.run("list repo --json");
    let stats: Value = serde_json::from_str(&site.restic("stats --json --mode raw-data")).unwrap();
    assert_eq!(local.json()["summary"]["used_bytes"], stats["total_size"]);
    for address in [&*server.address, RCLONE, SFTP] {
        site.sh("rm -rf .cache");
        for calls in ["cat cat list list list stats", "cat cat list list list"] {
            let remote = site.run(&format!("list {address} --json"));
            assert_eq!((remote.answered(), &*remote.stderr), (local.answered(), ""));
            assert_eq!(site.take_calls().join(" "), calls, "{address}");
        }
    }
    // A lock that came and went would have changed the times of its folder.
    assert_eq!(site.sh(FINGERPRINT), before);
    let requests = server.log();
    let is_fetched = |pack: &String| requests.contains(&format!("GET /data/{pack}"));
    assert!(site.packs("tree").iter().any(is_fetched), "{requests}");
    assert!(!site.packs("data").iter().any(is_fetched));
}

#[test]
fn each_command_answers_as_for_the_directory() {
    let Some(site) = Site::of("v1-hosts") else {
        return;
    };
    let lock =
        json!({"time": "2024-01-01T00:00:00Z", "exclusive": true, "hostname": "box", "pid": 7});
    sealer_of(&site.case).write("locks", lock.to_string().as_bytes());
    assert!(site.run("show repo").answered().contains("stale lock"));
    let ids = site.snapshots();
    let (one, other) = (&ids[0], &ids[1]);
    for line in [
        "show @ --json".to_owned(),
        format!("show @ {one} --json"),
        "check @ --schedule --now 2030-01-01 --json".into(),
        format!("reclaim @ {one} {other} --json"),
        "space @ --json".into(),
        "plan @ --keep-last 1 --json".into(),
        format!("ls @ {one}"),
        format!("diff @ {one} {other}"),
        format!("files @ {one} {other} --json"),
        format!("files @ {one} {other} --lost --json"),
        "history @ /srv --json".into(),
        "find @ '*' --json".into(),
    ] {
        let [local, remote] = ["repo", SFTP].map(|source| site.run(&line.replace('@', source)));
        assert!(
            local.status != Some(2) && !local.stdout.is_empty(),
            "{local:?}"
        );
        assert_eq!((remote.status, remote.stdout), (local.status, local.stdout));
    }
}

#[test]
fn only_the_snapshots_that_lack_something_are_walked_and_the_cache_revives_nothing() {
    let Some(site) = Site::of("v2-nightly") else {
        return;
    };
    site.agrees();
    let old = site.snapshots();
    site.restic("backup password");
    let new = site.snapshots().into_iter().find(|id| !old.contains(id));
    site.take_calls();
    site.agrees();
    let walk = format!("stats --mode raw-data {}\n", new.unwrap());
    assert!(
        site.read("calls").ends_with(&walk),
        "{}",
        site.read("calls")
    );

    site.sh(&format!("rm repo/snapshots/{}", old[0]));
    site.agrees();
    site.sh("rm -r .cache/restic/*/data/*");
    site.agrees();
    site.sh("rm -r .cache/restic/*/index/*");
    site.agrees();
}

#[test]
fn packs_in_no_index_leave_only_the_unused_bytes_unknown() {
    let Some(site) = Site::of("interrupted-prune") else {
        return;
    };
    let mut expected = site.run("list repo --json").json();
    assert!(expected["summary"]["unused_bytes"].is_u64());
    expected["summary"]["unused_bytes"] = Value::Null;
    let remote = site.run(&format!("list {SFTP} --json"));
    assert_eq!((remote.status, remote.json()), (Some(0), expected));
    let mut indexed = site.packs("data");
    indexed.extend(site.packs("tree"));
    let strays = site.restic("list packs").lines().count() - indexed.len();
    assert!(
        remote
            .stderr
            .contains(&format!("{strays} packs in no index"))
    );
}

#[test]
fn the_environment_names_a_remote_or_a_local_repository() {
    let Some(site) = Site::of("v2-nightly") else {
        return;
    };
    let local = site.run("list repo --json");
    site.sh(&format!("echo {SFTP} > address; echo ' local:repo' > path"));
    for (line, is_remote) in [
        (&*format!("RESTIC_REPOSITORY={SFTP} $0 list restic:"), true),
        ("RESTIC_REPOSITORY_FILE=address $0 list restic:", true),
        ("RESTIC_REPOSITORY=repo $0 list restic:", false),
        ("RESTIC_REPOSITORY_FILE=path $0 list restic:", false),
        ("RESTIC_REPOSITORY=other $0 list local:repo", false),
        ("ln -s repo sftp:here; $0 list sftp:here", false),
    ] {
        let ran = site.shell(&format!("{line} --json"));
        assert_eq!(ran.answered(), local.stdout, "{line}");
        assert_eq!(!site.take_calls().is_empty(), is_remote, "{line}");
    }
    for (line, words) in [
        ("$0 list restic:", "neither RESTIC_REPOSITORY"),
        ("$0 list restic:repo", "nothing may follow"),
        (
            "RESTIC_REPOSITORY=a RESTIC_REPOSITORY_FILE=b $0 list restic:",
            "exclude each other",
        ),
        (
            "RESTIC_REPOSITORY_FILE=absent $0 list restic:",
            "absent: No such file",
        ),
    ] {
        site.shell(line).refused(words);
    }
}

#[test]
fn the_cache_is_the_one_that_restic_itself_uses() {
    let Some(site) = Site::of("v2-nightly") else {
        return;
    };
    for variables in ["", "XDG_CACHE_HOME=$PWD/shared", "RESTIC_CACHE_DIR=own"] {
        site.shell(&format!(
            "export {variables} PATH; restic --no-lock --repo {SFTP} stats --mode raw-data; rm calls; $0 list {SFTP}"
        ))
        .answered();
        assert!(!site.take_calls().contains(&"stats".into()), "{variables}");
    }
}

#[test]
fn no_password_is_shown_or_is_an_argument() {
    let Some(site) = Site::of("v2-nightly") else {
        return;
    };
    let server = site.serve();
    let address = &server.address;
    let denied = address.replace(URL_PASSWORD, &format!("x{URL_PASSWORD}"));
    let mut shown = String::new();
    for (line, status) in [
        (format!("$0 {address}"), 0),
        (format!("$0 metrics {address}"), 0),
        (format!("$0 check {address} --max-age 1h --json"), 1),
        (format!("$0 plan {address} --keep-last 1 --commands"), 0),
        (
            format!("RESTIC_REPOSITORY={address}absent $0 list restic:"),
            2,
        ),
        (format!("$0 list {denied}"), 2),
        // restic quotes what it takes for a port.
        (
            format!("$0 list rest:http://127.0.0.1:{URL_PASSWORD}/x@127.0.0.1/"),
            2,
        ),
        (
            format!("$0 list rclone::local,pass={URL_PASSWORD}:absent"),
            2,
        ),
        (
            format!("$0 list {SFTP} --restic-command 'KEY={URL_PASSWORD} restic'"),
            2,
        ),
    ] {
        let ran = site.shell(&line);
        assert_eq!(ran.status, Some(status), "{ran:?}");
        shown += &(ran.stdout + &ran.stderr);
    }
    assert!(shown.contains("me:***@127.0.0.1") && shown.contains("Set RESTIC_REPOSITORY"));
    shown += &site.read("calls");
    for secret in [URL_PASSWORD, site.read("password").trim()] {
        assert!(!shown.contains(secret), "{shown}");
    }
}

#[test]
fn a_password_command_runs_once_and_a_wrong_password_is_refused() {
    let Some(site) = Site::of("v2-nightly") else {
        return;
    };
    site.shell(&format!(
        "unset RESTIC_PASSWORD_FILE; RESTIC_PASSWORD_COMMAND='sh -c \"echo >> asked; cat password\"' $0 list {SFTP}"
    ))
    .answered();
    assert_eq!(site.read("asked"), "\n");
    site.shell(&format!("echo nonsense > password; $0 list {SFTP}"))
        .refused("wrong password");
}

#[test]
fn the_commands_of_a_plan_remove_just_the_plan() {
    let Some(site) = Site::of("v2-nightly") else {
        return;
    };
    site.sh(&format!("echo {RCLONE} > address"));
    for (start, count) in [
        (format!("$0 plan {RCLONE}"), 5),
        (
            "export RESTIC_REPOSITORY_FILE=address; $0 plan restic:".into(),
            3,
        ),
    ] {
        let mut expected = site.snapshots();
        let plan = site
            .run(&format!("plan repo --keep-last {count} --json"))
            .json();
        expected.retain(|id| !texts(&plan["remove"]).contains(&&**id));
        site.shell(&format!(
            "{start} --keep-last {count} --commands > script && sh -e script"
        ))
        .answered();
        assert_eq!((site.snapshots(), expected.len()), (expected, count));
    }
}

#[test]
fn a_call_that_fails_is_a_refusal_and_never_an_empty_repository() {
    let Some(site) = Site::of("v2-nightly") else {
        return;
    };
    for (call, action, words) in [
        (
            "list snapshots",
            "printf 'no \\033[2Jroute\\n' >&2; exit 1",
            r"no \x1b[2Jroute",
        ),
        ("list packs", "exit 3", "exit status: 3"),
        ("list index", "echo Welcome", "no id: Welcome"),
        (
            "cat config",
            "echo '{\"version\":2,\"id\":\"..\"}'; exit",
            "cat config",
        ),
        (
            "stats",
            "echo the line is down >&2; exit 1",
            "the line is down",
        ),
    ] {
        site.before(call, action);
        site.run(&format!("check {SFTP}")).refused(words);
    }
    site.before("never", ":");
    site.run(&format!(
        "check {SFTP} --restic-command 'restic --no-cache'"
    ))
    .refused("in its cache");
    site.shell(&format!("RESTIC_CACHE_DIR=password/cache $0 check {SFTP}"))
        .refused("in its cache");
    site.shell(&format!("PATH=/nonexistent $0 list {SFTP}"))
        .refused("needs restic");
}

#[test]
fn a_prune_or_a_cleared_cache_during_the_load_starts_it_again() {
    let Some(site) = Site::of("v2-nightly") else {
        return;
    };
    let prune =
        "$REAL --quiet --no-cache --repo repo forget --keep-last 3 --prune --max-unused 0 >&2";
    let clear = "$REAL \"$@\"; rm -r .cache/restic/*/*/*; exit";
    for action in [prune, clear] {
        site.sh("rm -rf .cache once");
        site.before(
            "stats",
            &format!("if mkdir once 2>/dev/null; then {action}; fi"),
        );
        let listed = site.agrees();
        assert!(site.dir().join("once").exists());
        assert!(action == clear || !site.read("calls").contains("cat snapshot"));
        assert_eq!(listed["summary"]["snapshots"], json!(3));
        assert!(items(&listed["problems"]).is_empty());
    }
}
