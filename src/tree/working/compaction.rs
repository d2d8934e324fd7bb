//! Drops the unused slots of a matrix, in place.

use std::ops::Range;

use super::{SHARED_FROM, WorkingMatrix};
use crate::distance::condensed::row_start;
use crate::simd::*;
use crate::tree::scanning::add_row;
use crate::{Job, Result};

/// The matrix is compacted when fewer than this share of its slots are in use: in the caches, and beyond them.
const COMPACT_BELOW: [f64; 2] = [0.7, 0.6];

/// The cells of this many live slots in a row are copied as one.
const LONG_RUN: usize = 16;

impl WorkingMatrix<'_> {
    /// Whether enough slots are unused for [`Self::compact`] to pay.
    pub fn is_sparse(&self) -> bool {
        (self.live.len() as f64) < COMPACT_BELOW[usize::from(self.slots >= SHARED_FROM)] * self.slots as f64
    }

    /// Renumbers the live slots from zero. Returns their old numbers and, `with_sums`, the sums of the new rows.
    pub fn compact(&mut self, with_sums: bool, job: Job) -> Result<(Vec<u32>, Vec<f64>)> {
        let (slots, live, count) = (self.slots, &self.live, self.live.len());
        let (source, target) =
            (|rank: usize| row_start(slots, live[rank] as usize), |rank| row_start(count, rank));
        let add = |rank, row: &[f64], sums: &mut [f64]| {
            if with_sums {
                dispatch!(job.level, simd => add_row(simd, rank, row, sums));
            }
        };
        let stretches = stretches(live);
        // The bands do not depend on the number of threads, and so neither does the rounding of the sums.
        let height = count.div_ceil(if count < SHARED_FROM { 1 } else { 64 });
        let (mut sums, mut first) = (vec![0.0; count], 0);
        while first < count {
            // No cell moves to a later place. The bands that end before the first's old cells move at once.
            let fitting = (1..).take_while(|bands| {
                first + bands * height < count + height
                    && target(count.min(first + bands * height)) <= source(first)
            });
            let (bands, skipped) = (fitting.count(), source(first));
            let end = count.min(first + bands.max(1) * height);
            let (done, old) = self.cells.split_at_mut(if bands > 0 { skipped } else { 0 });
            if bands == 0 {
                for rank in first..end {
                    let (from, to) = (source(rank).wrapping_sub(live[rank] as usize + 1), target(rank));
                    (to..)
                        .zip(&live[rank + 1..])
                        .for_each(|(to, &other)| old[to] = old[from.wrapping_add(other as usize)]);
                    add(rank, &old[to..target(rank + 1)], &mut sums);
                }
                job.check()?;
            } else {
                let (mut parts, mut rest) = (vec![vec![0.0; count]; bands], &mut done[target(first)..]);
                let tasks = (first..end).step_by(height).zip(&mut parts).map(|(start, part)| {
                    let ranks = start..end.min(start + height);
                    let new = rest.split_off_mut(..target(ranks.end) - target(start));
                    (new.expect("the band fits"), ranks, part)
                });
                let move_band =
                    |(): &mut (), (mut new, ranks, part): (&mut [f64], Range<usize>, &mut Vec<f64>)| {
                        for rank in ranks {
                            let row = new.split_off_mut(..count - rank - 1).expect("the row fits");
                            copy_live(&old[source(rank) - skipped..], rank, live, &stretches, row);
                            add(rank, row, part);
                        }
                        Ok(())
                    };
                job.sized(target(end) - target(first)).for_each(tasks, || (), move_band)?;
                parts.iter().for_each(|part| sums.iter_mut().zip(part).for_each(|(sum, part)| *sum += part));
            }
            first = end;
        }
        self.slots = count;
        Ok((std::mem::replace(&mut self.live, (0..count as u32).collect()), sums))
    }
}

/// Ranks in the list of live slots.
struct Stretch {
    ranks: Range<usize>,
    /// Whether their slots follow one another.
    is_run: bool,
}

fn stretches(live: &[u32]) -> Vec<Stretch> {
    let mut stretches: Vec<Stretch> = Vec::new();
    for run in live.chunk_by(|x, y| x + 1 == *y) {
        let (start, is_run) = (stretches.last().map_or(0, |last| last.ranks.end), run.len() >= LONG_RUN);
        match stretches.last_mut() {
            Some(last) if !last.is_run && !is_run => last.ranks.end += run.len(),
            _ => stretches.push(Stretch { ranks: start..start + run.len(), is_run }),
        }
    }
    stretches
}

/// Fills `row` with the cells of live slots in the `old` row of the live slot with this `rank`.
fn copy_live(old: &[f64], rank: usize, live: &[u32], stretches: &[Stretch], row: &mut [f64]) {
    let place = |slot: u32| (slot - live[rank] - 1) as usize;
    for stretch in &stretches[stretches.partition_point(|stretch| stretch.ranks.end <= rank + 1)..] {
        let ranks = stretch.ranks.start.max(rank + 1)..stretch.ranks.end;
        let cells = &mut row[ranks.start - rank - 1..ranks.end - rank - 1];
        if stretch.is_run {
            cells.copy_from_slice(&old[place(live[ranks.start])..][..cells.len()]);
        } else {
            cells.iter_mut().zip(&live[ranks]).for_each(|(cell, &slot)| *cell = old[place(slot)]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::distance::condensed::{index, pair_count};
    use crate::random::Random;
    use crate::testing::jobs;

    #[test]
    fn a_large_matrix_is_compacted_alike_by_any_number_of_threads() {
        let (taxa, mut random) = (1900, Random::new(1, 0));
        let original: Vec<f64> = (0..pair_count(taxa)).map(|_| random.fraction()).collect();
        let gone: Vec<usize> =
            (0..taxa).filter(|slot| random.below(100) < if slot % 600 < 300 { 50 } else { 5 }).collect();
        let compacted = |job| {
            let mut cells = original.clone();
            let mut matrix = WorkingMatrix::new(&mut cells, taxa).unwrap();
            gone.iter().for_each(|&slot| matrix.release(slot));
            let (kept, sums) = matrix.compact(true, job).unwrap();
            let mut expected = vec![0.0; kept.len()];
            for (i, j) in crate::tree::testing::pairs(kept.len()) {
                assert_eq!(matrix.get(i, j), original[index(taxa, kept[i] as usize, kept[j] as usize)]);
                (expected[i], expected[j]) = (expected[i] + matrix.get(i, j), expected[j] + matrix.get(i, j));
            }
            assert!(sums.iter().zip(expected).all(|(sum, expected)| (sum - expected).abs() < 1e-9));
            sums
        };
        let found: Vec<_> = jobs().map(compacted).collect();
        assert!(found.iter().all(|sums| *sums == found[0]));
    }
}
