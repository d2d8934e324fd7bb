//! The upper triangle of a symmetric matrix, row by row, as SciPy stores it.

use std::ops::Range;

use super::Distances;
use super::evidence::UNKNOWN;
use crate::{Job, Result, memory};

/// A whole matrix.
#[derive(Clone, Copy)]
pub struct Matrix<'a> {
    /// The distances.
    pub cells: &'a [f64],
    /// The number of taxa.
    pub taxa: usize,
}

impl Distances for Matrix<'_> {
    fn taxa(&self) -> usize {
        self.taxa
    }

    #[inline(always)]
    fn between(&self, a: usize, b: usize) -> f64 {
        self.cells[index(self.taxa, a, b)]
    }
}

/// The number of pairs among `taxa`.
pub fn pair_count(taxa: usize) -> usize {
    taxa.saturating_mul(taxa.saturating_sub(1)) / 2
}

/// Where row `i` starts. It holds the distances to `i + 1..taxa`.
#[inline(always)]
pub fn row_start(taxa: usize, i: usize) -> usize {
    i * (2 * taxa - i).saturating_sub(1) / 2
}

/// Where the distance between two different taxa is.
#[inline(always)]
pub fn index(taxa: usize, a: usize, b: usize) -> usize {
    let (i, j) = (a.min(b), a.max(b));
    row_start(taxa, i) + j - i - 1
}

/// The number of cells in `rows`.
pub fn cell_count(taxa: usize, rows: &Range<usize>) -> usize {
    pair_count(taxa - rows.start) - pair_count(taxa - rows.end)
}

/// Zeroed room for `rows` of the matrix.
pub fn allocate(taxa: usize, rows: &Range<usize>) -> Result<Vec<f64>> {
    memory::zeroed(cell_count(taxa, rows), &format!("the distance matrix of {taxa} taxa"))
}

/// A copy of the whole matrix.
pub fn duplicate(values: &[f64], taxa: usize, job: Job) -> Result<Vec<f64>> {
    let lengths: Vec<_> = values.chunks(1 << 19).map(<[f64]>::len).collect();
    memory::copied(values, &lengths, &copy_of(taxa), job, |_, _| ())
}

/// The purpose of a copy, for an error.
pub fn copy_of(taxa: usize) -> String {
    format!("a working copy of the matrix of {taxa} taxa")
}

/// The matrix of the taxa in `members`, in that order.
pub fn among(distances: &impl Distances, members: &[usize], job: Job) -> Result<Vec<f64>> {
    let rows = 0..members.len();
    let mut cells = allocate(members.len(), &rows)?;
    let fill_row = |(): &mut (), (row, cells): (Range<usize>, &mut [f64])| {
        for (cell, &other) in cells.iter_mut().zip(&members[row.end..]) {
            *cell = distances.between(members[row.start], other);
        }
        Ok(())
    };
    job.sized(cells.len()).for_each(bands(members.len(), rows, 1, &mut cells), || (), fill_row)?;
    Ok(cells)
}

/// The lower triangle with the diagonal, row by row.
pub fn lower_triangle(matrix: Matrix, job: Job) -> Result<Vec<f64>> {
    // A band of rows reads whole cache lines of the columns that mirror it.
    const BAND: usize = 32;
    let Matrix { cells, taxa } = matrix;
    let mut lower = memory::zeroed(pair_count(taxa + 1), &format!("a copy of the matrix of {taxa} taxa"))?;
    let mut rest = &mut lower[..];
    let mut rows: Vec<&mut [f64]> = (1..=taxa).filter_map(|length| rest.split_off_mut(..length)).collect();
    let fill_band = |(): &mut (), (band, rows): (usize, &mut [&mut [f64]])| {
        for j in 0..band * BAND + rows.len() - 1 {
            let skipped = (j + 1).saturating_sub(band * BAND);
            let column = &cells[index(taxa, j, band * BAND + skipped)..];
            rows[skipped..].iter_mut().zip(column).for_each(|(row, &cell)| row[j] = cell);
        }
        Ok(())
    };
    job.sized(cells.len()).for_each(rows.chunks_mut(BAND).enumerate().rev(), || (), fill_band)?;
    Ok(lower)
}

/// Cuts the cells of `rows` into bands that end at multiples of `height`.
pub fn bands(
    taxa: usize,
    rows: Range<usize>,
    height: usize,
    mut cells: &mut [f64],
) -> impl Iterator<Item = (Range<usize>, &mut [f64])> {
    (rows.start / height..rows.end.div_ceil(height)).map(move |band| {
        let band = (band * height).max(rows.start)..((band + 1) * height).min(rows.end);
        let (head, tail) = std::mem::take(&mut cells).split_at_mut(cell_count(taxa, &band));
        cells = tail;
        (band, head)
    })
}

/// Cells are summarised this many at a time.
const CHUNK: usize = 1 << 15;

/// What one pass over distances finds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct CellSummary {
    /// How many are NaN.
    pub undefined: usize,
    /// How many are marked as weak or unknown.
    pub doubtful: usize,
    /// The largest of the others, or zero.
    pub largest: f64,
}

impl CellSummary {
    /// Summarises `values`.
    pub fn of(values: &[f64], job: Job) -> Result<CellSummary> {
        Ok(CellSummary::sum(&CellSummary::by_chunk(values, job)?))
    }

    /// Summarises the marked matrix of `taxa`, after unmarking its weak cells if they are so few among the sound ones
    /// that they move nothing.
    pub fn forgiving(values: &mut [f64], taxa: usize, job: Job) -> Result<CellSummary> {
        let parts = CellSummary::by_chunk(values, job)?;
        let summary = CellSummary::sum(&parts);
        let mut marked: Vec<_> =
            values.chunks_mut(CHUNK).zip(&parts).filter(|(_, part)| part.doubtful > 0).collect();
        if summary.doubtful >= taxa / 100 || marked.iter().any(|(chunk, _)| chunk.contains(&UNKNOWN)) {
            return Ok(summary);
        }
        marked.iter_mut().for_each(|(chunk, _)| chunk.iter_mut().for_each(|cell| *cell = cell.abs()));
        let largest =
            marked.iter().flat_map(|(chunk, _)| chunk.iter().copied()).fold(summary.largest, f64::max);
        Ok(CellSummary { doubtful: 0, largest, ..summary })
    }

    fn by_chunk(values: &[f64], job: Job) -> Result<Vec<CellSummary>> {
        let summarise_chunk = |(): &mut (), chunk: usize| {
            let values = &values[chunk * CHUNK..values.len().min((chunk + 1) * CHUNK)];
            Ok(crate::simd::dispatch!(job.level, _simd => CellSummary::of_chunk(values)))
        };
        job.sized(values.len()).map(values.len().div_ceil(CHUNK), || (), summarise_chunk)
    }

    fn sum(parts: &[CellSummary]) -> CellSummary {
        CellSummary {
            undefined: parts.iter().map(|part| part.undefined).sum(),
            doubtful: parts.iter().map(|part| part.doubtful).sum(),
            largest: parts.iter().map(|part| part.largest).fold(0.0, f64::max),
        }
    }

    #[inline(always)]
    fn of_chunk(values: &[f64]) -> CellSummary {
        // Non-negative floats order as their bits do, and an integer maximum vectorises.
        let (mut undefined, mut doubtful, mut largest) = (0, 0, 0);
        for value in values {
            undefined += usize::from(value.is_nan());
            let bits = if value.is_nan() { 0 } else { value.to_bits() as i64 };
            doubtful += usize::from(bits < 0);
            largest = largest.max(bits);
        }
        CellSummary { undefined, doubtful, largest: f64::from_bits(largest as u64) }
    }
}
