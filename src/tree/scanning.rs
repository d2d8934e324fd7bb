//! Passes over one row of distances, in vectors of a fixed width.

use crate::simd::*;

/// The least `values[k] - offsets[k]`; infinity if there is none.
#[inline(always)]
pub fn least_difference<S: Simd>(simd: S, values: &[f64], offsets: &[f64]) -> f64 {
    let offsets = &offsets[..values.len()];
    let (Some(last), Some(last_offsets)) = (values.last_chunk(), offsets.last_chunk()) else {
        return values
            .iter()
            .zip(offsets)
            .fold(f64::INFINITY, |least, (x, y)| if x - y < least { x - y } else { least });
    };
    // The last vector may overlap the one before it.
    let mut least = f64x8::load_array_ref(simd, last) - f64x8::load_array_ref(simd, last_offsets);
    for (values, offsets) in values[..values.len() - 1].as_chunks().0.iter().zip(offsets.as_chunks().0) {
        least = least.min(f64x8::load_array_ref(simd, values) - f64x8::load_array_ref(simd, offsets));
    }
    least.reduce_min()
}

/// The least and the second least `values[k] - offsets[k]`, and the first `k` with the least, if that is finite.
#[inline(always)]
pub fn two_least_differences<S: Simd>(simd: S, values: &[f64], offsets: &[f64]) -> ([f64; 2], Option<usize>) {
    const PIECE: usize = 64;
    // Only the piece with the least needs a closer look.
    let (mut least, mut second, mut start) = (f64::INFINITY, f64::INFINITY, 0);
    for (piece, (values, offsets)) in values.chunks(PIECE).zip(offsets.chunks(PIECE)).enumerate() {
        let own = match (values.first_chunk::<PIECE>(), offsets.first_chunk::<PIECE>()) {
            (Some(values), Some(offsets)) => least_difference(simd, values, offsets),
            _ => least_difference(simd, values, offsets),
        };
        let larger = if own < least { least } else { own };
        second = if larger < second { larger } else { second };
        (least, start) = if own < least { (own, piece * PIECE) } else { (least, start) };
    }
    let (values, offsets) = (&values[start..values.len().min(start + PIECE)], &offsets[start..]);
    let Some(place) = first_within(simd, values, offsets, 0, least.min(f64::MAX)) else {
        return ([least; 2], None);
    };
    let before = least_difference(simd, &values[..place], offsets);
    let after = least_difference(simd, &values[place + 1..], &offsets[place + 1..]);
    ([least, second.min(before).min(after)], Some(start + place))
}

/// The first `k` from `start` on for which `values[k] - offsets[k]` is at most `limit`.
#[inline(always)]
pub fn first_within<S: Simd>(
    simd: S,
    values: &[f64],
    offsets: &[f64],
    start: usize,
    limit: f64,
) -> Option<usize> {
    let mut at = start;
    for (values, offsets) in values[start..].as_chunks().0.iter().zip(offsets[start..].as_chunks().0) {
        let within =
            (f64x8::load_array_ref(simd, values) - f64x8::load_array_ref(simd, offsets)).simd_le(limit);
        if within.any_true() {
            return Some(at + within.to_bitmask().trailing_zeros() as usize);
        }
        at += 8;
    }
    (at..values.len()).find(|&k| values[k] - offsets[k] <= limit)
}

/// The sum of the lanes, in an order that does not depend on the instruction set.
#[inline(always)]
pub fn lane_sum<S: Simd>(vector: f64x8<S>) -> f64 {
    let x = vector.to_array();
    ((x[0] + x[4]) + (x[1] + x[5])) + ((x[2] + x[6]) + (x[3] + x[7]))
}

/// Adds the distances in `row`, which belongs to `slot`, to the sums of both their ends.
#[inline(always)]
pub fn add_row<S: Simd>(simd: S, slot: usize, row: &[f64], sums: &mut [f64]) {
    let ((values, value_tail), (others, other_tail)) = (row.as_chunks(), sums[slot + 1..].as_chunks_mut());
    let mut total = f64x8::splat(simd, 0.0);
    for (values, others) in values.iter().zip(others) {
        let values = f64x8::load_array_ref(simd, values);
        total += values;
        (f64x8::load_array_ref(simd, others) + values).store_array(others);
    }
    let mut total = lane_sum(total);
    for (value, other) in value_tail.iter().zip(other_tail) {
        total += value;
        *other += value;
    }
    sums[slot] += total;
}
