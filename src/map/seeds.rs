//! Minimizers (Roberts and others 2004): a sample of words that equal stretches of two sequences agree on.

use crate::kmers::kmers;
use crate::random::mix;

/// Words are ranked this many at a time, so that a rank and a place fit one integer.
const BLOCK: usize = 64;

/// Of every `window` consecutive words of `k` bases, the one with the least hash is a seed.
#[derive(Clone, Copy, Debug)]
pub struct Seeding {
    /// The bases in a word.
    pub k: usize,
    /// The words in a window; at most 8.
    pub window: usize,
}

/// A word that was chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Seed {
    /// That of its lesser strand.
    pub hash: u64,
    /// Twice its start, plus one if that strand is the reverse one.
    pub place: u32,
}

impl Seeding {
    /// Words that seldom match a reference of `length` by chance.
    pub fn for_reference(length: usize) -> Seeding {
        let k = (length.max(1).ilog2() as usize / 2 + 4).clamp(5, 19);
        Seeding { k, window: if length < 10_000 { 1 } else { (k - 7).min(8) } }
    }

    /// The seeds of `sequence`, in order.
    pub fn seeds(self, sequence: &[u8]) -> Vec<Seed> {
        let mut seeds = Vec::new();
        self.add_seeds(sequence, &mut seeds);
        seeds
    }

    /// Appends them to `seeds`.
    pub fn add_seeds(self, sequence: &[u8], seeds: &mut Vec<Seed>) {
        if sequence.is_empty() {
            return;
        }
        let (mut words, mut count, known) = ([Seed::default(); BLOCK], 0, seeds.len());
        for word in kmers(sequence, self.k) {
            if count == BLOCK {
                self.choose(&words, seeds, known);
                words.copy_within(BLOCK + 1 - self.window.., 0);
                count = self.window - 1;
            }
            let place = 2 * word.start as u32 + u32::from(word.reverse < word.forward);
            (words[count], count) = (Seed { hash: mix(word.canonical() + 1), place }, count + 1);
        }
        self.choose(&words[..count], seeds, known);
    }

    /// Adds the least of each window of `words`, the last among equals. No branch depends on a hash.
    ///
    /// The first `known` of the `seeds` are of other sequences.
    fn choose(self, words: &[Seed], seeds: &mut Vec<Seed>, known: usize) {
        // Positive floats order as their bits do, and every instruction set has their minimum.
        let mut ranks = [f32::INFINITY; BLOCK + 8];
        for (at, (rank, word)) in ranks.iter_mut().zip(words).enumerate() {
            *rank = f32::from_bits(
                (1 << 23) + ((word.hash >> 42) as u32) * BLOCK as u32 + (BLOCK - 1 - at) as u32,
            );
        }
        let mut width = 1;
        while width < self.window {
            let (shift, before) = (width.min(self.window - width), ranks);
            for ((rank, &own), &later) in ranks[..words.len()].iter_mut().zip(&before).zip(&before[shift..]) {
                *rank = if later < own { later } else { own };
            }
            width += shift;
        }
        let (mut chosen, mut count, mut last) = ([0u8; BLOCK + 1], 0, u32::MAX);
        for rank in ranks[..words.len().saturating_sub(self.window - 1).max(words.len().min(1))].iter() {
            chosen[count] = !(rank.to_bits() as u8) % BLOCK as u8;
            count += usize::from(std::mem::replace(&mut last, rank.to_bits()) != rank.to_bits());
        }
        let repeats = count > 0 && seeds[known..].last() == Some(&words[usize::from(chosen[0])]);
        seeds.extend(chosen[usize::from(repeats)..count].iter().map(|&at| words[usize::from(at)]));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn the_seeds_are_the_least_of_each_window() {
        let mut random = Random::new(1, 0);
        for (length, letters) in
            [(3, "ACGT"), (9, "ACGT"), (260, "ACGT"), (900, "ACGTACGTACGTN"), (600, "AAAAAAAC")]
        {
            let sequence = random.sequence(letters.as_bytes(), length);
            let all = Seeding { k: 5, window: 1 }.seeds(&sequence);
            assert!(
                all.iter().map(|seed| seed.place as usize / 2).eq(kmers(&sequence, 5).map(|word| word.start))
            );
            for window in 2..=8 {
                let least = |words: &[Seed]| *words.iter().rev().min_by_key(|word| word.hash >> 42).unwrap();
                let mut expected: Vec<Seed> = all.windows(window.min(all.len().max(1))).map(least).collect();
                expected.dedup();
                assert_eq!(Seeding { k: 5, window }.seeds(&sequence), expected);
            }
        }
    }
}
