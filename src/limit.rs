//! Limits, which keep hostile input from taking all memory or all day.

use std::cell::Cell;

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
