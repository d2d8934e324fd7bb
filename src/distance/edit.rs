//! Levenshtein distance between all pairs: Myers' bit vectors (1999), with one sequence in each vector lane.
//!
//! The table is filled in strips of 32 columns. Given a limit `k`, each strip keeps only the rows from which
//! the end is still within `k` edits (Ukkonen 1985), so a pair of length n at distance d costs O(n d / 32). A
//! result above the limit is an upper bound, and the pair is run again with a higher limit.
//!
//! Many sequences of about one length in a small alphabet go to [`sliced`], which is about twice as fast.

mod sliced;

use std::ops::Range;

use super::pairs::Pairs;
use crate::error::ensure;
use crate::myers::{Carry, Steps, number_letters};
use crate::simd::*;
use crate::{Job, Result, memory};

const WORD: usize = 32;

/// With fewer whole groups than this, too many lanes of [`sliced`] would be idle.
const GROUPS_FOR_SLICES: usize = if cfg!(test) { 1 } else { 3 };

/// Sums of a few lengths must fit a lane.
const LONGEST: usize = 1 << 28;

/// Fills `cells`, which are `rows` of the condensed matrix. Case is ignored.
pub fn fill(sequences: &[&[u8]], rows: Range<usize>, cells: &mut [f64], job: Job) -> Result<()> {
    dispatch!(job.level, simd => fill_with::<_, Native>(simd, sequences, rows, cells, job))
}

fn fill_with<S: Simd, W: Width>(
    simd: S,
    sequences: &[&[u8]],
    rows: Range<usize>,
    cells: &mut [f64],
    job: Job,
) -> Result<()> {
    ensure!(
        sequences.iter().all(|sequence| sequence.len() <= LONGEST),
        "model edit takes at most {LONGEST} letters a sequence"
    );
    // The scratch is the next limit to try. A good guess saves time; no guess changes a result.
    let compare = |guess: &mut i32, group: &[usize], others: &[usize], results: &mut [f64]| {
        let mut group = Group::<S, W::Of<S, u32>>::new(
            simd,
            &group.iter().map(|&index| sequences[index]).collect::<Vec<_>>(),
        )?;
        for (&other, results) in others.iter().zip(results.chunks_mut(W::Of::<S, u32>::LEN)) {
            let distances = outlined!(simd, group.distances(sequences[other], *guess, job))?;
            let largest = distances.reduce_max();
            *guess = (largest + largest / 16).max(*guess - *guess / 32);
            results
                .iter_mut()
                .zip(distances.as_slice())
                .for_each(|(result, &distance)| *result = distance.into());
        }
        Ok(())
    };
    // A group's band is that of its most distant member, so members should be alike: of about one length,
    // and about as far from a typical sequence.
    let lanes = W::Of::<S, u32>::LEN;
    let mut keys: Vec<usize> = sequences.iter().map(|sequence| sequence.len()).collect();
    if rows.len() > 4 * lanes {
        let typical = *rows
            .clone()
            .collect::<Vec<_>>()
            .select_nth_unstable_by_key(rows.len() / 2, |&index| keys[index])
            .1;
        let measure = |guess: &mut i32, (group, keys): (usize, &mut [usize])| {
            let first = rows.start + group * lanes;
            let mut results = vec![0.0; lanes];
            compare(guess, &(first..first + keys.len()).collect::<Vec<_>>(), &[typical], &mut results)?;
            for (key, distance) in keys.iter_mut().zip(results) {
                let relative_length = (*key + 1) as f64 / (sequences[typical].len() + 1) as f64;
                *key = ((relative_length.log(1.2) + 200.5) as usize) << 32 | distance as usize;
            }
            Ok(())
        };
        job.for_each(keys[rows.clone()].chunks_mut(lanes).enumerate(), || 0, measure)?;
    }
    let (letters, letter_count) = number_letters(sequences);
    let bytes = W::Of::<S, u8>::LEN;
    if rows.len() < GROUPS_FOR_SLICES * bytes
        || letter_count > sliced::MOST_LETTERS
        || !are_of_one_size(sequences)
    {
        let pairs = Pairs { sequences, keys: &keys, lanes, cells_per_step: WORD, others_at_once: 1 };
        return pairs.fill(rows, cells, job, || 0, compare);
    }
    let named = |indices: &[usize]| indices.iter().map(|&index| sequences[index]).collect::<Vec<_>>();
    let compare_sliced = |band: &mut sliced::Band, group: &[usize], others: &[usize], results: &mut [f64]| {
        let mut table = sliced::Table::<S, W::Of<S, u8>>::new(simd, &letters, &named(group));
        for (others, results) in others.chunks(sliced::BITS).zip(results.chunks_mut(sliced::BITS * bytes)) {
            let distances = outlined!(simd, table.distances(&named(others), band, job))?;
            for (results, distances) in results.chunks_mut(bytes).zip(distances) {
                results.iter_mut().zip(distances).for_each(|(result, distance)| *result = distance.into());
            }
            job.check()?;
        }
        Ok(())
    };
    let pairs = Pairs {
        sequences,
        keys: &keys,
        lanes: bytes,
        cells_per_step: sliced::BITS,
        others_at_once: sliced::BITS,
    };
    pairs.fill(rows, cells, job, sliced::Band::default, compare_sliced)
}

/// Whether so many `sequences` can share a band that is not much wider than their own.
fn are_of_one_size(sequences: &[&[u8]]) -> bool {
    let longest = sequences.iter().map(|sequence| sequence.len()).max().unwrap_or(0);
    let short = sequences.iter().filter(|sequence| 3 * sequence.len() < 2 * longest).count();
    longest <= sliced::LONGEST && 20 * short <= sequences.len()
}

/// One sequence for each lane, as the rows of as many tables.
struct Group<S: Simd, V: SimdInt<S>> {
    simd: S,
    lengths: V::Signed,
    /// Each byte's number among the letters that occur; zero for the others.
    letters: [u8; 256],
    /// By letter and word: the rows that hold the letter.
    matches: Vec<V>,
    /// By word: the current column.
    column: Vec<Steps<V>>,
}

impl<S: Simd, V: SimdInt<S, Element = u32>> Group<S, V> {
    fn new(simd: S, members: &[&[u8]]) -> Result<Self> {
        // Spare lanes repeat a member, so that they never widen the band.
        let member = |lane: usize| members[lane % members.len()];
        let (letters, letter_count) = number_letters(members);
        let words = members.iter().map(|member| member.len().div_ceil(WORD)).max().unwrap_or(0);
        let bytes = words * (letter_count + 2) * size_of::<V>();
        memory::require(bytes as u128, "the edit distance of these sequences")?;
        let zero = V::splat(simd, 0);
        let mut matches = vec![zero; words * letter_count];
        for lane in 0..V::LEN {
            for (row, &byte) in member(lane).iter().enumerate() {
                matches[usize::from(letters[usize::from(byte)]) * words + row / WORD][lane] |=
                    1 << (row % WORD);
            }
        }
        let lengths = V::Signed::from_fn(simd, |lane| member(lane).len() as i32);
        Ok(Group { simd, lengths, letters, matches, column: vec![Steps { plus: zero, minus: zero }; words] })
    }

    #[inline(always)]
    fn distances(&mut self, text: &[u8], guess: i32, job: Job) -> Result<V::Signed> {
        let mut limits = ((self.lengths - text.len() as i32).abs() + 16).max(guess);
        loop {
            let bounds = self.upper_bounds(text, limits, job)?;
            if bounds.simd_le(limits).all_true() {
                return Ok(bounds);
            }
            limits = bounds.min(limits << 2);
        }
    }

    /// For each lane the cost of some alignment with `text`: the best one, if that is within the limit.
    #[inline(always)]
    fn upper_bounds(&mut self, text: &[u8], limits: V::Signed, job: Job) -> Result<V::Signed> {
        let simd = self.simd;
        // The row in which the diagonal through the table's last cell meets the current column.
        let mut goal = self.lengths - text.len() as i32;
        // The band of words, and the values at its upper and lower edge.
        let mut band = 0..0;
        let (mut top, mut bottom) = (V::Signed::splat(simd, 0), V::Signed::splat(simd, 0));
        for (number, strip) in text.chunks(WORD).enumerate() {
            while band.len() > 1 {
                let (row, value) = (((band.start + 1) * WORD) as i32, top + self.column[band.start].rise());
                if !(goal.simd_ge(row) & (value + goal - row).simd_gt(limits)).all_true() {
                    break;
                }
                (top, band.start) = (value, band.start + 1);
            }
            // A path that leaves the band's lower edge pays once to go down and once to come back to the goal.
            let reach = (limits + goal + (band.end * WORD) as i32 - bottom) >> 1;
            let last_row = reach.max(goal).reduce_max() + strip.len() as i32;
            let end = (last_row.max(1) as usize).div_ceil(WORD).max(band.start + 1).min(self.column.len());
            for word in band.end..end {
                self.column[word] = Steps::rising(simd);
            }
            band.end = end;

            self.advance(strip, band.clone());
            top += strip.len() as i32;
            goal += strip.len() as i32;
            bottom = top;
            for steps in &self.column[band.clone()] {
                bottom += steps.rise();
            }
            if number % 64 == 63 {
                job.check()?;
            }
        }
        if text.is_empty() {
            return Ok(self.lengths);
        }
        // Each lane stops at its own last row.
        for word in band {
            let rows = (self.lengths - (word * WORD) as i32).max(0).min(WORD as i32);
            let rows = V::from_fn(simd, |lane| ((1u64 << rows[lane]) - 1) as u32);
            top += self.column[word].only(rows).rise();
        }
        Ok(top)
    }

    /// Moves the words in `band` across the columns of `strip`.
    #[inline(always)]
    fn advance(&mut self, strip: &[u8], mut band: Range<usize>) {
        let mut columns = [(0, Carry::rising(self.simd)); WORD];
        for (column, &byte) in columns.iter_mut().zip(strip) {
            column.0 = usize::from(self.letters[usize::from(byte)]) * self.column.len();
        }
        let columns = &mut columns[..strip.len()];
        while !band.is_empty() {
            band.start += match band.len() {
                1 => self.advance_words::<1>(band.start, columns),
                2 => self.advance_words::<2>(band.start, columns),
                3 | 5 | 6 => self.advance_words::<3>(band.start, columns),
                _ => self.advance_words::<4>(band.start, columns),
            };
        }
    }

    /// Several words at once keep the processor busy, and pass their carries in registers.
    #[inline(always)]
    fn advance_words<const N: usize>(&mut self, first: usize, columns: &mut [(usize, Carry<V>)]) -> usize {
        let mut words: [Steps<V>; N] = self.column[first..first + N].try_into().expect("N words");
        for (letter, stored) in columns {
            let (matches, mut carry) = (&self.matches[*letter + first..][..N], *stored);
            for k in 0..N {
                carry = words[k].advance(matches[k], carry).carry();
            }
            *stored = carry;
        }
        self.column[first..first + N].copy_from_slice(&words);
        N
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::distance::condensed;
    use crate::random::Random;
    use crate::testing::{jobs, plain_edit_distance, portably, seeded, slices};

    proptest! {
        #![proptest_config(seeded(40))]
        #[test]
        fn equals_the_recurrence(
            seed: u64,
            taxa in prop::sample::select(vec![1, 2, 3, 8, 9, 17, 70]),
            length in prop::sample::select(vec![0, 1, 63, 64, 65, 128, 129, 300, 700]),
            rate in prop::sample::select(vec![0.0, 0.01, 0.1, 0.5]),
        ) {
            let mut random = Random::new(seed, 0);
            let root = random.sequence(b"ACGTa", length);
            let mut sequences: Vec<_> = (0..taxa).map(|_| random.mutated(&root, b"ACGTN", rate)).collect();
            if seed.is_multiple_of(2) {
                sequences[0].drain(..length / 2 * usize::from(rate == 0.0));
                sequences[taxa / 2].truncate(length / 3);
                sequences[taxa - 1].reverse();
            }
            let pairs = (0..taxa).flat_map(|i| (i + 1..taxa).map(move |j| (i, j)));
            let expected: Vec<_> = pairs.map(|(i, j)| plain_edit_distance(&sequences[i], &sequences[j]) as f64).collect();
            for job in jobs() {
                let (mut cells, cut) = (vec![-1.0; expected.len()], random.below(taxa));
                let (head, tail) = cells.split_at_mut(condensed::row_start(taxa, cut));
                fill(&slices(&sequences), 0..cut, head, job).unwrap();
                fill(&slices(&sequences), cut..taxa, tail, job).unwrap();
                prop_assert_eq!(&cells, &expected);
            }
            let mut cells = vec![-1.0; expected.len()];
            portably!(simd => fill_with::<_, Widest>(simd, &slices(&sequences), 0..taxa, &mut cells, Job::default())).unwrap();
            prop_assert_eq!(&cells, &expected);
        }
    }
}
