//! The row sums of a condensed matrix, by themselves or while it is copied.

use std::ops::Range;
use std::sync::Mutex;

use crate::distance::condensed::{cell_count, copy_of, row_start};
use crate::job::lock;
use crate::simd::dispatch;
use crate::tree::scanning::add_row;
use crate::tree::working::require_taxa;
use crate::{Job, Result, memory};

/// A matrix in bands of rows. They do not depend on the number of threads, and so neither does the rounding.
struct Bands<'a> {
    cells: &'a [f64],
    taxa: usize,
    rows: Vec<Range<usize>>,
    sums: Vec<Mutex<Vec<f64>>>,
}

impl<'a> Bands<'a> {
    fn new(cells: &'a [f64], taxa: usize) -> Result<Self> {
        require_taxa(cells, taxa)?;
        let (size, mut rows) = ((64 * taxa).max(cells.len() / 256).max(1 << 18), Vec::<Range<usize>>::new());
        for row in 0..taxa {
            match rows.last_mut().filter(|band| cell_count(taxa, band) < size) {
                Some(band) => band.end += 1,
                None => rows.push(row..row + 1),
            }
        }
        Ok(Bands { cells, taxa, sums: rows.iter().map(|_| Mutex::default()).collect(), rows })
    }

    /// Calls `then` with the length of each row that it has added.
    fn add(&self, band: usize, job: Job, then: &mut dyn FnMut(usize)) {
        let (cells, taxa, first) = (self.cells, self.taxa, self.rows[band].start);
        let mut sums = vec![0.0; taxa - first];
        for slot in self.rows[band].clone() {
            let row = &cells[row_start(taxa, slot)..][..taxa - slot - 1];
            dispatch!(job.level, simd => add_row(simd, slot - first, row, &mut sums));
            then(row.len());
        }
        *lock(&self.sums[band]) = sums;
    }

    fn total(&self) -> Vec<f64> {
        let mut total = vec![0.0; self.taxa];
        for (rows, sums) in self.rows.iter().zip(&self.sums) {
            total[rows.start..].iter_mut().zip(lock(sums).iter()).for_each(|(total, sum)| *total += sum);
        }
        total
    }
}

/// The sum of the distances from each taxon.
pub fn row_sums(cells: &[f64], taxa: usize, job: Job) -> Result<Vec<f64>> {
    let (bands, job) = (Bands::new(cells, taxa)?, job.sized(cells.len() / 2));
    let add = |(): &mut (), band: usize| {
        bands.add(band, job, &mut |_| ());
        Ok(())
    };
    job.for_each(0..bands.rows.len(), || (), add)?;
    Ok(bands.total())
}

/// A copy of the matrix and its [`row_sums`], from one pass over it.
pub fn copy_and_row_sums(cells: &[f64], taxa: usize, job: Job) -> Result<(Vec<f64>, Vec<f64>)> {
    let (bands, job) = (Bands::new(cells, taxa)?, job.sized(cells.len() / 2));
    let lengths: Vec<_> = bands.rows.iter().map(|rows| cell_count(taxa, rows)).collect();
    let copy = memory::copied(cells, &lengths, &copy_of(taxa), job, |band, copy| bands.add(band, job, copy))?;
    Ok((copy, bands.total()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use crate::testing::jobs;
    use crate::tree::testing::pairs;

    #[test]
    fn both_ways_give_the_same_sums_over_several_bands() {
        let (taxa, mut random) = (1100, Random::new(1, 0));
        let cells: Vec<f64> = pairs(taxa).map(|_| random.fraction()).collect();
        let mut plain = vec![0.0; taxa];
        pairs(taxa).zip(&cells).for_each(|((i, j), cell)| [i, j].iter().for_each(|&end| plain[end] += cell));
        let sums = row_sums(&cells, taxa, Job::default()).unwrap();
        assert!(sums.iter().zip(plain).all(|(sum, plain)| (sum - plain).abs() < 1e-9));
        jobs().for_each(|job| {
            assert!(copy_and_row_sums(&cells, taxa, job).unwrap() == (cells.clone(), sums.clone()))
        });
    }
}
