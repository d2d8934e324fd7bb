//! Quickly rules out most of a text as holding no piece. It may pass too much, but never too little.

use std::ops::Range;

use super::pattern::Pattern;
use super::push_merged;
use crate::memory::prefetch;
use crate::simd::*;

/// Clearing these bits of a byte makes the two cases equal, and T equal U.
const BLUR: u8 = !0x21;

/// The letters of a piece that [`Probes`] compare.
const PROBE: usize = 6;

/// The text is fetched this far ahead: the processor itself stops at each page.
const AHEAD: usize = 2048;

const GRAM: usize = 12;
const TABLE_BITS: u32 = 18;

type WordTable = [u64; 1 << (TABLE_BITS - 6)];

pub enum Prefilter {
    /// For a few pieces: compares their first letters with the text, a vector of places at a time.
    Starts { probes: Box<Probes>, longest: usize },
    /// For long pieces: each holds a whole word of the text that starts at a multiple of `step`.
    Words { table: Box<WordTable>, step: usize, longest: usize },
    /// Passes everything.
    Nothing,
}

/// The place of a word in the table, and the numbers of its two bits there, modulo 64.
#[inline(always)]
fn slot(word: &[u8; GRAM]) -> (usize, [u32; 2]) {
    let head = u64::from_le_bytes(*word.first_chunk().expect("8 bytes")) & u64::from_le_bytes([BLUR; 8]);
    let tail = u32::from_le_bytes(*word.last_chunk().expect("4 bytes")) & u32::from_le_bytes([BLUR; 4]);
    // Shifted so, the bits that tell the bases apart fall between those of the head.
    let hash = head.wrapping_add(u64::from(tail) << 4).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    ((hash >> (70 - TABLE_BITS)) as usize, [(hash >> 46) as u32, (hash >> 40) as u32])
}

/// The first of the places `at`, `at + step`, ... whose word may be in the `table`.
#[inline(always)]
fn next_word(table: &WordTable, text: &[u8], mut at: usize, step: usize) -> Option<usize> {
    let last = text.len().checked_sub(GRAM)?;
    while at <= last {
        let (place, bits) = slot(text[at..].first_chunk().expect("a whole word"));
        prefetch(text, at + AHEAD);
        if table[place].wrapping_shr(bits[0]) & table[place].wrapping_shr(bits[1]) & 1 == 1 {
            return Some(at);
        }
        at += step;
    }
    None
}

impl Prefilter {
    pub fn new(pattern: &Pattern, pieces: &[Range<usize>]) -> Prefilter {
        let lengths = || pieces.iter().map(Range::len);
        let (shortest, longest) = (lengths().min().unwrap_or(0), lengths().max().unwrap_or(0));
        if shortest >= GRAM + if pieces.len() > 8 { 1 } else { 6 } {
            let mut table = Box::new([0; _]);
            for word in pieces.iter().flat_map(|piece| pattern.letters[piece.clone()].windows(GRAM)) {
                let (place, bits) = slot(word.try_into().expect("a whole word"));
                table[place] |= 1u64.wrapping_shl(bits[0]) | 1u64.wrapping_shl(bits[1]);
            }
            Prefilter::Words { table, step: shortest - GRAM + 1, longest }
        } else if pieces.len() <= 16 {
            Prefilter::Starts {
                probes: Box::new(Probes::new(pieces.iter().map(|piece| &pattern.letters[piece.clone()]))),
                longest,
            }
        } else {
            Prefilter::Nothing
        }
    }

    /// Disjoint stretches of `text` that hold every occurrence of a piece.
    pub fn stretches(&self, text: &[u8], level: Level) -> Vec<Range<usize>> {
        let mut stretches = Vec::with_capacity(text.len() / 256);
        match *self {
            Prefilter::Starts { ref probes, longest } => dispatch!(level, simd => {
                let mut at = 0;
                while at < text.len() {
                    let (block, mut starts) = probes.next_starts::<_, Native>(simd, text, at);
                    while starts != 0 {
                        let start = text.len().min(block + starts.trailing_zeros() as usize);
                        push_merged(&mut stretches, start..text.len().min(start + longest), 0);
                        starts &= starts - 1;
                    }
                    at = block + 64;
                }
            }),
            Prefilter::Words { ref table, step, longest } => dispatch!(level, _simd => {
                let mut next = 0;
                while let Some(at) = next_word(table, text, next, step) {
                    push_merged(&mut stretches, (at + GRAM).saturating_sub(longest)..text.len().min(at + longest), 0);
                    next = at + step;
                }
            }),
            Prefilter::Nothing => stretches.push(0..text.len()),
        }
        stretches
    }
}

/// By offset and by the low four bits of a letter: a bit for each piece that may have such a letter there.
/// The 16 entries are repeated to fill the widest vector.
pub struct Probes([[u8; 64]; PROBE]);

impl Probes {
    pub fn new<'a>(pieces: impl IntoIterator<Item = &'a [u8]>) -> Probes {
        let mut tables = [[0; 64]; PROBE];
        for (number, piece) in pieces.into_iter().enumerate() {
            for (offset, table) in tables.iter_mut().enumerate() {
                let fits = |low: u8| match piece.get(offset).map(u8::to_ascii_uppercase) {
                    Some(b'T' | b'U') => low == b'T' % 16 || low == b'U' % 16,
                    Some(letter) => low == letter % 16,
                    None => true,
                };
                (0..).zip(table).for_each(|(at, bits)| *bits |= u8::from(fits(at % 16)) << (number % 8));
            }
        }
        Probes(tables)
    }

    /// The first block of 64 places from `at` on in which a piece may start, and those places as bits.
    /// Near the end of the text, every place passes.
    #[inline(always)]
    pub fn next_starts<S: Simd, W: Width>(&self, simd: S, text: &[u8], mut at: usize) -> (usize, u64) {
        while let Some(block) = text.get(at..at + 64 + PROBE) {
            prefetch(text, at + AHEAD);
            let mut ruled_out = 0;
            for part in (0..64).step_by(W::Of::<S, u8>::LEN) {
                let mut pieces = W::Of::<S, u8>::splat(simd, !0);
                for offset in 0..PROBE {
                    let letters =
                        W::Of::<S, u8>::from_slice(simd, &block[part + offset..][..W::Of::<S, u8>::LEN]);
                    let table = W::Of::<S, u8>::from_slice(simd, &self.0[offset][..W::Of::<S, u8>::LEN]);
                    pieces &= table.swizzle_dyn_within_blocks((letters & 15).to_bytes());
                }
                ruled_out |= pieces.simd_eq(0).to_bitmask() << part;
            }
            if ruled_out != !0 {
                return (at, !ruled_out);
            }
            at += 64;
        }
        (at, !0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use crate::testing::{jobs, portably};

    #[test]
    fn probes_pass_the_starts_of_pieces_at_every_width() {
        let (text, pieces) = (Random::new(1, 0).sequence(b"ACGT", 3100), [&b"ACG"[..], b"GGATCA"]);
        let probes = Probes::new(pieces);
        for at in (0..2900).step_by(64) {
            let starts = |block: usize| {
                let is_start =
                    |place: &usize| pieces.iter().any(|piece| text[block + place..].starts_with(piece));
                (block, (0..64).filter(is_start).map(|place| 1 << place).sum::<u64>())
            };
            let Some(expected) = (at..2900).step_by(64).map(starts).find(|found| found.1 != 0) else { break };
            assert_eq!(portably!(simd => probes.next_starts::<_, Widest>(simd, &text, at)), expected);
            for job in jobs() {
                assert_eq!(
                    dispatch!(job.level, simd => probes.next_starts::<_, Native>(simd, &text, at)),
                    expected
                );
            }
        }
    }
}
