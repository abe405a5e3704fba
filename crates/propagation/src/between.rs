//! Places between samples.

/// The sample at or before the place `at`, and how far past it that is. The sample is from 0 to
/// `last`, whatever `at` is. A place that is exactly on a sample may come as 1 past the one before.
///
/// This runs several times for each step of each path, where a cast to an integer is too slow. A sum
/// with 1.5 × 2⁵² has no room for a fraction, so it is rounded, and its low bits are the whole number.
#[inline]
pub(crate) fn sample_before(at: f64, last: f64) -> (usize, f64) {
    const NO_FRACTION: f64 = (3_u64 << 51) as f64;
    let lowered = at - 0.5;
    let not_under = if lowered > 0.0 { lowered } else { 0.0 };
    let rounded = NO_FRACTION + if not_under < last { not_under } else { last };
    (rounded.to_bits() as u32 as usize, at - (rounded - NO_FRACTION))
}

/// The value that is `share` of the way from one to the other.
#[inline]
pub(crate) fn blend([from, to]: [f64; 2], share: f64) -> f64 {
    from + (to - from) * share
}
