//! Joins a pair: one pass over its two rows gives the new row, every sum, and what the next search starts from.

use std::ops::Range;

use fearless_simd::f64x4;

use super::drift::Basis;
use super::reduction::Reduction;
use super::search::{BLOCK, BestColumn, Search};
use crate::simd::*;
use crate::tree::scanning::{first_within, lane_sum};

/// One join's pass over the slots.
struct Pass<'a, S: Simd> {
    sum: &'a mut [f64],
    u: &'a mut [f64],
    bound: &'a [f64],
    least_in_block: &'a mut [f64],
    /// `1 / (m - 2)`, after the join.
    scale: f64,
    /// Eight lanes of the sum of `d(a, k) - d(b, k)`, in halves so that all fits the registers.
    imbalance: [f64x4<S>; 2],
}

impl<S: Simd> Pass<'_, S> {
    /// Merges `to_b` into `to_a`, the distances to whole vectors of slots from `start` on.
    ///
    /// Returns the least, over those slots, of what the sum loses less the new `u`.
    #[inline(always)]
    fn merge(
        &mut self,
        simd: S,
        start: usize,
        to_a: &mut [f64],
        to_b: &[f64],
        reduction: impl Reduction,
    ) -> f64 {
        let (to_a, mut imbalance) = (halves_mut(to_a), self.imbalance);
        let count = to_a.len();
        let (to_b, bound) = (&halves(to_b)[..count], &halves(&self.bound[start..])[..count]);
        let sum = &mut halves_mut(&mut self.sum[start..])[..count];
        let u = &mut halves_mut(&mut self.u[start..])[..count];
        let [zero, far, scale] = [0.0, f64::INFINITY, self.scale].map(|value| f64x4::splat(simd, value));
        let (mut least, mut nearest) = (far, far);
        for k in 0..count {
            for half in 0..2 {
                let x = f64x4::load_array_ref(simd, &to_a[k][half]);
                let y = f64x4::load_array_ref(simd, &to_b[k][half]);
                let old_sum = f64x4::load_array_ref(simd, &sum[k][half]);
                imbalance[half] += old_sum.simd_gt(f64::NEG_INFINITY).select(x - y, zero);
                let distance = reduction.merged(x, y);
                let loss = (x + y) - distance;
                let new_u = (old_sum - loss) * scale;
                distance.store_array(&mut to_a[k][half]);
                (old_sum - loss).store_array(&mut sum[k][half]);
                new_u.store_array(&mut u[k][half]);
                nearest = nearest.min(loss - new_u);
                least = least.min(f64x4::load_array_ref(simd, &bound[k][half]) - new_u);
            }
            let end = start + 8 * (k + 1);
            if end.is_multiple_of(BLOCK) || k + 1 == count {
                let (noted, own) = (&mut self.least_in_block[(end - 1) / BLOCK], least.reduce_min());
                (*noted, least) = (if own < *noted { own } else { *noted }, far);
            }
        }
        self.imbalance = imbalance;
        nearest.reduce_min()
    }
}

#[inline(always)]
fn halves(values: &[f64]) -> &[[[f64; 4]; 2]] {
    values.as_chunks().0.as_chunks().0
}

#[inline(always)]
fn halves_mut(values: &mut [f64]) -> &mut [[[f64; 4]; 2]] {
    values.as_chunks_mut().0.as_chunks_mut().0
}

impl Search<'_> {
    /// The slots whose distances [`Self::merge`] can take straight from the matrix, when `b` is the pair's higher.
    pub fn after_both(&self, b: usize) -> Range<usize> {
        let end = self.matrix.slots() / 8 * 8;
        (b + 1).next_multiple_of(8).min(end)..end
    }

    /// Puts the cluster `node` in slot `a`, in place of `a` and `b`. Their distances are in `rows`, but for those
    /// to the slots `in_place`.
    ///
    /// Its own distances are left in `rows[0]`, and written to its row but not to its column. Returns the sum over
    /// the other clusters of `d(a, k) - d(b, k)`.
    #[inline(always)]
    pub fn merge<S: Simd>(
        &mut self,
        simd: S,
        [a, b]: [usize; 2],
        node: usize,
        in_place: Range<usize>,
        reduction: impl Reduction,
    ) -> f64 {
        let (slots, others) = (self.matrix.slots(), (self.matrix.live().len() - 2) as f64);
        let (between, scale) = (self.matrix.get(a, b), 1.0 / (others - 1.0));
        let own_sum = reduction.sum(self.sum[a] - between, self.sum[b] - between, others);
        self.matrix.release(b);
        (self.node[a], self.first_taxon[a]) = (node, self.taxa_of([a, b])[0]);
        for slot in [a, b] {
            self.sum[slot] = f64::NEG_INFINITY;
            self.tied_columns.iter_mut().for_each(|columns| columns.forget(slot));
        }
        self.least_in_block.fill(f64::INFINITY);

        let Search { matrix, rows: [merged, from_b], sum, u, bound, least_in_block, .. } = self;
        let mut pass = Pass { sum, u, bound, least_in_block, scale, imbalance: [f64x4::splat(simd, 0.0); 2] };
        let (row_a, row_b) = matrix.two_rows(a, b);
        let body = in_place.start.max(b + 1)..in_place.end.max(b + 1);
        let (head, tail) = merged.split_at_mut(in_place.end);
        let parts = [
            (0, &mut head[..in_place.start], &from_b[..]),
            (in_place.start, &mut row_a[body.start - a - 1..body.end - a - 1], &row_b[body.start - b - 1..]),
            (in_place.end, tail, &from_b[in_place.end..]),
        ];
        let mut nearest = f64::INFINITY;
        for (start, to_a, to_b) in parts {
            nearest = nearest.min(pass.merge(simd, start, to_a, to_b, reduction));
        }
        let imbalance = lane_sum(pass.imbalance[0].combine(pass.imbalance[1]));
        for part in [a + 1..in_place.start.max(a + 1), in_place.end.max(a + 1)..slots] {
            row_a[part.start - a - 1..part.end - a - 1].copy_from_slice(&merged[part]);
        }

        (self.sum[a], self.u[a]) = (own_sum, own_sum * scale);
        // A sum that loses x makes its `u` rise by `(u - x) / others`, with the new `u`.
        self.drift.add(-nearest / others, a, self.u[a]);
        self.second_bound[b] = f64::NEG_INFINITY;
        self.offer_column(simd, a);
        self.scan(simd, a);
        self.note_bound(a);
        self.settle_drift(simd);
        imbalance
    }

    #[inline(always)]
    fn note_bound(&mut self, row: usize) {
        let noted = &mut self.least_in_block[row / BLOCK];
        *noted = noted.min(self.bound[row] - self.u[row]);
    }

    /// Tells the rows above `column` of the new cluster there. To most it is too far to matter.
    #[inline(always)]
    fn offer_column<S: Simd>(&mut self, simd: S, column: usize) {
        let (limit, mut next) = ((self.u[column] - self.drift.least_total()).next_down(), 0);
        while let Some(row) = first_within(simd, &self.rows[0][..column], &self.second_bound, next, limit) {
            let distance = self.rows[0][row];
            let (offered, present) = (distance - self.u[column] + self.drift.total, self.best_value(row));
            if offered < present {
                self.best_column[row] = BestColumn { column, node: self.node[column], distance };
            }
            self.second_bound[row] = self.second_bound[row].min(offered.max(present));
            self.bound[row] = self.bound[row].min(offered);
            self.drift.mark(row, Basis::Later);
            self.note_bound(row);
            next = row + 1;
        }
    }

    /// At the end of a run, lowers the bounds that rest on the drift as it was counted during the run.
    #[inline(always)]
    fn settle_drift<S: Simd>(&mut self, simd: S) {
        let Some((saved, rows)) = self.drift.settle(simd, &self.u) else { return };
        for (row, basis) in rows {
            if self.u[row] > f64::NEG_INFINITY {
                self.second_bound[row] -= if basis == Basis::Later { saved } else { 0.0 };
                self.bound[row] = self.best_value(row).min(self.second_bound[row]);
                self.note_bound(row);
            }
        }
    }
}
