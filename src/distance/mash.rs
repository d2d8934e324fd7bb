//! Distances between whole genomes from MinHash sketches (Ondov and others 2016).
//!
//! A sketch is the smallest hashes of a genome's canonical k-mers. Among the smallest of two sketches together,
//! the share `j` that both have estimates the Jaccard index, and `-ln(2j / (1 + j)) / k` the divergence.

mod sieve;

use std::ops::Range;

use sieve::{Sieve, WORDS};

use super::condensed;
use super::logarithm::ln;
use crate::kmers::kmers;
use crate::random::mix;
use crate::simd::dispatch;
use crate::{Job, Result};

/// Without it, the word of all A would hash to zero and be in every sketch that has it.
const SALT: u64 = 0x9E37_79B9_7F4A_7C15;

/// The `size` smallest distinct hashes of the words of `k` bases in `sequence`, ascending, and how often each occurs.
fn smallest(sequence: &[u8], k: usize, size: usize, job: Job) -> Result<Vec<(u64, usize)>> {
    // Hashes are even, so one can guess how high those reach. Repeated words make the guess too low.
    let (mut ceiling, mut found) = (u64::MAX, sequence.len());
    loop {
        let wanted = size as f64 + 4.0 * (size as f64).sqrt() + size as f64 / 8.0;
        ceiling = (ceiling as f64 * wanted / found.max(1) as f64) as u64;
        let hashes = smallest_up_to(ceiling, sequence, k, size, job)?;
        if hashes.len() == size || ceiling == u64::MAX {
            return Ok(hashes);
        }
        found = hashes.len();
    }
}

/// As [`smallest`], among the hashes that are at most `ceiling`.
fn smallest_up_to(
    mut ceiling: u64,
    sequence: &[u8],
    k: usize,
    size: usize,
    job: Job,
) -> Result<Vec<(u64, usize)>> {
    let mut hashes = Vec::new();
    let tidy = |hashes: &mut Vec<(u64, usize)>| {
        hashes.sort_unstable_by_key(|&(hash, _)| hash);
        hashes.dedup_by(|later, first| (later.0 == first.0).then(|| first.1 += later.1).is_some());
        hashes.truncate(size);
    };
    let (mut sieve, mut starts) = (Sieve::new(), Vec::new());
    for first in (0..sequence.len()).step_by(WORDS) {
        let (letters, limit) = (&sequence[first..], ceiling);
        let mut add = |letters: &[u8]| {
            let all = kmers(letters, k).map(|word| mix(word.canonical() ^ SALT));
            hashes.extend(all.filter(|&hash| hash <= limit).map(|hash| (hash, 1)));
        };
        if let Some(block) = letters.first_chunk().filter(|_| ceiling < u64::MAX / 32) {
            dispatch!(job.level, simd => sieve.low_words(simd, block, k, ceiling, &mut starts));
            starts.drain(..).for_each(|start| add(&letters[start..start + k]));
        } else {
            add(&letters[..letters.len().min(WORDS + k - 1)]);
        }
        if hashes.len() >= size.saturating_mul(2) {
            tidy(&mut hashes);
            ceiling = hashes.get(size - 1).map_or(ceiling, |&(hash, _)| hash);
        }
        job.check()?;
    }
    tidy(&mut hashes);
    Ok(hashes)
}

/// The sketch of a genome and 0, or as [`sketch_of_reads`].
pub fn sketch_of(
    letters: &[u8],
    may_be_reads: bool,
    k: usize,
    size: usize,
    job: Job,
) -> Result<(Vec<u64>, usize)> {
    if may_be_reads {
        sketch_of_reads(letters, k, size, job)
    } else {
        Ok((sketch(letters, k, size, job)?, 0))
    }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use crate::testing::jobs;

    #[test]
    fn a_sketch_is_the_smallest_hashes_of_all_words() {
        let (mut random, letters) = (Random::new(1, 0), [&b"ACGTacgu".repeat(29)[..], b"NR"].concat());
        let once = random.sequence(&letters, 12 * WORDS + 11);
        let sequence = [&once[..], &once[1000..]].concat();
        let sequence = [sequence, b"ACGT".repeat(WORDS), once[..5000].repeat(9)].concat();
        for k in [1, 7, 15, 16, 17, 21, 31, 32] {
            let mut all: Vec<u64> = kmers(&sequence, k).map(|word| mix(word.canonical() ^ SALT)).collect();
            all.sort_unstable();
            let expected: Vec<_> =
                all.chunk_by(u64::eq).map(|equal| (equal[0], equal.len())).take(60).collect();
            jobs().for_each(|job| assert_eq!(smallest(&sequence, k, 60, job).unwrap(), expected, "{k}"));
        }
    }
}
