//! Passes over one row of distances, in vectors of a fixed width.

use crate::simd::*;

/// The least `values[k] - offsets[k]`; infinity if there is none.
#[inline(always)]
pub fn least_difference<S: Simd>(simd: S, values: &[f64], offsets: &[f64]) -> f64 {
    let ((values, value_tail), (offsets, offset_tail)) =
        (values.as_chunks(), offsets[..values.len()].as_chunks());
    let mut least = f64x8::splat(simd, f64::INFINITY);
    for (values, offsets) in values.iter().zip(offsets) {
        least = least.min(f64x8::load_array_ref(simd, values) - f64x8::load_array_ref(simd, offsets));
    }
    let mut least = least.reduce_min();
    for (value, offset) in value_tail.iter().zip(offset_tail) {
        least = if value - offset < least { value - offset } else { least };
    }
    least
}

/// The least and the second least `values[k] - offsets[k]`.
#[inline(always)]
pub fn two_least_differences<S: Simd>(simd: S, values: &[f64], offsets: &[f64]) -> [f64; 2] {
    let ((values, value_tail), (offsets, offset_tail)) =
        (values.as_chunks(), offsets[..values.len()].as_chunks());
    let [mut least, mut second] = [f64x8::splat(simd, f64::INFINITY); 2];
    for (values, offsets) in values.iter().zip(offsets) {
        let difference = f64x8::load_array_ref(simd, values) - f64x8::load_array_ref(simd, offsets);
        second = second.min(least.max(difference));
        least = least.min(difference);
    }
    let mut best = [f64::INFINITY, second.reduce_min()];
    for difference in
        least.to_array().into_iter().chain(value_tail.iter().zip(offset_tail).map(|(x, y)| x - y))
    {
        best = [best[0].min(difference), best[1].min(best[0].max(difference))];
    }
    best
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
        if (f64x8::load_array_ref(simd, values) - f64x8::load_array_ref(simd, offsets))
            .simd_le(limit)
            .any_true()
        {
            break;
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
