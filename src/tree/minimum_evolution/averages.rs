//! The balanced average distance from a subtree to each taxon. The two halves of a subtree weigh the same.

use crate::distance::condensed::{self, Matrix, row_start};
use crate::simd::{Level, dispatch};
use crate::{Job, Result};

/// A row for each node: the subtree that it tops, seen from the focus. Entries for its own taxa mean nothing.
pub struct Averages<'a> {
    matrix: Matrix<'a>,
    /// The rest of each taxon's row, up to and with the diagonal.
    lower: Vec<f64>,
    inner: Vec<Vec<f64>>,
    level: Level,
}

impl<'a> Averages<'a> {
    pub fn new(matrix: Matrix<'a>, job: Job) -> Result<Self> {
        let lower = condensed::lower_triangle(matrix, job)?;
        Ok(Averages { matrix, lower, inner: vec![Vec::new(); matrix.taxa - 2], level: job.level })
    }

    pub fn taxa(&self) -> usize {
        self.matrix.taxa
    }

    /// The row of `node`. That of a taxon is put together in `scratch`.
    pub fn row<'b>(&'b self, node: usize, scratch: &'b mut Vec<f64>) -> &'b [f64] {
        match self.parts(node) {
            [whole, []] => whole,
            parts => {
                scratch.clear();
                parts.iter().for_each(|part| scratch.extend_from_slice(part));
                scratch
            }
        }
    }

    /// Makes the row of `node` the mean of those of `children`.
    pub fn merge(&mut self, node: usize, [first, second]: [usize; 2]) {
        let mut row = std::mem::take(&mut self.inner[node - self.matrix.taxa]);
        row.clear();
        row.reserve_exact(self.taxa());
        self.parts(first).iter().for_each(|part| row.extend_from_slice(part));
        self.blend(&mut row, second);
        self.inner[node - self.matrix.taxa] = row;
    }

    /// Makes `row` the mean of itself and the row of `node`.
    pub fn blend(&self, row: &mut [f64], node: usize) {
        let parts = self.parts(node);
        let (head, tail) = row.split_at_mut(parts[0].len());
        dispatch!(self.level, _simd => for (row, part) in [head, tail].into_iter().zip(parts) {
            row.iter_mut().zip(part).for_each(|(x, y)| *x = 0.5 * (*x + y));
        });
    }

    /// The row of `node`, in two parts.
    fn parts(&self, node: usize) -> [&[f64]; 2] {
        let Matrix { cells, taxa } = self.matrix;
        match node.checked_sub(taxa) {
            Some(inner) => [&self.inner[inner], &[]],
            None => [
                &self.lower[node * (node + 1) / 2..][..=node],
                &cells[row_start(taxa, node)..][..taxa - node - 1],
            ],
        }
    }
}
