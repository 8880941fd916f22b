//! Search, filter and sort.

use super::*;

#[test]
fn a_search_unfolds_to_its_hit_and_wraps_around() {
    let mut journey = Journey::open("demo:");
    journey
        .press("/")
        .type_in("2024-02-1")
        .shows("1 of 32")
        .type_in("4")
        .shows("1 of 3")
        .selects("2024-02-14");
    journey
        .press("Enter n")
        .shows("/2024-02-14  2 of 3")
        .press("n n")
        .shows("1 of 3")
        .press("N")
        .shows("3 of 3");
}

#[test]
fn a_whole_id_wins_over_earlier_hits() {
    Journey::open("demo:")
        .press("/")
        .type_in("30")
        .shows("Snapshot 30 ");
}

#[test]
fn escape_undoes_a_search_and_q_is_a_letter_in_it() {
    let mut journey = Journey::open("demo:");
    let before = journey.press("j").screen();
    journey
        .press("/")
        .type_in("2024-02-14")
        .type_in("q")
        .shows("no match");
    assert_eq!(journey.press("Esc").screen(), before);
    assert!(journey.effects.is_empty());
    assert!(matches!(
        journey.press("/ Ctrl-c").effects[..],
        [Effect::Quit]
    ));
}

#[test]
fn a_filter_shows_its_ratio_beside_the_whole_one() {
    let mut journey = Journey::open(EXAMPLE);
    journey
        .press("f")
        .type_in("fill>50% kind=snapshot")
        .shows("2 of 4 objects")
        .press("Enter");
    journey
        .shows("Chains · filter: fill>50% kind=snapshot")
        .hides("● 13");
    // The tag of 8 stays, and the status bar keeps the whole ratio.
    journey
        .shows("all chains    2 daily  fill 37.50%")
        .shows("filtered      1 daily  fill 90.00%")
        .shows("daily: 2  fill: 37.50%");
    journey
        .press("d")
        .selects("● 8")
        .hides("○ 3")
        .press("p")
        .shows("The filter hides snapshot 3");
    journey
        .press("Esc")
        .selects("● 8")
        .shows("● 13")
        .hides("filtered");
}

#[test]
fn a_mistake_is_underlined_and_keeps_the_prompt_open() {
    let mut journey = Journey::open(EXAMPLE);
    journey
        .press("f")
        .type_in("daily size>1X")
        .press("Enter")
        .shows("filter: daily size>1X")
        .shows("expected a size");
    assert!(
        journey
            .cells(|cell| cell.modifier.contains(Modifier::UNDERLINED))
            .ends_with("Chains1X")
    );
    journey
        .press("F1")
        .shows("Help")
        .press("Esc")
        .shows("filter: daily size>1X");
    journey.press("Esc").hides("filter:").shows("○ 3");
}

#[test]
fn sorting_keeps_the_selection_on_its_object() {
    let mut journey = Journey::open(EXAMPLE);
    journey
        .press("j s")
        .shows("by time, newest first")
        .selects("● 13")
        .shows(" 1/4 ");
    journey
        .press("s s s")
        .shows("by fill, highest first")
        .selects("● 13")
        .shows(" 4/4 ");
    journey
        .press("S")
        .shows("by fill, lowest first")
        .shows(" 1/4 ");
    journey
        .press("s")
        .hides("first")
        .selects("● 13")
        .shows(" 2/4 ");
}
