//! Finds the pair to join without looking at most of the matrix.
//!
//! Every row keeps a lower bound on `d(i, j) - u(j)` over its columns, and is scanned again only when that bound
//! could beat the best pair found (as in Clausen 2023). A join moves each `u` a little; lowering all bounds by
//! the largest rise keeps them valid for any matrix, metric or not. Rows that can at best tie are never scanned,
//! which is what keeps thousands of identical sequences quadratic.

use crate::error::ensure;
use crate::simd::*;
use crate::tree::scanning::{add_row, first_within, lane_sum, least_difference, two_least_differences};
use crate::tree::working::{WorkingMatrix, retain};
use crate::tree::{NONE, TIE_TOLERANCE};
use crate::{Job, Result};

#[derive(Clone, Copy)]
struct BestColumn {
    column: usize,
    node: usize,
    distance: f64,
}

impl BestColumn {
    const ABSENT: BestColumn = BestColumn { column: NONE, node: NONE, distance: 0.0 };
}

/// All vectors are indexed by slot, and padded with unused slots to whole vectors.
pub struct Search<'a> {
    pub matrix: WorkingMatrix<'a>,
    pub node: Vec<usize>,
    /// Row sums; minus infinity in unused slots.
    sum: Vec<f64>,
    /// `sum / (m - 2)`. In unused slots it makes every `q` infinite, so scans need no mask.
    u: Vec<f64>,
    /// `bound[i] - total_rise` is at most `d(i, j) - u(j)` for every live `j > i`.
    bound: Vec<f64>,
    /// The column that was best when the row was last scanned. It usually still is, which saves a scan.
    best_column: Vec<BestColumn>,
    /// As `bound`, for all columns but the best.
    second_bound: Vec<f64>,
    /// The sum, over the joins so far, of the largest rise of any `u`.
    total_rise: f64,
    tolerance: f64,
    /// The whole rows of the pair being joined.
    pub rows: [Vec<f64>; 2],
}

impl<'a> Search<'a> {
    pub fn new(matrix: WorkingMatrix<'a>, job: Job) -> Result<Self> {
        let slots = matrix.slots();
        let job = job.sized(slots * slots / 4);
        // The number of parts is fixed, so that rounding does not depend on the number of threads.
        const PARTS: usize = 8;
        let add_part = |(): &mut (), part: usize| {
            let mut sum = vec![0.0; slots];
            for slot in (part..slots).step_by(PARTS) {
                dispatch!(job.level, simd => add_row(simd, slot, matrix.row(slot), &mut sum));
                if slot / PARTS % 256 == 255 {
                    job.check()?;
                }
            }
            Ok(sum)
        };
        let parts = job.map(PARTS, || (), add_part)?;
        let sum: Vec<f64> = (0..slots).map(|slot| parts.iter().map(|part| part[slot]).sum()).collect();
        ensure!(sum.iter().all(|sum| sum.abs() < 1e290), "the distances must be numbers of ordinary size");

        let (u, node): (_, Vec<_>) = (net_divergences(&sum), (0..slots).collect());
        let scan_band = |(): &mut (), band: usize| {
            let scan = |slot| dispatch!(job.level, simd => scan_row(simd, &matrix, slot, &u, &node));
            Ok((band * 64..slots.min(band * 64 + 64)).map(scan).collect::<Vec<_>>())
        };
        let scans = job.map(slots.div_ceil(64), || (), scan_band)?.concat();
        let mut search = Search {
            matrix,
            node,
            sum,
            u,
            bound: scans.iter().map(|scan| scan.0).collect(),
            second_bound: scans.iter().map(|scan| scan.1).collect(),
            best_column: scans.iter().map(|scan| scan.2).collect(),
            total_rise: 0.0,
            tolerance: 0.0,
            rows: Default::default(),
        };
        search.pad();
        Ok(search)
    }

    fn pad(&mut self) {
        self.tolerance = TIE_TOLERANCE * self.u.iter().fold(0.0, |largest, u| u.abs().max(largest));
        let padded = self.matrix.slots().next_multiple_of(8);
        self.sum.resize(padded, f64::NEG_INFINITY);
        self.u.resize(padded, f64::NEG_INFINITY);
        self.bound.resize(padded, f64::INFINITY);
        self.rows.iter_mut().for_each(|row| row.resize(padded, 0.0));
    }

    /// Tightens the bound of `slot` and returns it as a `q`, plus `total_rise`. Up to `limit` it is exact.
    #[inline(always)]
    fn refine<S: Simd>(&mut self, simd: S, slot: usize, limit: f64) -> f64 {
        let best_column = self.best_value(slot);
        self.bound[slot] = best_column.min(self.second_bound[slot]);
        if best_column > self.second_bound[slot] && self.bound[slot] - self.u[slot] <= limit {
            self.scan(simd, slot);
        }
        self.bound[slot] - self.u[slot]
    }

    #[inline(always)]
    fn scan<S: Simd>(&mut self, simd: S, slot: usize) {
        let (least, second, best_column) = scan_row(simd, &self.matrix, slot, &self.u, &self.node);
        (self.bound[slot], self.second_bound[slot]) = (least + self.total_rise, second + self.total_rise);
        self.best_column[slot] = best_column;
    }

    #[inline(always)]
    pub fn best_pair<S: Simd>(&mut self, simd: S, job: Job) -> Result<[usize; 2]> {
        // The row with the lowest bound goes first: its value lets most other rows be skipped.
        let lowest = least_difference(simd, &self.bound, &self.u);
        let mut best_row =
            first_within(simd, &self.bound, &self.u, 0, lowest).expect("the least bound has a row");
        let mut best = self.refine(simd, best_row, f64::INFINITY);
        let (mut next, mut scans) = (0, 0);
        while lowest < best - self.tolerance
            && let Some(slot) = first_within(simd, &self.bound, &self.u, next, best - self.tolerance)
        {
            let value = self.refine(simd, slot, best);
            if value < best {
                (best, best_row) = (value, slot);
            }
            (next, scans) = (slot + 1, scans + 1);
            if scans % 256 == 0 {
                job.check()?;
            }
        }

        // An earlier row may hold a tie.
        let limit = best + self.tolerance;
        next = 0;
        while let Some(slot) = first_within(simd, &self.bound[..best_row], &self.u, next, limit) {
            if self.refine(simd, slot, limit) <= limit {
                best_row = slot;
                break;
            }
            next = slot + 1;
        }
        let (row, u) = (self.matrix.row(best_row), &self.u[best_row + 1..]);
        let within_row = limit - self.total_rise + self.u[best_row];
        let column = first_within(simd, row, u, 0, within_row)
            .or_else(|| first_within(simd, row, u, 0, least_difference(simd, row, u)))
            .expect("the least value has a column");
        Ok([best_row, best_row + 1 + column])
    }

    /// Puts the cluster `node` in slot `a`, in place of `a` and `b`, whose distances are in `rows`.
    ///
    /// Its own distances are `merge` of theirs. They are left in `rows[0]`, and written to its row but not to
    /// its column. Returns the sum over the other clusters of `d(a, k) - d(b, k)`.
    #[inline(always)]
    pub fn merge<S: Simd>(
        &mut self,
        simd: S,
        [a, b]: [usize; 2],
        node: usize,
        merge: impl Fn(f64x8<S>, f64x8<S>) -> f64x8<S>,
    ) -> f64 {
        let scale = 1.0 / (self.matrix.live().len() - 3) as f64;
        self.matrix.release(b);
        self.node[a] = node;
        for slot in [a, b] {
            (self.sum[slot], self.u[slot]) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
        }

        let zero = f64x8::splat(simd, 0.0);
        let (mut total, mut imbalance, mut rise) = (zero, zero, f64x8::splat(simd, f64::NEG_INFINITY));
        let [merged, from_b] = &mut self.rows;
        let rows = merged.as_chunks_mut().0.iter_mut().zip(from_b.as_chunks().0);
        for ((merged, from_b), (sum, u)) in
            rows.zip(self.sum.as_chunks_mut().0.iter_mut().zip(self.u.as_chunks_mut().0))
        {
            let (to_a, to_b) = (f64x8::load_array_ref(simd, merged), f64x8::load_array_ref(simd, from_b));
            let old_u = f64x8::load_array_ref(simd, u);
            let is_live = old_u.simd_gt(f64::NEG_INFINITY);
            let distance = is_live.select(merge(to_a, to_b), zero);
            let new_sum = f64x8::load_array_ref(simd, sum) - ((to_a + to_b) - distance);
            total += distance;
            imbalance += is_live.select(to_a - to_b, zero);
            rise = rise.max(is_live.select(new_sum * scale - old_u, old_u));
            distance.store_array(merged);
            new_sum.store_array(sum);
            (new_sum * scale).store_array(u);
        }
        self.matrix.write_row(a, merged);
        self.total_rise += rise.reduce_max();
        self.sum[a] = lane_sum(total);
        self.u[a] = self.sum[a] * scale;

        self.second_bound[b] = f64::NEG_INFINITY;
        self.offer_column(simd, a);
        self.scan(simd, a);
        lane_sum(imbalance)
    }

    /// Tells the rows above `column` of the new cluster there. To most it is too far to matter.
    #[inline(always)]
    fn offer_column<S: Simd>(&mut self, simd: S, column: usize) {
        let (distances, shift) = (&self.rows[0][..column], self.total_rise - self.u[column]);
        let mut next = 0;
        while let Some(row) = first_within(simd, distances, &self.second_bound, next, (-shift).next_down()) {
            let (offered, present) = (distances[row] + shift, self.best_value(row));
            if offered < present {
                self.best_column[row] =
                    BestColumn { column, node: self.node[column], distance: distances[row] };
            }
            self.second_bound[row] = self.second_bound[row].min(offered.max(present));
            self.bound[row] = self.bound[row].min(offered);
            next = row + 1;
        }
    }

    /// As `bound`, for the best column alone; infinite if that is gone.
    #[inline(always)]
    fn best_value(&self, slot: usize) -> f64 {
        let BestColumn { column, node, distance } = self.best_column[slot];
        if self.node.get(column) == Some(&node) {
            distance - self.u[column] + self.total_rise
        } else {
            f64::INFINITY
        }
    }

    /// Drops the unused slots. The sums are taken afresh, so that rounding does not pile up in them.
    pub fn compact(&mut self, job: Job) -> Result<()> {
        let (kept, sum) = self.matrix.compact(job)?;
        retain(&mut self.node, &kept);
        retain(&mut self.bound, &kept);
        retain(&mut self.second_bound, &kept);
        retain(&mut self.best_column, &kept);
        retain(&mut self.u, &kept);
        let u = net_divergences(&sum);
        let rise = u.iter().zip(&self.u).fold(f64::NEG_INFINITY, |rise, (new, old)| rise.max(new - old));
        self.bound
            .iter_mut()
            .chain(&mut self.second_bound)
            .for_each(|bound| *bound -= self.total_rise + rise);
        for best_column in &mut self.best_column {
            // A column that is gone maps to another, whose node does not match.
            best_column.column = kept.partition_point(|&slot| (slot as usize) < best_column.column);
        }
        (self.sum, self.u, self.total_rise) = (sum, u, 0.0);
        self.pad();
        Ok(())
    }
}

/// The least and the second least `d(slot, j) - u(j)`, and the column of the least.
#[inline(always)]
fn scan_row<S: Simd>(
    simd: S,
    matrix: &WorkingMatrix,
    slot: usize,
    u: &[f64],
    node: &[usize],
) -> (f64, f64, BestColumn) {
    let (row, u) = (matrix.row(slot), &u[slot + 1..]);
    let [least, second] = two_least_differences(simd, row, u);
    let best_column =
        |k: usize| BestColumn { column: slot + 1 + k, node: node[slot + 1 + k], distance: row[k] };
    (least, second, first_within(simd, row, u, 0, least).map_or(BestColumn::ABSENT, best_column))
}

fn net_divergences(sums: &[f64]) -> Vec<f64> {
    let others = (sums.len().max(3) - 2) as f64;
    sums.iter().map(|sum| sum / others).collect()
}
