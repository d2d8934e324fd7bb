//! Quick distances between unaligned sequences, good enough to order the merges.
//!
//! Short sequences are compared by their longest common subsequence, with bit vectors (Hyyrö 2004) and eight at a
//! time. Long ones are compared by the words that they share, as sets of bits.

use super::costs::MOST_LETTERS;
use crate::random::mix;
use crate::simd::*;
use crate::{Job, Result};

/// So many sequences are compared at once with any number of others.
pub const GROUP: usize = 8;

/// A word of the bit vectors leaves its top bit free for the carry.
const BITS: usize = 63;

pub struct Comparer<'a> {
    sequences: &'a [&'a [u8]],
    letters: usize,
    /// The set of words of each sequence and its size, if sequences are long.
    words: Vec<(Vec<u64>, u32)>,
    k: usize,
    /// Each number of unmatched letters, to the power of 3/4.
    powers: Vec<f32>,
}

impl<'a> Comparer<'a> {
    /// `sequences` are codes, and those from `letters` on match nothing.
    pub fn new(sequences: &'a [&'a [u8]], letters: usize, job: Job) -> Result<Self> {
        let typical = sequences.iter().map(|sequence| sequence.len()).sum::<usize>() / sequences.len();
        let longest = sequences.iter().map(|sequence| sequence.len()).max().unwrap_or(0);
        let mut comparer = Comparer { sequences, letters, words: Vec::new(), k: 0, powers: Vec::new() };
        if typical > if letters == 4 { 600 } else { 3000 } || longest > 100_000 {
            let bits = (8 * typical).next_power_of_two().clamp(1 << 13, 1 << 18);
            let per_letter = if letters == 4 { 2 } else { 4 };
            comparer.k = (typical.ilog2() as usize + 6) / per_letter;
            let word_set = |(): &mut (), index: usize| {
                Ok(comparer.word_set(sequences[index], bits, (8 * typical).div_ceil(bits)))
            };
            comparer.words = job.map(sequences.len(), || (), word_set)?;
        } else {
            comparer.powers = (0..=2 * longest).map(|x| libm::powf(x as f32, 0.75)).collect();
        }
        Ok(comparer)
    }

    /// One word in `thinning`, each hashed to one of `bits`.
    fn word_set(&self, sequence: &[u8], bits: usize, thinning: usize) -> (Vec<u64>, u32) {
        let (mut set, mut word, mut run) = (vec![0u64; bits / 64], 0u64, 0);
        let width = if self.letters == 4 { 2 } else { 5 };
        for &code in sequence {
            run = if usize::from(code) < self.letters { run + 1 } else { 0 };
            word = (word << width | u64::from(code)) & ((1 << (width * self.k)) - 1);
            let hash = mix(word + 1);
            if run >= self.k && hash <= u64::MAX / thinning as u64 {
                set[hash as usize % bits / 64] |= 1 << (hash % 64);
            }
        }
        let size = set.iter().map(|word| word.count_ones()).sum();
        (set, size)
    }

    /// About the nanoseconds that one pair takes.
    pub fn cost(&self) -> usize {
        let typical =
            self.sequences.iter().map(|sequence| sequence.len()).sum::<usize>() / self.sequences.len();
        self.words.first().map_or(typical * typical.div_ceil(BITS) / 4, |(set, _)| set.len() / 3) + 10
    }

    /// The distances from each of up to [`GROUP`] sequences to each of the `others`.
    pub fn distances(&self, group: &[usize], others: &[usize], job: Job) -> Vec<[f32; GROUP]> {
        if self.words.is_empty() {
            dispatch!(job.level, simd => self.by_subsequence(simd, group, others))
        } else {
            dispatch!(job.level, simd => self.by_words(simd, group, others))
        }
    }

    #[inline(always)]
    fn by_words<S: Simd>(&self, simd: S, group: &[usize], others: &[usize]) -> Vec<[f32; GROUP]> {
        let mut distances = vec![[0.0; GROUP]; others.len()];
        for (distances, &other) in distances.iter_mut().zip(others) {
            let (theirs, their_size) = &self.words[other];
            for (distance, &member) in distances.iter_mut().zip(group) {
                let (own, size) = &self.words[member];
                let mut sums = u64x8::splat(simd, 0);
                for (x, y) in own.as_chunks::<8>().0.iter().zip(theirs.as_chunks::<8>().0) {
                    sums += (u64x8::load_array_ref(simd, x) & u64x8::load_array_ref(simd, y)).count_ones();
                }
                let (fewer, more) = (*size.min(their_size) as f32, *size.max(their_size) as f32);
                let by_chance = fewer * more / (64 * own.len()) as f32;
                // A fragment is close to what holds it, but a little less so than a whole sequence would be.
                let possible = 0.9 * fewer + 0.1 * more - by_chance;
                let share = (sums.reduce_sum() as f32 - by_chance).max(0.5) / possible.max(1.0);
                *distance = -libm::logf(share) / self.k as f32;
            }
        }
        distances
    }

    #[inline(always)]
    fn by_subsequence<S: Simd>(&self, simd: S, group: &[usize], others: &[usize]) -> Vec<[f32; GROUP]> {
        let words =
            group.iter().map(|&member| self.sequences[member].len().div_ceil(BITS)).max().unwrap_or(0);
        let mut masks = vec![[[0u64; GROUP]; MOST_LETTERS + 1]; words];
        for (lane, &member) in group.iter().enumerate() {
            for (masks, codes) in masks.iter_mut().zip(self.sequences[member].chunks(BITS)) {
                codes.iter().enumerate().for_each(|(bit, &code)| masks[usize::from(code)][lane] |= 1 << bit);
                masks[self.letters][lane] = 0;
            }
        }
        let (all, mut carries, mut distances) =
            (u64x8::splat(simd, u64::MAX >> 1), Vec::new(), vec![[0.0; GROUP]; others.len()]);
        for (distances, &other) in distances.iter_mut().zip(others) {
            let (text, mut common) = (self.sequences[other], u64x8::splat(simd, 0));
            carries.clear();
            carries.resize(text.len(), u64x8::splat(simd, 0));
            for masks in &masks {
                let mut unmatched = all;
                for (carry, &code) in carries.iter_mut().zip(text) {
                    let matching = unmatched & u64x8::load_array_ref(simd, &masks[usize::from(code)]);
                    let sum = unmatched + *carry + matching;
                    *carry = sum >> 63;
                    unmatched = (sum & all) | (unmatched ^ matching);
                }
                common += (unmatched ^ all).count_ones();
            }
            for (lane, &member) in group.iter().enumerate() {
                let (common, own) = (common[lane] as usize, self.sequences[member].len());
                // As in FAMSA (Deorowicz, Debudaj-Grabysz and Gudyś 2016).
                distances[lane] = self.powers[own + text.len() - 2 * common] / (common as f32 + 0.01);
            }
        }
        distances
    }
}
