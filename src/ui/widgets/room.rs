//! Sharing out the width of a row: the parts ask for their cells in order of importance.

/// The cells of a row that no part has taken yet.
pub(crate) struct Room(usize);

impl Room {
    pub(crate) fn new(cells: usize) -> Self {
        Self(cells)
    }

    /// Takes all of `cells` or none of them, and returns whether they were there.
    pub(crate) fn take(&mut self, cells: usize) -> bool {
        let fits = cells <= self.0;
        if fits {
            self.0 -= cells;
        }
        fits
    }

    /// Brings `width` as near to `wanted` as the room allows. It never makes it smaller.
    pub(crate) fn widen(&mut self, width: &mut usize, wanted: usize) {
        let cells = wanted.saturating_sub(*width).min(self.0);
        self.0 -= cells;
        *width += cells;
    }
}

#[test]
fn a_part_that_does_not_fit_leaves_the_room_to_the_next() {
    let mut room = Room::new(10);
    assert!(room.take(4));
    assert!(!room.take(7));
    let mut width = 3;
    room.widen(&mut width, 2);
    assert_eq!(width, 3);
    room.widen(&mut width, 5);
    assert_eq!(width, 5);
    room.widen(&mut width, 100);
    assert_eq!(width, 9);
    assert!(!room.take(1));
}
