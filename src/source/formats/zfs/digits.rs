//! Reading whole numbers eight digits at a time, in one 64-bit word ("SIMD within a register").
//!
//! A listing with exact sizes is mostly numbers of 8 to 16 digits. Their first and last eight
//! bytes are read as two words: `1234567890` becomes `00000012` and `34567890`.

/// Eight times the digit zero.
const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);

/// The number in a text that is all digits.
pub(super) fn integer(text: &str) -> Option<u64> {
    let digits = text.as_bytes();
    if digits.len() <= 16
        && let Some(&first) = digits.first_chunk()
        && let Some(&last) = digits.last_chunk()
    {
        // The two words overlap. The first loses the digits that the last has, and gets zeros in front.
        let overlap_bits = 8 * (16 - digits.len() as u32);
        let leading_zeros = ZEROS & !u64::MAX.unbounded_shl(overlap_bits);
        let high = u64::from_le_bytes(first).unbounded_shl(overlap_bits) | leading_zeros;
        let low = u64::from_le_bytes(last);
        return Some(eight_digits(high)? * 100_000_000 + eight_digits(low)?);
    }
    if text.starts_with('+') {
        return None;
    }
    text.parse().ok()
}

/// The number in eight bytes, of which the lowest is the first digit.
fn eight_digits(bytes: u64) -> Option<u64> {
    let digits = bytes ^ ZEROS;
    // A byte is 0 to 9 if its upper half is zero, and stays so when 6 is added.
    if (digits | digits.wrapping_add(0x0606_0606_0606_0606)) & 0xf0f0_f0f0_f0f0_f0f0 != 0 {
        return None;
    }
    // Each step joins neighbours: 1 2 3 4 5 6 7 8, then 12 34 56 78, then 1234 5678.
    let pairs = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    Some((fours & 0xffff) * 10_000 + (fours >> 32))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_of_every_length_are_read_like_the_standard_library_does() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in (0..2200).map(|round| round % 22) {
            let digits = String::from_iter((0..len).map(|_| rng.digit(10)));
            assert_eq!(integer(&digits), digits.parse().ok(), "{digits}");
        }
        assert_eq!(
            [
                "+1",
                "-1",
                "1234567:",
                "1 ",
                "+12345678",
                "1/3456789",
                "12345678é"
            ]
            .map(integer),
            [None; 7]
        );
    }
}
