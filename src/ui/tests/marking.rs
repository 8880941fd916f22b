//! Marks, and what they would free.

use insta::assert_snapshot;

use super::*;

#[test]
fn a_run_shows_what_it_frees_beside_the_sum_of_its_parts() {
    let mut journey = Journey::open("demo:pointers");
    journey
        .press("/")
        .type_in("105")
        .press("Enter Space")
        .shows("1 marked, frees")
        .press("j j v")
        .shows("3 marked, frees 2.");
    assert_snapshot!(journey.screen());
    journey
        .load()
        .shows("3 marked")
        .press("Space")
        .shows("2 marked")
        .press("u")
        .hides("marked");
}

#[test]
fn v_twice_marks_a_run_and_a_fold_keeps_its_sign() {
    let mut journey = Journey::open("demo:pointers");
    journey
        .press("G v")
        .shows("A run starts here")
        .press("k k v")
        .shows("3 marked");
    journey
        .press("h")
        .selects("▸◆■ origin")
        .press("Space")
        .shows("Only snapshots");
}

#[test]
fn a_ghost_is_dim_and_the_inspector_names_its_heirs() {
    let mut journey = Journey::open("demo:pointers");
    assert!(
        journey
            .cells(|cell| cell.modifier.contains(Modifier::DIM))
            .contains("◌ ghost:")
    );
    journey
        .press("/")
        .type_in("ghost")
        .press("Enter x")
        .shows("none: a ghost")
        .shows("heirs: 202, 203");
}

#[test]
fn a_source_without_sharing_says_so() {
    Journey::open(EXAMPLE)
        .press("j Space")
        .shows("1 marked, no sharing data")
        .shows("this format cannot tell");
}
