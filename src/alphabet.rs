//! Which letters are states, the small codes that stand for them, and how bases pair.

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
    sequence.iter().map(|&letter| b"ACGTN"[usize::from(BASE_CODES[usize::from(letter)])]).collect()
}

/// The base that pairs with `letter`, or N.
#[inline(always)]
pub fn complement(letter: u8) -> u8 {
    b"TGCAN"[usize::from(BASE_CODES[usize::from(letter)])]
}

/// The other strand, in the letters A, C, G, T and N.
pub fn reverse_complement(sequence: &[u8]) -> Vec<u8> {
    sequence.iter().rev().map(|&letter| complement(letter)).collect()
}

/// The bases that an IUPAC code stands for, as bits: A is 1, C 2, G 4 and T 8.
pub fn iupac_bases(code: u8) -> Option<usize> {
    memchr::memchr(code, b"ACMGRSVTWYHKDBN").map(|index| index + 1)
}

/// How often each byte occurs in `sequences`.
pub fn byte_counts(sequences: &[&[u8]], job: Job) -> Result<[u64; 256]> {
    // Neighbours go to different tables, or a run of one letter would wait on its own counter.
    let mut tables = [[0u64; 256]; 4];
    let mut unchecked = 0;
    for piece in sequences.iter().flat_map(|sequence| sequence.chunks(1 << 20)) {
        let (quads, rest) = piece.as_chunks::<4>();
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
