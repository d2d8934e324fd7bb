//! Which letters are states, the small codes that stand for them, and how bases pair.

use crate::simd::*;
use crate::{Job, Result};

/// The code of a gap, an ambiguity or any other letter that is not one state.
pub const MISSING: u8 = 0x80;

/// The characters that mean a gap.
pub const GAPS: &[u8] = b"-.~";

/// A kind of sequence.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Alphabet {
    /// A, G, C, T are 0 to 3: bit 1 tells pyrimidine from purine, so a transition changes bit 0 alone.
    Dna,
    /// The twenty amino acids, selenocysteine and pyrrolysine.
    Protein,
    /// Every ASCII character but the gaps and `?`.
    Text,
}

impl Alphabet {
    /// Every alphabet.
    pub const ALL: [Alphabet; 3] = [Alphabet::Dna, Alphabet::Protein, Alphabet::Text];

    /// The name that users type.
    pub fn name(self) -> &'static str {
        match self {
            Alphabet::Dna => "dna",
            Alphabet::Protein => "protein",
            Alphabet::Text => "text",
        }
    }

    /// The code of every byte, whatever its case.
    pub fn codes(self) -> [u8; 256] {
        std::array::from_fn(|byte| {
            let letter = (byte as u8).to_ascii_uppercase();
            let rank = |states: &[u8]| memchr::memchr(letter, states).map_or(MISSING, |rank| rank as u8);
            match self {
                Alphabet::Dna if letter == b'U' => 3,
                Alphabet::Dna => rank(b"AGCT"),
                Alphabet::Protein => rank(b"ACDEFGHIKLMNPQRSTVWYUO"),
                Alphabet::Text if GAPS.contains(&letter) || letter == b'?' => MISSING,
                Alphabet::Text => letter.min(MISSING),
            }
        })
    }
}

/// A, C, G and T (or U) in either case are 0 to 3, so that a complement is `3 - code`. All else is 4.
pub const BASE_CODES: [u8; 256] = {
    let (mut codes, mut index) = ([4; 256], 0);
    while index < 5 {
        let code = if index < 4 { index as u8 } else { 3 };
        codes[b"ACGTU"[index] as usize] = code;
        codes[b"acgtu"[index] as usize] = code;
        index += 1;
    }
    codes
};

/// `sequence` in the letters A, C, G, T and N.
pub fn normalised(sequence: &[u8]) -> Vec<u8> {
    sequence.iter().map(|&letter| spelled(letter, b"ACGT")).collect()
}

/// The base that pairs with `letter`, or N.
#[inline(always)]
pub fn complement(letter: u8) -> u8 {
    spelled(letter, b"TGCA")
}

/// The one of `letters` for A, C, G or T (or U), and else N. Comparisons vectorise, where a table would not.
#[inline(always)]
fn spelled(letter: u8, letters: &[u8; 4]) -> u8 {
    let (letter, pick) =
        (letter & !32, |is: bool, base: usize| u8::from(is).wrapping_neg() & (letters[base] ^ b'N'));
    b'N' ^ (pick(letter == b'A', 0)
        | pick(letter == b'C', 1)
        | pick(letter == b'G', 2)
        | pick(letter & !1 == b'T', 3))
}

/// The other strand, in the letters A, C, G, T and N.
pub fn reverse_complement(sequence: &[u8]) -> Vec<u8> {
    sequence.iter().rev().map(|&letter| complement(letter)).collect()
}

/// The places at which `a` differs from the start of `b`. Equal stretches are passed eight letters at a time.
pub fn mismatches<'a>(a: &'a [u8], b: &'a [u8]) -> impl Iterator<Item = usize> + 'a {
    let mut at = 0;
    std::iter::from_fn(move || {
        let found = at + common_prefix(a.get(at..)?, &b[at..]);
        at = found + 1;
        (found < a.len()).then_some(found)
    })
}

/// The number of letters with which both start.
#[inline(always)]
pub fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let length = a.len().min(b.len());
    let (a, b) = (&a[..length], &b[..length]);
    let Some(last) = a.last_chunk().zip(b.last_chunk()) else {
        return a.iter().zip(b).take_while(|(x, y)| x == y).count();
    };
    let differences = |(x, y): (&[u8; 8], &[u8; 8])| u64::from_le_bytes(*x) ^ u64::from_le_bytes(*y);
    for (number, eights) in a.as_chunks().0.iter().zip(b.as_chunks().0).enumerate() {
        if differences(eights) != 0 {
            return 8 * number + differences(eights).trailing_zeros() as usize / 8;
        }
    }
    length - 8 + differences(last).trailing_zeros() as usize / 8
}

/// The bases that an IUPAC code stands for, as bits: A is 1, C 2, G 4 and T 8.
pub fn iupac_bases(code: u8) -> Option<usize> {
    memchr::memchr(code, b"ACMGRSVTWYHKDBN").map(|index| index + 1)
}

/// Counts the start of `letters`, for as long as it is nearly all A, C, G, T, N and gaps. Returns its length.
#[inline(always)]
fn count_bases<S: Simd>(simd: S, letters: &[u8], counts: &mut [u64; 256]) -> usize {
    let (mut done, mut others, mut found) = (0, 0, [0; 6]);
    for block in letters.as_chunks().0 {
        let (vector, mut left) = (u8x64::load_array_ref(simd, block), u64::MAX);
        for (found, &letter) in found.iter_mut().zip(b"ACGTN-") {
            let places = vector.simd_eq(letter).to_bitmask();
            (*found, left) = (*found + u64::from(places.count_ones()), left ^ places);
        }
        while left != 0 {
            counts[usize::from(block[left.trailing_zeros() as usize])] += 1;
            (left, others) = (left & (left - 1), others + 1);
        }
        done += 64;
        if 8 * others > done + 128 {
            break;
        }
    }
    b"ACGTN-".iter().zip(found).for_each(|(&letter, found)| counts[usize::from(letter)] += found);
    done
}

/// How often each byte occurs in `sequences`.
pub fn byte_counts(sequences: &[&[u8]], job: Job) -> Result<[u64; 256]> {
    // Neighbours go to different tables, or a run of one letter would wait on its own counter.
    let mut tables = [[0u64; 256]; 4];
    let mut unchecked = 0;
    for piece in sequences.iter().flat_map(|sequence| sequence.chunks(1 << 20)) {
        let counted = if piece.len() < 64 {
            0
        } else {
            dispatch!(job.level, simd => count_bases(simd, piece, &mut tables[0]))
        };
        let (quads, rest) = piece[counted..].as_chunks::<4>();
        for quad in quads {
            for (table, &byte) in tables.iter_mut().zip(quad) {
                table[usize::from(byte)] += 1;
            }
        }
        rest.iter().for_each(|&byte| tables[0][usize::from(byte)] += 1);
        unchecked += piece.len();
        if unchecked >= 1 << 20 {
            unchecked = 0;
            job.check()?;
        }
    }
    Ok(std::array::from_fn(|byte| tables.iter().map(|table| table[byte]).sum()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vectors_count_and_spell_as_tables_do() {
        let mut random = crate::random::Random::new(1, 0);
        let every: Vec<u8> = (0..=255).collect();
        let letters =
            [random.sequence(&[&b"ACGTN-".repeat(9)[..], b"aR"].concat(), 1000), every.repeat(3)].concat();
        for job in crate::testing::jobs() {
            let expected = std::array::from_fn(|byte| {
                letters.iter().filter(|&&own| usize::from(own) == byte).count() as u64
            });
            assert_eq!(byte_counts(&[&letters], job), Ok(expected));
        }
        assert!(normalised(&every).into_iter().eq(BASE_CODES.map(|code| b"ACGTN"[usize::from(code)])));
    }
}
