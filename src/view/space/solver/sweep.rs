//! The inner step of the solver's dynamic programs: a running maximum under additions to a prefix.
//!
//! Going along the row, each snapshot so far is an *option* for the latest survivor. Its value is the
//! best total under that choice. A group that has just ended is freed under all options before its
//! start, so its bytes are added to a prefix of the options. An option that is no better than an
//! earlier one can therefore never overtake it, and is dropped. The others form a rising staircase, of
//! which only the rises are stored, so that an addition changes one number. A union-find leads from
//! any option to the last kept one at or before it. A whole sweep takes nearly linear time.
//!
//! Options 0 to 3 with the values 0, 5, 3 and 9 leave the staircase 0, 1, 3, with rises of 5 and 4.
//! Adding 6 up to option 1 turns the second rise into -2. So option 3 is dropped, and option 1 is the
//! best, with 11.

/// An option's place in the staircase.
#[derive(Clone, Copy)]
struct Link {
    /// Its parent in the union-find: its own number while it is kept, and else an earlier one.
    stand_in: u32,
    /// The next option that is kept.
    next: u32,
    /// How much greater the value of `next` is.
    rise: i128,
}

/// The top of the staircase. Of options with equal values, it is the earliest.
#[derive(Clone, Copy, Default)]
pub(super) struct Best {
    pub(super) option: u32,
    pub(super) value: i128,
}

#[derive(Default)]
pub(super) struct Sweep {
    /// By option.
    links: Vec<Link>,
    best: Best,
}

impl Sweep {
    /// Forgets all options, and starts again with option 0 at this value.
    pub(super) fn restart(&mut self, value: i128) {
        self.links.clear();
        self.links.push(Link {
            stand_in: 0,
            next: 0,
            rise: 0,
        });
        self.best = Best { option: 0, value };
    }

    /// Adds an option with this value. It gets the next number.
    #[inline]
    pub(super) fn offer(&mut self, value: i128) {
        let number = self.links.len() as u32;
        if value > self.best.value {
            let top = &mut self.links[self.best.option as usize];
            top.next = number;
            top.rise = value - self.best.value;
            self.best = Best {
                option: number,
                value,
            };
        }
        self.links.push(Link {
            stand_in: self.best.option,
            next: 0,
            rise: 0,
        });
    }

    /// Adds `bytes` to the values of all options up to and including `option`.
    #[inline]
    pub(super) fn add_up_to(&mut self, option: usize, bytes: i128) {
        if option >= self.best.option as usize {
            self.best.value += bytes;
            return;
        }
        let kept = self.kept_at_or_before(option);
        let mut rise = self.links[kept].rise - bytes;
        while rise <= 0 {
            let overtaken = self.links[kept].next;
            self.links[overtaken as usize].stand_in = kept as u32;
            if overtaken == self.best.option {
                self.best = Best {
                    option: kept as u32,
                    value: self.best.value - rise,
                };
                return;
            }
            rise += self.links[overtaken as usize].rise;
            self.links[kept].next = self.links[overtaken as usize].next;
        }
        self.links[kept].rise = rise;
    }

    /// The find of the union-find, with path splitting.
    fn kept_at_or_before(&mut self, mut option: usize) -> usize {
        loop {
            let stand_in = self.links[option].stand_in as usize;
            if stand_in == option {
                return option;
            }
            self.links[option].stand_in = self.links[stand_in].stand_in;
            option = stand_in;
        }
    }

    pub(super) fn best(&self) -> Best {
        self.best
    }
}
