//! Every row of the table of views, whichever rows it has.

use super::*;
use crate::ui::views::{HOME, ViewRow};

const SOURCE: &str = "demo:zfs";
const WIDTH: u16 = 140;
const HEIGHT: u16 = 60;

/// The top of the frame that the view's own screen draws.
fn first_row_of(view: &ViewRow) -> String {
    let settings = settings(SOURCE);
    let context = settings.request.context(Default::default());
    let mut session = settings.load(&context).unwrap();
    let mut screen = (view.new)();
    let mut buf = Buffer::empty(ratatui::layout::Rect::new(0, 0, WIDTH, HEIGHT - 2));
    screen.draw(&mut session, buf.area, &mut buf);
    while screen.is_waiting() {
        screen.poll();
    }
    buf.reset();
    screen.draw(&mut session, buf.area, &mut buf);
    let row = &buf.content[..WIDTH.into()];
    row.iter().map(Cell::symbol).collect()
}

impl Journey {
    #[track_caller]
    fn is_on(&mut self, view: &ViewRow) -> &mut Self {
        let underlined = self.cells(|cell| cell.modifier.contains(Modifier::UNDERLINED));
        assert_eq!(underlined, format!("{} {}", view.key.name(), view.title));
        self.shows(&first_row_of(view))
    }
}

#[test]
fn each_view_opens_by_its_key_and_by_its_tab() {
    let mut journey = Journey::sized(SOURCE, WIDTH, HEIGHT);
    journey.is_on(&VIEWS[HOME]).shows("┏ Chains");
    for view in VIEWS.iter().rev() {
        journey.press(&view.key.name()).is_on(view);
    }
    for view in VIEWS.iter().rev() {
        journey.click(&view.tab_label()).settle().is_on(view);
    }
}

#[test]
fn each_view_outlasts_a_reload_and_esc_leads_home() {
    for view in VIEWS {
        let mut journey = Journey::sized(SOURCE, WIDTH, HEIGHT);
        journey.press(&view.key.name()).load().settle().is_on(view);
        journey.press("Esc").is_on(&VIEWS[HOME]);
    }
}

#[test]
fn the_help_lists_each_view_and_gives_way_to_it() {
    let mut journey = Journey::sized(SOURCE, WIDTH, HEIGHT);
    for view in VIEWS {
        let key = view.key.name();
        journey.press("?").shows(&format!("{key:13}{}", view.help));
        journey.press(&key).is_on(view);
    }
}

#[test]
fn every_tab_fits_in_80_columns() {
    let mut journey = Journey::open(SOURCE);
    for view in VIEWS {
        journey.shows(&view.tab_label());
    }
}

#[test]
fn no_key_is_bound_twice() {
    let keys = all_keys();
    for (index, key) in keys.iter().enumerate() {
        assert!(!keys[..index].contains(key), "{key:?}");
    }
}
