//! Limits, which keep hostile input from taking all memory or all day.

mod memory;

use std::cell::Cell;

pub(crate) use memory::has_room;

/// The most that snaptree accepts of something.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("over snaptree's limit of {most} {what}")]
pub(crate) struct Limit {
    pub(crate) most: u64,
    pub(crate) what: &'static str,
}

impl Limit {
    pub(crate) const fn new(most: u64, what: &'static str) -> Self {
        Self { most, what }
    }

    pub(crate) fn check(self, count: impl TryInto<u64>) -> Result<(), Self> {
        if count.try_into().is_ok_and(|count| count <= self.most) {
            Ok(())
        } else {
            Err(self)
        }
    }
}

/// Refuses to go on with `count` things if the process may not take `bytes_each` more for each.
/// Under a `ulimit` or in a container, a later allocation would end the program on the spot.
pub(crate) fn check_room(count: usize, bytes_each: usize) -> Result<(), Limit> {
    const EVERY: usize = 1 << 16;
    if count.is_multiple_of(EVERY) && !has_room(count.saturating_mul(bytes_each)) {
        return Err(Limit::new(
            count as u64 - 1,
            "objects in the memory that it may use",
        ));
    }
    Ok(())
}

/// A limit on a running total.
pub(crate) struct Budget {
    limit: Limit,
    spent: Cell<u64>,
}

impl Budget {
    pub(crate) fn new(limit: Limit) -> Self {
        Self {
            limit,
            spent: Cell::new(0),
        }
    }

    pub(crate) fn spend(&self, amount: impl TryInto<u64>) -> Result<(), Limit> {
        self.spent.set(
            self.spent
                .get()
                .saturating_add(amount.try_into().unwrap_or(u64::MAX)),
        );
        self.limit.check(self.spent.get())
    }

    /// Raises the limit, as more input justifies more work.
    pub(crate) fn grant(&mut self, amount: u64) {
        self.limit.most = self.limit.most.saturating_add(amount);
    }
}

#[test]
fn room_that_no_system_has_is_refused() {
    assert!(check_room(1 << 16, 1).is_ok());
    assert_eq!(
        check_room(1 << 16, usize::MAX >> 17)
            .unwrap_err()
            .to_string(),
        "over snaptree's limit of 65535 objects in the memory that it may use"
    );
}
