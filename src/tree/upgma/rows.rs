//! Whole rows of the clusters that were used last.
//!
//! Half of a row is a column of the matrix, at a cache miss for each cell. A new cluster is mostly merged again
//! soon, so its row is written to the matrix only when the room is needed.

use crate::job::Worker;
use crate::tree::working::{WorkingMatrix, retain};
use crate::{Job, Result};

const ROWS_KEPT: usize = 48;

struct Row {
    slot: usize,
    /// To all slots: infinite to its own, and stale to unused ones.
    distances: Vec<f64>,
    is_unwritten: bool,
}

/// A matrix, read and changed by whole rows.
pub struct Rows<'a> {
    pub matrix: WorkingMatrix<'a>,
    worker: &'a Worker,
    /// The one that was used last comes last.
    kept: Vec<Row>,
    spare: Vec<f64>,
}

impl<'a> Rows<'a> {
    pub fn new(matrix: WorkingMatrix<'a>, worker: &'a Worker) -> Self {
        Rows { matrix, worker, kept: Vec::new(), spare: Vec::new() }
    }

    /// The distances from `slot`.
    pub fn get(&mut self, slot: usize) -> &[f64] {
        let row = self.take(slot);
        self.kept.push(row);
        &self.kept[self.kept.len() - 1].distances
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
        Row { slot, distances, is_unwritten: false }
    }

    /// Puts the cluster with the `average` of their distances in the lower of two slots. Returns their distance.
    #[inline(always)]
    pub fn merge(&mut self, [low, high]: [usize; 2], average: impl Fn(f64, f64) -> f64) -> f64 {
        self.get(low);
        let (gone, mut row) = (self.take(high).distances, self.take(low).distances);
        let between = row[high];
        for (x, &y) in row.iter_mut().zip(&gone) {
            *x = average(*x, y);
        }
        (row[low], row[high], self.spare) = (f64::INFINITY, 0.0, gone);
        self.matrix.release(high);
        self.kept.iter_mut().for_each(|other| other.distances[low] = row[other.slot]);
        self.kept.push(Row { slot: low, distances: row, is_unwritten: true });
        between
    }

    /// As [`WorkingMatrix::compact`].
    pub fn compact(&mut self, job: Job) -> Result<Vec<u32>> {
        let live = self.matrix.compact(job)?.0;
        for row in &mut self.kept {
            row.slot = live.partition_point(|&slot| (slot as usize) < row.slot);
            retain(&mut row.distances, &live);
        }
        Ok(live)
    }
}
