//! Finding the spaces and tabs in a row. Cells differ in length from row to row, so a loop over
//! their bytes ends where the processor does not expect it. A mask of the whole row needs no loop.
//!
//! For `ab  c`, the mask is `0 0 1 1 0 1 1 ...` from its lowest bit up, since all after the end
//! counts as space. Shifted down by a position, its trailing zeros are the way to the next space.

/// How many bytes the mask covers. The rest of a longer row is searched byte by byte.
const COVERED: usize = 128;
const EACH_BYTE: u64 = u64::MAX / 0xff;
/// All bits but the top one of each byte.
const LOW_BITS: u64 = EACH_BYTE * 0x7f;

/// Where the spaces and tabs of one row are.
pub(super) struct Gaps<'a> {
    row: &'a [u8],
    /// A bit for each space or tab.
    mask: u128,
}

fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t')
}

/// A bit for each of eight bytes that is a space or a tab.
fn spaces_in(eight: [u8; 8]) -> u8 {
    let word = u64::from_le_bytes(eight);
    let is_neither = differs_from(word, b' ') & differs_from(word, b'\t');
    let top_bits = !(is_neither | LOW_BITS);
    // The product gathers the eight bits in its highest byte.
    ((top_bits >> 7).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8
}

/// Sets the top bit of each byte of `word` that is not `byte`. The other bits mean nothing.
fn differs_from(word: u64, byte: u8) -> u64 {
    let difference = word ^ (EACH_BYTE * u64::from(byte));
    ((difference & LOW_BITS) + LOW_BITS) | difference
}

impl<'a> Gaps<'a> {
    /// Makes the mask for a row.
    pub(super) fn of(row: &'a [u8]) -> Self {
        let mut start = [b' '; COVERED];
        let len = row.len().min(COVERED);
        start[..len].copy_from_slice(&row[..len]);
        let (words, _) = start.as_chunks();
        Self {
            row,
            mask: u128::from_le_bytes(std::array::from_fn(|word| spaces_in(words[word]))),
        }
    }

    /// The first space or tab from `at` on, or else the end.
    pub(super) fn next_space(&self, at: usize) -> usize {
        self.next(self.mask, at, true)
    }

    /// The first other byte from `at` on, or else the end.
    pub(super) fn next_word(&self, at: usize) -> usize {
        self.next(!self.mask, at, false)
    }

    fn next(&self, mask: u128, at: usize, wants_space: bool) -> usize {
        match mask.unbounded_shr(at.min(COVERED) as u32) {
            0 => {
                let mut rest = at.max(COVERED)..self.row.len();
                rest.find(|&at| is_space(self.row[at]) == wants_space)
                    .unwrap_or(self.row.len())
            }
            ahead => at + ahead.trailing_zeros() as usize,
        }
    }
}

#[test]
fn the_mask_finds_what_a_loop_does() {
    let mut rng = fastrand::Rng::with_seed(0);
    for len in 0..300 {
        let row =
            Vec::from_iter((0..len).map(|_| *rng.choice(b"    \t\0aaaaa!\x89\xa0\xff").unwrap()));
        let gaps = Gaps::of(&row);
        for at in 0..=len {
            let next = |wanted| {
                (at..len)
                    .find(|&at| is_space(row[at]) == wanted)
                    .unwrap_or(len)
            };
            assert_eq!(
                [gaps.next_space(at), gaps.next_word(at)],
                [next(true), next(false)]
            );
        }
    }
}
