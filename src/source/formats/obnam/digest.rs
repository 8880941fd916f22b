//! A hash that does not collide, of anything that can be hashed.

use std::hash::{Hash, Hasher};

use sha2::{Digest as _, Sha256};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Digest([u8; 32]);

impl Digest {
    pub(super) fn of(value: impl Hash) -> Self {
        let mut digester = Digester(Sha256::new());
        value.hash(&mut digester);
        Self(digester.0.finalize().into())
    }
}

struct Digester(Sha256);

impl Hasher for Digester {
    fn write(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    /// `Hash` implementations only write.
    fn finish(&self) -> u64 {
        0
    }
}
