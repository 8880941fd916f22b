//! Exact figures from `written@`, in the commands and in the explorer.

use serde_json::json;

use super::table::Table;
use crate::support::tools::sh;
use crate::terminal::shell_in;

/// `mon` to `wed` hold 300 KiB, and `tue` and `wed` 200 KiB. The volume has 400 KiB from `tue`. By the
/// listing alone, `tue` and `wed` may free anything from nothing to 500 KiB.
fn table() -> Table {
    Table::new(
        "t/a@mon used=0 referenced=716800 written=716800
         t/a@tue used=0 referenced=1331200 written=614400 written@mon=614400
         t/a@wed used=0 referenced=1331200 written=0 written@mon=614400 written@tue=0
         t/a@thu used=0 referenced=819200 written=0 written@mon=409600 written@tue=0 written@wed=0
         t/a used=1331200 referenced=819200 written=0 usedbysnapshots=512000 written@mon=409600 written@tue=0 written@wed=0 written@thu=0",
    )
}

#[test]
fn every_command_has_the_exact_figure_and_only_reads() {
    let table = table();
    for command in ["list", "check", "metrics"] {
        table.run(&[command, "zfs:"]);
    }
    assert_eq!(table.calls().lines().count(), 3);

    assert_eq!(
        table.run(&["reclaim", "zfs:", "tue..wed", "--json"]).json()["bytes"],
        204_800
    );
    assert_eq!(
        table.run(&["reclaim", "zfs:", "tue..thu", "--json"]).json()["bytes"],
        204_800
    );
    let script = table.run(&["reclaim", "zfs:", "tue..wed", "--commands"]);
    assert!(
        script.answered().contains("frees 200 KiB (204800 bytes)."),
        "{script:?}"
    );
    let plan = table
        .run(&["plan", "zfs:", "--free", "201K", "--json"])
        .json();
    assert_eq!(plan["remove"], json!(["t/a@mon", "t/a@tue", "t/a@wed"]));
    assert_eq!(
        [&plan["bytes"], &plan["optimal"]],
        [&json!(512_000), &json!(true)]
    );
    let space = table.run(&["space", "zfs:", "--json"]).json();
    let runs = &space["volumes"][0]["runs"];
    assert_eq!([&runs[0]["joint"], &runs[1]["joint"]], [307_200, 204_800]);
    assert_eq!(runs[1]["estimated"], false);

    for call in table.calls().lines() {
        assert!(
            call.starts_with("C|get|") || call.starts_with("C|list|"),
            "{call}"
        );
    }
}

#[test]
fn a_failure_leaves_the_bounds_and_is_named() {
    let table = table();
    sh(table.path(), "touch broken");
    let reclaim = table.run(&["reclaim", "zfs:", "tue..wed"]);
    assert!(reclaim.answered().contains("0 B to 500 KiB"), "{reclaim:?}");
    assert!(reclaim.stdout.contains("zfs said: cannot open: I/O error"));
    let space = table.run(&["space", "zfs:"]);
    assert!(
        space.answered().contains("~500 KiB") && space.stdout.contains("I/O error"),
        "{space:?}"
    );
}

#[test]
fn a_plan_says_exactly_only_if_the_pool_is_known_to_gain_that() {
    let table = table();
    let plan = || table.run(&["plan", "zfs:", "--keep-last", "1"]).stdout;
    assert!(plan().contains("frees exactly 500 KiB"));
    for (script, cause) in [
        (
            "printf 't\\tbcloneused\\t8192\\t-\\n' >pool",
            "block cloning",
        ),
        ("printf 't\\tcheckpoint\\t8192\\t-\\n' >pool", "checkpoint"),
        (
            "printf 't\\treservation\\t9000000\\t-\\n' >>facts",
            "reservation",
        ),
        ("rm zpool", "did not tell the pool's settings"),
    ] {
        sh(table.path(), script);
        let plan = plan();
        assert!(
            plan.contains("frees 500 KiB") && plan.contains(cause),
            "{plan}"
        );
    }
}

#[test]
fn the_explorer_shows_bounds_until_the_answer_is_there() {
    let table = table();
    sh(table.path(), "touch gate");
    let mut pty = shell_in(table.path(), "PATH=$PWD $0 zfs:");
    pty.wait_for("daily:").send("/tue\r").send(" k ");
    pty.wait_for("2 marked, frees 0 B to 500 KiB")
        .wait_for("asking the source");
    pty.send("4")
        .wait_for("asking for exact figures")
        .wait_for("~500 KiB");
    sh(table.path(), "rm gate");
    pty.wait_for(" 300 KiB ").wait_until(|pty| {
        let screen = pty.screen().contents();
        screen.contains("2 marked, frees 200 KiB ")
            && !screen.contains("B to")
            && !screen.contains("asking")
    });
}

#[test]
fn unmarking_or_quitting_ends_the_question() {
    for key in ["u", "q"] {
        let table = table();
        sh(table.path(), "touch gate");
        let mut pty = shell_in(table.path(), "PATH=$PWD $0 zfs:; read line");
        pty.wait_for("daily:")
            .send("/tue\r")
            .send(" k ")
            .wait_for("2 marked");
        sh(table.path(), "until [ -s waiting ]; do sleep 0.05; done");
        pty.send(key);
        sh(table.path(), "until [ -s gone ]; do sleep 0.05; done");
    }
}
