//! Whole rows of the clusters that were used last.
//!
//! Half of a row is a column of the matrix, at a cache miss for each cell. A new cluster is mostly merged again
//! soon, so its row is written to the matrix only when the room is needed.

use crate::job::Worker;
use crate::simd::*;
use crate::tree::scanning::{first_within, least_difference};
use crate::tree::working::{WorkingMatrix, retain};
use crate::{Job, Result};

const ROWS_KEPT: usize = 48;

/// A row is summarised in blocks of this many slots.
const BLOCK: usize = if cfg!(test) { 16 } else { 128 };

struct Row {
    slot: usize,
    /// To all slots: infinite to its own, and stale to unused ones.
    distances: Vec<f64>,
    /// For each [`BLOCK`]: at most its least distance to a live slot. Empty until it is needed.
    least: Vec<f64>,
    is_unwritten: bool,
}

impl Row {
    #[inline(always)]
    fn least_in<S: Simd>(&self, simd: S, block: usize, offsets: &[f64]) -> f64 {
        let (distances, offsets) = (&self.distances[block * BLOCK..], &offsets[block * BLOCK..]);
        match distances.first_chunk::<BLOCK>() {
            Some(whole) => least_difference(simd, whole, offsets),
            None => least_difference(simd, distances, offsets),
        }
    }

    #[inline(always)]
    fn summarise<S: Simd>(&mut self, simd: S, offsets: &[f64]) {
        self.least.clear();
        for block in 0..self.distances.len().div_ceil(BLOCK) {
            self.least.push(self.least_in(simd, block, offsets));
        }
    }

    fn set(&mut self, slot: usize, distance: f64) {
        self.distances[slot] = distance;
        self.least.get_mut(slot / BLOCK).into_iter().for_each(|least| *least = least.min(distance));
    }
}

/// A matrix, read and changed by whole rows.
pub struct Rows<'a> {
    pub matrix: WorkingMatrix<'a>,
    worker: &'a Worker,
    /// The one that was used last comes last.
    kept: Vec<Row>,
    spare: Vec<f64>,
    /// Zero in live slots and minus infinity in the others: subtracting it masks a row.
    offsets: Vec<f64>,
}

impl<'a> Rows<'a> {
    pub fn new(matrix: WorkingMatrix<'a>, worker: &'a Worker) -> Self {
        Rows { offsets: vec![0.0; matrix.slots()], matrix, worker, kept: Vec::new(), spare: Vec::new() }
    }

    /// The distances from `slot`, and the first of the slots nearest to it, unless no distance is finite.
    #[inline(always)]
    pub fn nearest<S: Simd>(&mut self, simd: S, slot: usize) -> (&[f64], Option<usize>) {
        let mut row = self.take(slot);
        if row.least.is_empty() {
            row.summarise(simd, &self.offsets);
        }
        let nearest = loop {
            let lower = |best: (usize, f64), (block, &own): (usize, &f64)| {
                if own < best.1 { (block, own) } else { best }
            };
            let (block, bound) = row.least.iter().enumerate().fold((0, f64::INFINITY), lower);
            let distances = &row.distances[..row.distances.len().min((block + 1) * BLOCK)];
            let found = first_within(simd, distances, &self.offsets, block * BLOCK, bound);
            if found.is_some() || !bound.is_finite() {
                break found.filter(|_| bound.is_finite());
            }
            row.least[block] = row.least_in(simd, block, &self.offsets);
        };
        self.kept.push(row);
        (&self.kept[self.kept.len() - 1].distances, nearest)
    }

    fn take(&mut self, slot: usize) -> Row {
        if let Some(place) = self.kept.iter().position(|row| row.slot == slot) {
            return self.kept.remove(place);
        }
        let mut distances = std::mem::take(&mut self.spare);
        if self.kept.len() >= ROWS_KEPT {
            let oldest = self.kept.remove(0);
            if oldest.is_unwritten {
                self.matrix.write(oldest.slot, &oldest.distances, self.worker);
            }
            distances = oldest.distances;
        }
        distances.resize(self.matrix.slots(), 0.0);
        self.matrix.read(slot, &mut distances, self.worker);
        distances[slot] = f64::INFINITY;
        self.kept.iter().for_each(|row| distances[row.slot] = row.distances[slot]);
        Row { slot, distances, least: Vec::new(), is_unwritten: false }
    }

    /// Puts the cluster with the `average` of their distances in the higher of two slots. Returns their distance.
    #[inline(always)]
    pub fn merge<S: Simd>(
        &mut self,
        simd: S,
        [low, high]: [usize; 2],
        average: impl Fn(f64, f64) -> f64,
    ) -> f64 {
        // Used last, it is not put back into the matrix when the other is read.
        let row = self.take(high);
        self.kept.push(row);
        let (gone, mut row) = (self.take(low).distances, self.take(high));
        let between = gone[high];
        (self.offsets[low], row.distances[low]) = (f64::NEG_INFINITY, 0.0);
        row.least.clear();
        for block in 0..gone.len().div_ceil(BLOCK) {
            for (y, &x) in row.distances[block * BLOCK..].iter_mut().zip(&gone[block * BLOCK..]).take(BLOCK) {
                *y = average(x, *y);
            }
            row.least.push(row.least_in(simd, block, &self.offsets));
        }
        (row.is_unwritten, self.spare) = (true, gone);
        self.matrix.release(low);
        self.kept.iter_mut().for_each(|other| other.set(high, row.distances[other.slot]));
        self.kept.push(row);
        between
    }

    /// As [`WorkingMatrix::compact`].
    pub fn compact(&mut self, job: Job) -> Result<Vec<u32>> {
        let live = self.matrix.compact(false, job)?.0;
        for row in &mut self.kept {
            row.slot = live.partition_point(|&slot| (slot as usize) < row.slot);
            retain(&mut row.distances, &live);
            row.least.clear();
        }
        retain(&mut self.offsets, &live);
        Ok(live)
    }
}
