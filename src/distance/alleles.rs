//! Distances between allele profiles, as in cgMLST: the number of loci that both have, with different alleles.

use std::ops::Range;

use super::condensed;
use crate::simd::dispatch;
use crate::{Job, Result};

/// Fills `cells`, which are `rows` of the condensed matrix. A profile is `loci` alleles, and 0 is none.
///
/// A pair that shares no locus gets NaN.
pub fn fill(alleles: &[u32], loci: usize, rows: Range<usize>, cells: &mut [f64], job: Job) -> Result<()> {
    job.begin("distances", cells.len());
    let fill_row = |(): &mut (), (row, cells): (Range<usize>, &mut [f64])| {
        let (own, later) = alleles[row.start * loci..].split_at(loci);
        for (cell, other) in cells.iter_mut().zip(later.chunks_exact(loci)) {
            *cell = dispatch!(job.level, _simd => distance(own, other));
        }
        job.advance(cells.len())
    };
    let job = job.sized(cells.len().saturating_mul(loci / 8));
    job.for_each(condensed::bands(alleles.len() / loci, rows, 1, cells), || (), fill_row)
}

#[inline(always)]
fn distance(a: &[u32], b: &[u32]) -> f64 {
    let (mut shared, mut different) = (0u32, 0u32);
    for (&x, &y) in a.iter().zip(b) {
        shared += u32::from((x != 0) & (y != 0));
        different += u32::from((x != 0) & (y != 0) & (x != y));
    }
    if shared > 0 { different.into() } else { f64::NAN }
}
