//! The condensed matrix that agglomerative builders consume in place.
//!
//! Each cluster has a slot, and a merged cluster takes that of one of its parts.

mod compaction;

use std::ops::Range;

use super::Phylogeny;
use crate::distance::condensed::{pair_count, row_start};
use crate::error::ensure;
use crate::job::Worker;
use crate::memory::{Aligned, prefetch};
use crate::{Job, Result};

/// From this many slots on, the matrix is too large for the caches and a second thread helps to read it.
const SHARED_FROM: usize = 1200;

/// Handing work to the worker takes about as long as this many cache misses.
const HANDOVER_MISSES: usize = 200;

/// About this many cells of a row are read in the time that one cell of a column takes.
const CELLS_PER_MISS: usize = 12;

/// A column's cell is asked for this many rows before it is needed, once the matrix has [`FETCHED_FROM`] slots.
const ROWS_AHEAD: usize = 32;
const FETCHED_FROM: usize = 700;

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

    /// The rows of two slots, the lower one first.
    #[inline(always)]
    pub fn two_rows(&mut self, low: usize, high: usize) -> (&mut [f64], &[f64]) {
        let (upper, lower) = self.cells.split_at_mut(row_start(self.slots, high));
        (&mut upper[row_start(self.slots, low)..][..self.slots - low - 1], &lower[..self.slots - high - 1])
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
        let (theirs, mine, boundary) = self.shared_column(slot);
        let (theirs, mine) = (&self.live[theirs], &self.live[mine]);
        let (head, tail) = full.split_at_mut(boundary);
        let read_column = |rows: &[u32], start: usize, part: &mut [f64]| {
            for (row, later) in with_later(rows, self.slots) {
                later.inspect(|&later| prefetch(self.cells, cell(self.slots, later, slot)));
                part[row - start] = self.cells[cell(self.slots, row, slot)];
            }
        };
        let mut my_part = || {
            read_column(mine, boundary, tail);
            tail[slot + 1 - boundary..self.slots - boundary].copy_from_slice(self.row(slot));
        };
        if theirs.is_empty() { my_part() } else { worker.join(my_part, || read_column(theirs, 0, head)) }
    }

    /// Of the live slots above `slot`: the ranks of the worker's, those of the others, and the first of those.
    fn shared_column(&self, slot: usize) -> (Range<usize>, Range<usize>, usize) {
        let above = self.live_below(slot);
        let share = self.workers_share(above, self.slots - slot).min(above);
        (0..share, share..above, if share < above { self.live[share] as usize } else { slot })
    }

    /// [`Self::read`] for two slots, the lower one first. On the way, while each cell is at hand, the lower
    /// slot's column becomes `merge` of the two distances. The distances to the later slots `unread` are left out.
    pub fn read_and_merge(
        &mut self,
        [a, b]: [usize; 2],
        [to_a, to_b]: &mut [Aligned<f64>; 2],
        unread: Range<usize>,
        merge: impl Fn(f64, f64) -> f64 + Sync,
        worker: &Worker,
    ) {
        let (slots, above_a, above_b) = (self.slots, self.live_below(a), self.live_below(b));
        let misses = self.workers_share(above_a + above_b, 0);
        let (theirs, mine) = self.live[..above_b].split_at(if misses <= 2 * above_a {
            misses / 2
        } else {
            (misses - above_a).min(above_b)
        });
        let boundary = mine.first().map_or(b, |&row| row as usize);
        // `cells` start at row `start`, and so do `to_a` and `to_b`.
        let visit = |rows: &[u32], start: usize, cells: &mut [f64], to_a: &mut [f64], to_b: &mut [f64]| {
            let skipped = row_start(slots, start);
            let place = |row: usize, column: usize| cell(slots, row, column) - skipped;
            let (above, between) = rows.split_at(rows.partition_point(|&row| (row as usize) < a));
            for (row, later) in with_later(above, slots) {
                if let Some(later) = later {
                    prefetch(cells, place(later, a));
                    prefetch(cells, place(later, b));
                }
                let (x, y) = (cells[place(row, a)], cells[place(row, b)]);
                (to_a[row - start], to_b[row - start], cells[place(row, a)]) = (x, y, merge(x, y));
            }
            for (row, later) in with_later(between, slots) {
                later.inspect(|&later| prefetch(cells, place(later, b)));
                to_b[row - start] = cells[place(row, b)];
            }
        };
        let (upper, lower) = self.cells.split_at_mut(row_start(slots, boundary));
        let ((head_a, tail_a), (head_b, tail_b)) = (to_a.split_at_mut(boundary), to_b.split_at_mut(boundary));
        let mut my_part = || visit(mine, boundary, lower, tail_a, tail_b);
        if theirs.is_empty() {
            my_part()
        } else {
            worker.join(my_part, || visit(theirs, 0, upper, head_a, head_b))
        }
        for (slot, full) in [(a, to_a), (b, to_b)] {
            for part in [slot + 1..unread.start.max(slot + 1), unread.end.max(slot + 1)..slots] {
                full[part.clone()]
                    .copy_from_slice(&self.row(slot)[part.start - slot - 1..part.end - slot - 1]);
            }
        }
    }

    /// How many of `misses` the worker should take, when the caller also reads `cells` of rows.
    fn workers_share(&self, misses: usize, cells: usize) -> usize {
        let share = (misses + cells / CELLS_PER_MISS).saturating_sub(HANDOVER_MISSES) / 2;
        if self.slots < SHARED_FROM || share < HANDOVER_MISSES { 0 } else { share }
    }

    /// Sets the distances from `slot` to every live slot.
    pub fn write(&mut self, slot: usize, full: &[f64], worker: &Worker) {
        // Each thread writes the cells that it would read, which are the likeliest to be in its cache.
        let ((theirs, mine, boundary), slots) = (self.shared_column(slot), self.slots);
        let write_column = |rows: &[u32], skipped: usize, cells: &mut [f64]| {
            for (row, later) in with_later(rows, slots) {
                later.inspect(|&later| prefetch(cells, cell(slots, later, slot) - skipped));
                cells[cell(slots, row, slot) - skipped] = full[row];
            }
        };
        let (upper, lower) = self.cells.split_at_mut(row_start(slots, boundary));
        let (theirs, mine) = (&self.live[theirs], &self.live[mine]);
        let mut my_part = || write_column(mine, row_start(slots, boundary), lower);
        if theirs.is_empty() {
            my_part()
        } else {
            worker.join(my_part, || write_column(theirs, 0, upper))
        }
        self.write_row(slot, full);
    }

    /// Sets the distances from `slot` to every higher slot.
    fn write_row(&mut self, slot: usize, full: &[f64]) {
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
}

/// Where the distance of `row` and a later `column` is.
#[inline(always)]
fn cell(slots: usize, row: usize, column: usize) -> usize {
    row * (2 * slots - 3 - row) / 2 + column - 1
}

/// Each of `rows`, with the one to fetch ahead.
#[inline(always)]
fn with_later(rows: &[u32], slots: usize) -> impl Iterator<Item = (usize, Option<usize>)> {
    let later = if slots < FETCHED_FROM { &[] } else { rows.get(ROWS_AHEAD..).unwrap_or_default() };
    rows.iter().enumerate().map(|(rank, &row)| (row as usize, later.get(rank).map(|&later| later as usize)))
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
