//! A list that tells in constant time which of two items comes first.
//!
//! Every item has a number that rises along the list. An insertion takes the middle of a gap, and
//! where there is none it first spreads out some followers: Dietz and Sleator's simple method,
//! which costs a logarithmic number of steps on average.

/// A place in the list. Place 0 is its fixed start.
pub(super) type Place = usize;

#[derive(Clone, Copy, Default)]
struct Item {
    number: u64,
    previous: Place,
    next: Place,
}

/// The list is a ring, and numbers wrap around with it.
pub(super) struct Order(Vec<Item>);

impl Default for Order {
    fn default() -> Self {
        Self(vec![Item::default()])
    }
}

impl Order {
    /// A number that rises along the list. It is only valid until the next insertion.
    pub(super) fn rank(&self, place: Place) -> u64 {
        self.0[place].number.wrapping_sub(self.0[0].number)
    }

    pub(super) fn last(&self) -> Place {
        self.0[0].previous
    }

    /// How far the numbers rise from one place to another; once around the ring for the same.
    fn room(&self, from: Place, to: Place) -> u64 {
        if from == to {
            u64::MAX
        } else {
            self.0[to].number.wrapping_sub(self.0[from].number)
        }
    }

    /// Puts `new`, which is not in the list, directly after `at`.
    pub(super) fn insert_after(&mut self, at: Place, new: Place) {
        // Find the nearest follower that is far enough away, and spread out the items before it.
        let mut end = self.0[at].next;
        let mut count = 1;
        while self.room(at, end) <= count * count {
            end = self.0[end].next;
            count += 1;
        }
        let step = self.room(at, end) / count;
        let mut place = self.0[at].next;
        for nth in 1..count {
            self.0[place].number = self.0[at].number.wrapping_add(nth * step);
            place = self.0[place].next;
        }
        let next = self.0[at].next;
        let number = self.0[at].number.wrapping_add(self.room(at, next) / 2);
        self.0.resize(self.0.len().max(new + 1), Item::default());
        self.0[new] = Item {
            number,
            previous: at,
            next,
        };
        self.0[at].next = new;
        self.0[next].previous = new;
    }

    pub(super) fn remove(&mut self, place: Place) {
        let Item { previous, next, .. } = self.0[place];
        self.0[previous].next = next;
        self.0[next].previous = previous;
    }
}

#[test]
fn ranks_rise_however_crowded_the_insertions() {
    let mut rng = fastrand::Rng::with_seed(1);
    let (mut order, mut list) = (Order::default(), vec![0]);
    for new in 1..3000 {
        let at = [0, list.len() - 1, list.len() / 2, rng.usize(..list.len())][new / 750];
        order.insert_after(list[at], new);
        list.insert(at + 1, new);
        assert!(
            list.is_sorted_by(|a, b| order.rank(*a) < order.rank(*b)),
            "after {new}"
        );
    }
}
