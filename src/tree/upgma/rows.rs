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

/// From this many slots on, the worker takes half of a pass over a row.
const SHARED_FROM: usize = if cfg!(test) { 20 } else { 3000 };

/// The least of each [`BLOCK`] of `distances`, after `update` has had the block and its start.
#[inline(always)]
fn summarise<S: Simd>(
    simd: S,
    (distances, least): (&mut [f64], &mut Vec<f64>),
    offsets: &[f64],
    worker: &Worker,
    update: impl Fn(&mut [f64], usize) + Sync,
) {
    least.resize(distances.len().div_ceil(BLOCK), 0.0);
    let pass = |first: usize, distances: &mut [f64], least: &mut [f64]| {
        outlined!(
            simd,
            for (block, (distances, least)) in (first..).zip(distances.chunks_mut(BLOCK).zip(least)) {
                update(distances, block * BLOCK);
                *least = least_in(simd, distances, &offsets[block * BLOCK..]);
            }
        )
    };
    if distances.len() < SHARED_FROM {
        return pass(0, distances, least);
    }
    let half = least.len() * 7 / 16;
    let (distances, least) = (distances.split_at_mut(half * BLOCK), least.split_at_mut(half));
    worker.join(|| pass(half, distances.1, least.1), || pass(0, distances.0, least.0));
}

/// The least of the first [`BLOCK`].
#[inline(always)]
fn least_in<S: Simd>(simd: S, distances: &[f64], offsets: &[f64]) -> f64 {
    match distances.first_chunk::<BLOCK>() {
        Some(whole) => least_difference(simd, whole, offsets),
        None => least_difference(simd, distances, offsets),
    }
}

impl Row {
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
            summarise(simd, (&mut row.distances, &mut row.least), &self.offsets, self.worker, |_, _| ());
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
            row.least[block] =
                least_in(simd, &row.distances[block * BLOCK..], &self.offsets[block * BLOCK..]);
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
        average: impl Fn(f64, f64) -> f64 + Sync,
    ) -> f64 {
        // Used last, it is not put back into the matrix when the other is read.
        let row = self.take(high);
        self.kept.push(row);
        let (gone, mut row) = (self.take(low).distances, self.take(high));
        let between = gone[high];
        (self.offsets[low], row.distances[low]) = (f64::NEG_INFINITY, 0.0);
        summarise(
            simd,
            (&mut row.distances, &mut row.least),
            &self.offsets,
            self.worker,
            #[inline(always)]
            |block, start| {
                block.iter_mut().zip(&gone[start..]).for_each(|(y, &x)| *y = average(x, *y));
            },
        );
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
