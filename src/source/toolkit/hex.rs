//! Hashes that are written in hex digits.

/// By byte: the value of a lower-case hex digit, or 0xff.
const DIGITS: [u8; 256] = {
    let mut table = [0xff; 256];
    let mut value = 0;
    while value < 16 {
        table[b"0123456789abcdef"[value] as usize] = value as u8;
        value += 1;
    }
    table
};

/// Reads a hash from exactly 64 lower-case digits. A repository has millions, so this does not
/// branch on each digit.
pub(crate) fn sha256_from_hex(text: &[u8]) -> Option<[u8; 32]> {
    let (pairs, _) = <&[u8; 64]>::try_from(text).ok()?.as_chunks::<2>();
    let mut bytes = [0; 32];
    let mut all_bits = 0;
    for (byte, pair) in bytes.iter_mut().zip(pairs) {
        let [high, low] = pair.map(|digit| DIGITS[usize::from(digit)]);
        all_bits |= high | low;
        *byte = high << 4 | low;
    }
    if all_bits < 16 { Some(bytes) } else { None }
}
