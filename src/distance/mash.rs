//! Distances between whole genomes from MinHash sketches (Ondov and others 2016).
//!
//! A sketch is the smallest hashes of a genome's canonical k-mers. Among the smallest of two sketches together,
//! the share `j` that both have estimates the Jaccard index, and `-ln(2j / (1 + j)) / k` the divergence.

use std::ops::Range;

use super::condensed;
use super::logarithm::ln;
use crate::kmers::kmers;
use crate::random::mix;
use crate::{Job, Result};

/// Calls `visit` with the hash of each word of `k` bases in `sequence`.
#[inline(always)]
fn hash_words(sequence: &[u8], k: usize, job: Job, mut visit: impl FnMut(u64)) -> Result<()> {
    const PIECE: usize = 1 << 22;
    for start in (0..sequence.len()).step_by(PIECE) {
        // Without the constant, the word of all A would hash to zero and be in every sketch that has it.
        kmers(&sequence[start..sequence.len().min(start + PIECE + k - 1)], k)
            .for_each(|word| visit(mix(word.canonical() ^ 0x9E37_79B9_7F4A_7C15)));
        job.check()?;
    }
    Ok(())
}

/// The `size` smallest distinct hashes of the words of `k` bases in `sequence`, ascending, and how often each occurs.
fn smallest(sequence: &[u8], k: usize, size: usize, job: Job) -> Result<Vec<(u64, usize)>> {
    let (mut hashes, mut ceiling) = (Vec::new(), u64::MAX);
    let tidy = |hashes: &mut Vec<(u64, usize)>| {
        hashes.sort_unstable_by_key(|&(hash, _)| hash);
        hashes.dedup_by(|later, first| (later.0 == first.0).then(|| first.1 += later.1).is_some());
        hashes.truncate(size);
    };
    hash_words(sequence, k, job, |hash| {
        if hash <= ceiling {
            hashes.push((hash, 1));
            if hashes.len() >= size.saturating_mul(3) {
                tidy(&mut hashes);
                ceiling = hashes.get(size - 1).map_or(u64::MAX, |&(hash, _)| hash);
            }
        }
    })?;
    tidy(&mut hashes);
    Ok(hashes)
}

/// The sketch of a genome.
pub fn sketch(sequence: &[u8], k: usize, size: usize, job: Job) -> Result<Vec<u64>> {
    Ok(smallest(sequence, k, size, job)?.into_iter().map(|(hash, _)| hash).collect())
}

/// The sketch of the genome behind some `reads`, and the fewest copies of a word that count.
///
/// Words with an error are rare, and true ones about as common as the depth. The limit is the valley between the
/// two. It is 0 where there is none, as in an assembly or in reads too shallow to tell, and then all words count.
pub fn sketch_of_reads(reads: &[u8], k: usize, size: usize, job: Job) -> Result<(Vec<u64>, usize)> {
    let mut sampled = size.max(1000).saturating_mul(32);
    loop {
        let counted = smallest(reads, k, sampled, job)?;
        let least = valley(&counted);
        let sketch: Vec<u64> =
            counted.iter().filter(|word| word.1 >= least).map(|word| word.0).take(size).collect();
        if sketch.len() == size || counted.len() < sampled {
            return Ok((sketch, least));
        }
        sampled = sampled.saturating_mul(8);
    }
}

fn valley(counted: &[(u64, usize)]) -> usize {
    // Counts are binned by their logarithm, so that a peak at any depth stands out from the noise.
    let bin = |copies: usize| {
        if copies < 4 { copies } else { 2 * copies.ilog2() as usize + (copies >> (copies.ilog2() - 1) & 1) }
    };
    let mut occurrences = [0; 130];
    counted.iter().for_each(|&(_, copies)| occurrences[bin(copies)] += copies);
    let (total, peak) =
        (occurrences.iter().sum::<usize>(), (3..130).max_by_key(|&bin| occurrences[bin]).unwrap_or(3));
    // The first valley, since parts of a genome can lie at very different depths.
    let lowest = (1..peak).find(|&bin| occurrences[bin] <= occurrences[bin + 1]).unwrap_or(peak);
    let beyond: usize = occurrences[lowest..].iter().sum();
    if 4 * occurrences[peak] < 5 * occurrences[lowest] || 16 * beyond < total {
        return 0;
    }
    (1..).find(|&copies| bin(copies) >= lowest).unwrap_or(1)
}

/// The distance between two sketches of `size`; NaN if they share no hash.
pub fn distance(a: &[u64], b: &[u64], k: usize, size: usize) -> f64 {
    let (mut i, mut j, mut seen) = (0, 0, 0);
    while seen < size && i < a.len() && j < b.len() {
        (i, j, seen) = (i + usize::from(a[i] <= b[j]), j + usize::from(b[j] <= a[i]), seen + 1);
    }
    let (shared, seen) = (i + j - seen, size.min(seen + a.len() - i + b.len() - j));
    if shared == 0 { f64::NAN } else { ln((seen + shared) as f64 / (2 * shared) as f64) / k as f64 }
}

/// Fills `cells`, which are `rows` of the condensed matrix.
pub fn fill(
    sketches: &[&[u64]],
    (k, size): (usize, usize),
    rows: Range<usize>,
    cells: &mut [f64],
    job: Job,
) -> Result<()> {
    job.begin("distances", cells.len());
    let fill_row = |(): &mut (), (row, cells): (Range<usize>, &mut [f64])| {
        for (others, cells) in sketches[row.end..].chunks(256).zip(cells.chunks_mut(256)) {
            cells
                .iter_mut()
                .zip(others)
                .for_each(|(cell, other)| *cell = distance(sketches[row.start], other, k, size));
            job.advance(cells.len())?;
        }
        Ok(())
    };
    job.sized(cells.len().saturating_mul(size)).for_each(
        condensed::bands(sketches.len(), rows, 1, cells),
        || (),
        fill_row,
    )
}
