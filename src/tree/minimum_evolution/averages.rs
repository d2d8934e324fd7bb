//! The balanced average distance from a subtree to each taxon. The two halves of a subtree weigh the same.

use crate::distance::condensed::{self, Matrix, row_start};
use crate::simd::{Level, dispatch};
use crate::{Job, Result, memory};

/// A row for each node: the subtree that it tops, seen from the focus. Entries for its own taxa mean nothing.
pub struct Averages<'a> {
    matrix: Matrix<'a>,
    /// The rest of each taxon's row, up to and with the diagonal.
    lower: Vec<f64>,
    inner: Vec<&'a mut [f64]>,
    level: Level,
}

impl<'a> Averages<'a> {
    /// The rows of inner nodes are kept in `room`.
    pub fn new(matrix: Matrix<'a>, room: &'a mut Vec<f64>, job: Job) -> Result<Self> {
        let (lower, taxa) = (condensed::lower_triangle(matrix, job)?, matrix.taxa);
        *room = memory::zeroed((taxa - 2) * taxa, &format!("balanced minimum evolution of {taxa} taxa"))?;
        memory::touch(room, job)?;
        Ok(Averages { matrix, lower, inner: room.chunks_mut(taxa).collect(), level: job.level })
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
        let row = std::mem::take(&mut self.inner[node - self.matrix.taxa]);
        let ([x, rest_of_x], [y, rest_of_y]) = (self.parts(first), self.parts(second));
        let ([x, rest_of_x], [y, rest_of_y]) = if x.len() <= y.len() {
            ([x, rest_of_x], [y, rest_of_y])
        } else {
            ([y, rest_of_y], [x, rest_of_x])
        };
        let parts = [
            (0, x, y),
            (x.len(), rest_of_x, &y[x.len()..]),
            (y.len(), &rest_of_x[y.len() - x.len()..], rest_of_y),
        ];
        dispatch!(self.level, _simd => for (start, x, y) in parts {
            row[start..].iter_mut().zip(x.iter().zip(y)).for_each(|(mean, (x, y))| *mean = 0.5 * (x + y));
        });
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
            Some(inner) => [&*self.inner[inner], &[]],
            None => [
                &self.lower[node * (node + 1) / 2..][..=node],
                &cells[row_start(taxa, node)..][..taxa - node - 1],
            ],
        }
    }
}
