//! The best earlier survivor for each next one, in linear time.
//!
//! Going along the row, each earlier survivor is an option with a value. A group that has just ended
//! adds its bytes to all options before its start. So an option that is no better than an earlier one
//! can never overtake it. Only the rising ones are kept, each as the rise to the next.

#[derive(Clone, Copy)]
struct Link {
    /// Its own number while it is kept; else an earlier one, as in a union-find.
    stand_in: u32,
    next: u32,
    rise: i128,
}

#[derive(Default)]
pub(super) struct Sweep {
    links: Vec<Link>,
    /// The last option that is kept, which is the best, and its value.
    best: (u32, i128),
}

impl Sweep {
    /// Starts again with option 0.
    pub(super) fn restart(&mut self, value: i128) {
        self.links.clear();
        self.links.push(Link {
            stand_in: 0,
            next: 0,
            rise: 0,
        });
        self.best = (0, value);
    }

    /// Adds the option with the next number.
    #[inline]
    pub(super) fn offer(&mut self, value: i128) {
        let number = self.links.len() as u32;
        let (last, top) = self.best;
        if value > top {
            self.links[last as usize].next = number;
            self.links[last as usize].rise = value - top;
            self.best = (number, value);
        }
        self.links.push(Link {
            stand_in: self.best.0,
            next: 0,
            rise: 0,
        });
    }

    /// Adds to all options up to this one.
    #[inline]
    pub(super) fn add_up_to(&mut self, option: usize, bytes: i128) {
        if option >= self.best.0 as usize {
            self.best.1 += bytes;
            return;
        }
        let kept = self.kept_at_or_before(option);
        let mut rise = self.links[kept].rise - bytes;
        while rise <= 0 {
            let overtaken = self.links[kept].next;
            self.links[overtaken as usize].stand_in = kept as u32;
            if overtaken == self.best.0 {
                self.best = (kept as u32, self.best.1 - rise);
                return;
            }
            rise += self.links[overtaken as usize].rise;
            self.links[kept].next = self.links[overtaken as usize].next;
        }
        self.links[kept].rise = rise;
    }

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

    pub(super) fn best(&self) -> (usize, i128) {
        (self.best.0 as usize, self.best.1)
    }
}
