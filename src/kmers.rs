//! The words of `k` bases in a sequence, two bits to a base, on both strands.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasherDefault, Hasher};

use crate::alphabet::BASE_CODES;
use crate::random::mix;

/// A set of words.
pub type WordSet = HashSet<u64, BuildHasherDefault<WordHasher>>;

/// A table by word.
pub type WordMap<T> = HashMap<u64, T, BuildHasherDefault<WordHasher>>;

/// Hashes one integer, several times faster than the standard hasher.
#[derive(Default)]
pub struct WordHasher(u64);

impl Hasher for WordHasher {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
    }

    fn write_u128(&mut self, key: u128) {
        self.write_u64(key as u64 ^ (key >> 64) as u64);
    }

    fn write_u64(&mut self, word: u64) {
        // Words are sampled by `mix` itself, which leaves the top bits of that hash all alike.
        self.0 = mix(self.0 ^ word ^ 0x5851_F42D_4C95_7F2D);
    }
}

/// A word of plain bases.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Kmer {
    /// Where it starts.
    pub start: usize,
    /// Its bases, the first in the highest bits.
    pub forward: u64,
    /// Those of its reverse complement.
    pub reverse: u64,
}

impl Kmer {
    /// The smaller of its two forms, which is the same on either strand.
    #[inline(always)]
    pub fn canonical(&self) -> u64 {
        self.forward.min(self.reverse)
    }
}

/// Every word of `k` plain bases in `sequence`, for `k` from 1 to 32.
#[inline(always)]
pub fn kmers(sequence: &[u8], k: usize) -> impl Iterator<Item = Kmer> {
    let (mask, top) = (u64::MAX >> (64 - 2 * k), 2 * (k - 1));
    let (mut forward, mut reverse, mut run) = (0, 0, 0);
    sequence.iter().enumerate().filter_map(move |(end, &letter)| {
        let code = u64::from(BASE_CODES[usize::from(letter)]);
        run = if code < 4 { run + 1 } else { 0 };
        forward = (forward << 2 | code & 3) & mask;
        reverse = reverse >> 2 | (!code & 3) << top;
        (run >= k).then(|| Kmer { start: end + 1 - k, forward, reverse })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_skip_ambiguous_letters() {
        let words: Vec<_> =
            kmers(b"AcNGUT", 2).map(|word| (word.start, word.forward, word.reverse)).collect();
        assert_eq!(words, [(0, 0b0001, 0b1011), (3, 0b1011, 0b0001), (4, 0b1111, 0b0000)]);
    }
}
