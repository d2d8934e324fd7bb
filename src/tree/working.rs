//! The condensed matrix that agglomerative builders consume in place.
//!
//! Each cluster has a slot. A merged cluster takes the lower slot of its two parts, so slots stay in the order
//! of their clusters' first taxa, which is the order that breaks ties.

use super::Phylogeny;
use crate::distance::condensed::{pair_count, row_start};
use crate::error::ensure;
use crate::job::Worker;
use crate::simd::*;
use crate::{Job, Result};

/// The matrix is compacted when fewer than this share of its slots are in use.
const COMPACT_BELOW: f64 = 0.7;

/// From this many slots on, the matrix is too large for the caches and a second thread helps to read it.
const SHARED_FROM: usize = 1200;

/// Handing work to the worker takes about as long as this many cache misses.
const HANDOVER_MISSES: usize = 200;

/// About this many cells of a row are read in the time that one cell of a column takes.
const CELLS_PER_MISS: usize = 12;

/// Distances between the live clusters.
pub struct WorkingMatrix<'a> {
    cells: &'a mut [f64],
    slots: usize,
    /// The slots in use, ascending.
    live: Vec<u32>,
}

impl<'a> WorkingMatrix<'a> {
    /// Takes over the condensed matrix of `taxa`.
    pub fn new(cells: &'a mut [f64], taxa: usize) -> Result<Self> {
        require_taxa(cells, taxa)?;
        Ok(WorkingMatrix { cells, slots: taxa, live: (0..taxa as u32).collect() })
    }

    /// The number of slots, in use or not.
    pub fn slots(&self) -> usize {
        self.slots
    }

    /// The slots in use, ascending.
    pub fn live(&self) -> &[u32] {
        &self.live
    }

    /// The distances from `slot` to all higher slots. Those to unused slots are stale.
    #[inline(always)]
    pub fn row(&self, slot: usize) -> &[f64] {
        &self.cells[row_start(self.slots, slot)..][..self.slots - slot - 1]
    }

    /// The distance between two slots, the lower one first.
    #[inline(always)]
    pub fn get(&self, low: usize, high: usize) -> f64 {
        self.cells[row_start(self.slots, low) + high - low - 1]
    }

    fn live_below(&self, slot: usize) -> usize {
        self.live.partition_point(|&other| (other as usize) < slot)
    }

    /// Copies the distances from `slot` to every live slot into `full`. Other entries are stale.
    ///
    /// Those to lower slots are a column, at one cache miss each. That is most of a builder's time, and a core
    /// can wait for only so many misses at once, so two share them.
    pub fn read(&self, slot: usize, full: &mut [f64], worker: &Worker) {
        let above = &self.live[..self.live_below(slot)];
        let (theirs, mine) =
            above.split_at(self.workers_share(above.len(), self.slots - slot).min(above.len()));
        let boundary = mine.first().map_or(slot, |&row| row as usize);
        let (head, tail) = full.split_at_mut(boundary);
        let read_column = |rows: &[u32], start: usize, part: &mut [f64]| {
            rows.iter().for_each(|&row| part[row as usize - start] = self.get(row as usize, slot));
        };
        let mut my_part = || {
            read_column(mine, boundary, tail);
            tail[slot + 1 - boundary..self.slots - boundary].copy_from_slice(self.row(slot));
        };
        if theirs.is_empty() { my_part() } else { worker.join(my_part, || read_column(theirs, 0, head)) }
    }

    /// [`Self::read`] for two slots, the lower one first. On the way, while each cell is at hand, the lower
    /// slot's column becomes `merge` of the two distances. Its row is left for [`Self::write_row`].
    pub fn read_and_merge(
        &mut self,
        [a, b]: [usize; 2],
        [to_a, to_b]: &mut [Vec<f64>; 2],
        merge: impl Fn(f64, f64) -> f64 + Sync,
        worker: &Worker,
    ) {
        let (slots, above_a, above_b) = (self.slots, self.live_below(a), self.live_below(b));
        let misses = self.workers_share(above_a + above_b, slots - b);
        let (theirs, mine) = self.live[..above_b].split_at(if misses <= 2 * above_a {
            misses / 2
        } else {
            (misses - above_a).min(above_b)
        });
        let boundary = mine.first().map_or(b, |&row| row as usize);
        // `cells` start at row `start`, and so do `to_a` and `to_b`.
        let visit = |rows: &[u32], start: usize, cells: &mut [f64], to_a: &mut [f64], to_b: &mut [f64]| {
            let skipped = row_start(slots, start);
            let place = |row: usize, column: usize| row * (2 * slots - 3 - row) / 2 + column - 1 - skipped;
            let (above, between) = rows.split_at(rows.partition_point(|&row| (row as usize) < a));
            for row in above.iter().map(|&row| row as usize) {
                let (x, y) = (cells[place(row, a)], cells[place(row, b)]);
                (to_a[row - start], to_b[row - start], cells[place(row, a)]) = (x, y, merge(x, y));
            }
            between.iter().for_each(|&row| to_b[row as usize - start] = cells[place(row as usize, b)]);
        };
        let (upper, lower) = self.cells.split_at_mut(row_start(slots, boundary));
        let ((head_a, tail_a), (head_b, tail_b)) = (to_a.split_at_mut(boundary), to_b.split_at_mut(boundary));
        let mut my_part = || {
            visit(mine, boundary, lower, tail_a, tail_b);
            let row = &lower[row_start(slots, b) - row_start(slots, boundary)..][..slots - b - 1];
            tail_b[b + 1 - boundary..slots - boundary].copy_from_slice(row);
        };
        if theirs.is_empty() {
            my_part()
        } else {
            worker.join(my_part, || visit(theirs, 0, upper, head_a, head_b))
        }
        to_a[a + 1..slots].copy_from_slice(self.row(a));
    }

    /// How many of `misses` the worker should take, when the caller also reads `cells` of rows.
    fn workers_share(&self, misses: usize, cells: usize) -> usize {
        let share = (misses + cells / CELLS_PER_MISS).saturating_sub(HANDOVER_MISSES) / 2;
        if self.slots < SHARED_FROM || share < HANDOVER_MISSES { 0 } else { share }
    }

    /// Sets the distances from `slot` to every live slot.
    pub fn write(&mut self, slot: usize, full: &[f64]) {
        // Backwards, as the cells that `read` fetched last are the likeliest to be in the cache still.
        for &other in self.live[..self.live_below(slot)].iter().rev() {
            let other = other as usize;
            self.cells[row_start(self.slots, other) + slot - other - 1] = full[other];
        }
        self.write_row(slot, full);
    }

    /// Sets the distances from `slot` to every higher slot.
    pub fn write_row(&mut self, slot: usize, full: &[f64]) {
        let length = self.slots - slot - 1;
        self.cells[row_start(self.slots, slot)..][..length].copy_from_slice(&full[slot + 1..self.slots]);
    }

    /// Ends an unrooted tree by joining the last clusters, at most three, whose nodes `node` gives by slot.
    pub fn join_last(&self, tree: &mut Phylogeny, node: &[usize]) {
        let d = |x: usize, y: usize| self.get(self.live[x] as usize, self.live[y] as usize);
        let twice = match self.live.len() {
            1 => return,
            2 => vec![d(0, 1); 2],
            _ => vec![d(0, 1) + d(0, 2) - d(1, 2), d(0, 1) + d(1, 2) - d(0, 2), d(0, 2) + d(1, 2) - d(0, 1)],
        };
        tree.join(
            &self
                .live
                .iter()
                .zip(twice)
                .map(|(&slot, twice)| (node[slot as usize], twice / 2.0))
                .collect::<Vec<_>>(),
        );
    }

    /// Takes `slot` out of use.
    pub fn release(&mut self, slot: usize) {
        self.live.remove(self.live_below(slot));
    }

    /// Whether enough slots are unused for [`Self::compact`] to pay.
    pub fn is_sparse(&self) -> bool {
        (self.live.len() as f64) < COMPACT_BELOW * self.slots as f64
    }

    /// Renumbers the live slots from zero and returns their old numbers. `visit` sees each new row.
    pub fn compact(&mut self, job: Job, mut visit: impl FnMut(usize, &[f64])) -> Result<Vec<u32>> {
        let mut written = 0;
        for (rank, &slot) in self.live.iter().enumerate() {
            // Writing never overtakes reading: no cell moves to a later place.
            let origin = row_start(self.slots, slot as usize).wrapping_sub(slot as usize + 1);
            let start = written;
            for &other in &self.live[rank + 1..] {
                self.cells[written] = self.cells[origin.wrapping_add(other as usize)];
                written += 1;
            }
            visit(rank, &self.cells[start..written]);
            if rank % 256 == 255 {
                job.check()?;
            }
        }
        self.slots = self.live.len();
        Ok(std::mem::replace(&mut self.live, (0..self.slots as u32).collect()))
    }
}

/// Fails unless `cells` are a condensed matrix of at least one taxon.
pub fn require_taxa(cells: &[f64], taxa: usize) -> Result<()> {
    ensure!(taxa > 0, "a tree needs at least one taxon");
    ensure!(cells.len() == pair_count(taxa), "{} distances do not fit {taxa} taxa", cells.len());
    Ok(())
}

/// Runs `work` with a worker for reading a matrix of `taxa`, if that is large enough to need one.
pub fn with_worker<R>(taxa: usize, job: Job, work: impl FnOnce(&Worker) -> R) -> R {
    Worker::scoped(if taxa < SHARED_FROM { job.part(1) } else { job }, work)
}

/// Keeps the entries of `values` at the ascending indices `kept`.
pub fn retain<T: Copy>(values: &mut Vec<T>, kept: &[u32]) {
    for (rank, &index) in kept.iter().enumerate() {
        values[rank] = values[index as usize];
    }
    values.truncate(kept.len());
}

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
