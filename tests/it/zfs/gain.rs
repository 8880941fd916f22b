//! What the pool gains, where a listing shows that it is not what the dataset frees.

use crate::support::pipe;

/// `mon` and `tue` hold 8 MiB together, and the volume still has the 2 MiB that `wed` wrote.
fn listing(more_rows: &str) -> String {
    const MIB: u64 = 1 << 20;
    let mut text = String::new();
    for (name, used, referenced, written) in [
        ("t/a", 10, 2, 0),
        ("t/a@mon", 0, 8, 8),
        ("t/a@tue", 0, 8, 0),
        ("t/a@wed", 0, 2, 2),
    ] {
        for (property, mib) in [
            ("used", used),
            ("referenced", referenced),
            ("written", written),
        ] {
            text += &format!("{name}\t{property}\t{}\t-\n", mib * MIB);
        }
    }
    text + "t/a\tusedbysnapshots\t8388608\t-\n" + &more_rows.replace(' ', "\t")
}

#[test]
fn each_cause_is_named_and_the_figure_stays_that_of_the_dataset() {
    for (rows, cause) in [
        ("t/a dedup sha256,verify local\n", "with dedup"),
        ("t dedupratio 1.07 -\n", "with dedup"),
        ("t bcloneused 4096 -\n", "block cloning"),
        ("t checkpoint 0 -\n", "a checkpoint"),
        ("t/a reservation 3145728 local\n", "a reservation"),
        (
            "t used 20971520 -\nt reservation 13631488 local\n",
            "a reservation",
        ),
    ] {
        let plan = pipe(listing(rows), &["plan", "-", "--keep-last", "1"]).stdout;
        assert!(plan.contains("frees 8.0 MiB (8388608 bytes)."), "{plan}");
        assert!(plan.contains(cause), "{plan}");
        let script = pipe(listing(rows), &["reclaim", "-", "mon..tue", "--commands"]).stdout;
        assert!(script.contains(cause), "{script}");
        let space = pipe(listing(rows), &["space", "-", "--json"]).json();
        assert_eq!(space["bytes"], 8 << 20);
        assert!(space["notes"].to_string().contains(cause), "{space}");
    }
}

#[test]
fn settings_that_change_nothing_leave_the_figure_exact() {
    let rows = "t/a dedup off default\nt dedupratio 1.00 -\nt bcloneused 0 -\nt checkpoint - -\n\
        t/a reservation 2097152 local\nt/a refreservation none default\nt/ab dedup on local\n";
    let plan = pipe(listing(rows), &["plan", "-", "--keep-last", "1"]).stdout;
    assert!(plan.contains("frees exactly 8.0 MiB"), "{plan}");
    assert!(!plan.contains("the pool"), "{plan}");
}

#[test]
fn a_refreservation_gives_room_back_only_with_the_newest_snapshot() {
    let note_for = |rows: &str, ids: &str| {
        let answer = pipe(listing(rows), &["reclaim", "-", ids]).stdout;
        let note = answer
            .lines()
            .find(|line| line.contains("refreservation"))?;
        Some(note.split_once("gains ")?.1.to_owned())
    };
    let thick = "t/a usedbyrefreservation 5242880 -\n";
    assert_eq!(note_for(thick, "mon..wed").unwrap(), "a further 2.0 MiB.");
    assert_eq!(note_for(thick, "mon..tue"), None);
    let nearly_used_up = "t/a usedbyrefreservation 1048576 -\n";
    assert_eq!(
        note_for(nearly_used_up, "wed").unwrap(),
        "a further 1.0 MiB."
    );
    let only_the_setting = "t/a refreservation 5242880 local\n";
    assert_eq!(
        note_for(only_the_setting, "wed").unwrap(),
        "up to a further 2.0 MiB."
    );
    // In a zvol, the rest of `used` can be nothing else.
    let implied = "t/a type volume -\nt/a used 11534336 -\n";
    assert_eq!(note_for(implied, "wed").unwrap(), "a further 1.0 MiB.");
}

#[test]
fn a_busy_dataset_is_not_said_to_lack_rows() {
    let answer = |rows: &str| pipe(listing(rows), &["reclaim", "-", "mon..tue"]).stdout;
    let busy = answer("t/a written 4096 -\n");
    assert!(
        busy.contains("the dataset is busy") && !busy.contains("missing"),
        "{busy}"
    );
    let idle = answer("t/a usedbysnapshots 9000000 -\n");
    assert!(idle.contains("rows are missing"), "{idle}");
}
