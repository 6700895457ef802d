//! The quick way to read the numbers that files are mostly made of.

const POWERS_OF_TEN: [f64; 16] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// Appends the digits at `offset` to `value`, and returns where they end.
#[inline(always)]
pub fn digits(text: &[u8], mut offset: usize, value: &mut u64) -> usize {
    while let Some(digit @ b'0'..=b'9') = text.get(offset) {
        *value = value.wrapping_mul(10).wrapping_add(u64::from(digit - b'0'));
        offset += 1;
    }
    offset
}

/// The number of up to fifteen digits at `offset`, and where it ends. The caller checks that nothing more of it, such
/// as an exponent, comes next. So few digits are an exact integer, and dividing that by a power of ten rounds correctly.
#[inline(always)]
pub fn short(text: &[u8], offset: usize) -> Option<(f64, usize)> {
    let is_negative = text.get(offset) == Some(&b'-');
    let (start, mut value) = (offset + usize::from(is_negative), 0);
    let point = digits(text, start, &mut value);
    let end = if text.get(point) == Some(&b'.') { digits(text, point + 1, &mut value) } else { point };
    let decimals = (end - point).saturating_sub(1);
    if !(1..POWERS_OF_TEN.len()).contains(&(point - start + decimals)) {
        return None;
    }
    let magnitude = if decimals == 0 { value as i64 as f64 } else { value as i64 as f64 / POWERS_OF_TEN[decimals] };
    Some((f64::from_bits(magnitude.to_bits() | u64::from(is_negative) << 63), end))
}
