//! What letters earn and gaps cost.
//!
//! The numbers for proteins were tuned on two thirds of the benchmark's families of 100 and of 1,000 sequences, and
//! those for nucleotides on its two RNA families and on simulated genes; see `docs/performance.md`.

use super::pfasum::PFASUM43;
use crate::Result;
use crate::align::Scoring;
use crate::alphabet::{Alphabet, BASE_CODES};
use crate::error::ensure;

/// The most letters that an alphabet has here.
pub const MOST_LETTERS: usize = 20;

const AMINO_ACIDS: &[u8] = b"ACDEFGHIKLMNPQRSTVWY";

/// By amino acid, roughly: 1 if it is found in the core of a protein, and -1 if in its loops, where gaps are common.
pub const BURIAL: [f32; MOST_LETTERS] = [
    0.3, 0.7, -0.8, -0.6, 1.0, -0.9, -0.2, 1.0, -0.5, 1.0, 0.7, -0.8, -0.9, -0.4, -0.3, -0.5, -0.1, 1.0, 0.8,
    0.7,
];

/// A score for each two letters.
pub type PairTable = [[f32; MOST_LETTERS]; MOST_LETTERS];

/// The scoring of a multiple alignment.
#[derive(Clone)]
pub struct Costs {
    pub(super) letters: usize,
    pub(super) pairs: PairTable,
    /// With a scale s and the odds `2^(s pairs)`, a letter scores `log2(its mean odds) / s` against a column, not its
    /// mean score: so one close relative in a varied column counts for more (Edgar 2004).
    pub(super) log_average: Option<(f32, PairTable)>,
    /// A gap of k columns costs `open + k extend`, and at an end `k terminal`.
    pub(super) open: f32,
    pub(super) extend: f32,
    pub(super) terminal: f32,
    /// What a residue pays against the gaps that a column has already, and against those that start or end there.
    pub(super) old_extend: f32,
    pub(super) old_open: f32,
    /// How much [`BURIAL`] changes the cost of opening a gap.
    pub(super) burial: f32,
    /// A column that a smaller share of the rows has is set aside.
    pub(super) sparse: f32,
    /// What two residues earn if all earlier alignments paired them. With 0, none are made.
    pub(super) consistency: f32,
    /// A smaller table is never cut at anchors.
    pub(super) fewest_cells: usize,
}

impl Costs {
    /// The default for proteins, or else for nucleotides.
    pub fn of(alphabet: Alphabet) -> Costs {
        if alphabet == Alphabet::Protein {
            let pairs = table(20, |x, y| PFASUM43[x.max(y)][x.min(y)]);
            let log_average = Some((0.2, pairs.map(|row| row.map(|score| libm::exp2f(0.2 * score)))));
            let plain = Costs::plain(20, pairs, 11.0, 1.0);
            return Costs {
                log_average,
                terminal: 0.6,
                old_extend: 0.5,
                old_open: 2.0,
                burial: 0.3,
                sparse: 0.15,
                consistency: 5.0,
                ..plain
            };
        }
        let pairs = table(4, |x, y| match x ^ y {
            0 => 5.0,
            2 => -1.5,
            _ => -3.0,
        });
        Costs { terminal: 0.3, sparse: 0.2, fewest_cells: 400_000, ..Costs::plain(4, pairs, 15.0, 0.7) }
    }

    /// A caller's scoring, with free end gaps and nothing added.
    pub fn from_scoring(alphabet: Alphabet, scoring: &Scoring) -> Result<Costs> {
        ensure!(
            scoring.transposed() == *scoring,
            "a multiple alignment has no first and second sequence, so its scoring must treat both alike"
        );
        let letters = if alphabet == Alphabet::Protein { AMINO_ACIDS } else { b"ACGT" };
        let codes = scoring.encode(letters, "the alphabet")?;
        let pairs = table(letters.len(), |x, y| scoring.pair(codes[x], codes[y]) as f32);
        let gap = scoring.insertion;
        Ok(Costs::plain(letters.len(), pairs, gap.opening_extra() as f32, gap.extend as f32))
    }

    fn plain(letters: usize, pairs: PairTable, open: f32, extend: f32) -> Costs {
        Costs {
            letters,
            pairs,
            log_average: None,
            open,
            extend,
            terminal: 0.0,
            old_extend: 0.0,
            old_open: 0.0,
            burial: 0.0,
            sparse: 0.1,
            consistency: 0.0,
            fewest_cells: 1 << 25,
        }
    }

    /// These costs, with those of gaps multiplied by `factor`.
    pub(super) fn with_gaps_scaled(&self, factor: f32) -> Costs {
        Costs {
            open: self.open * factor,
            extend: self.extend * factor,
            terminal: self.terminal * factor,
            ..self.clone()
        }
    }

    /// The number of each letter of `sequence`; for any that is none of the alphabet's, the number of letters.
    pub(super) fn encode(&self, sequence: &[u8]) -> Vec<u8> {
        const AMINO_ACID_CODES: [u8; 256] = {
            let (mut codes, mut index) = ([20; 256], 0);
            while index < 20 {
                codes[AMINO_ACIDS[index] as usize] = index as u8;
                codes[AMINO_ACIDS[index] as usize + 32] = index as u8;
                index += 1;
            }
            codes
        };
        let codes = if self.letters == 4 { &BASE_CODES } else { &AMINO_ACID_CODES };
        sequence.iter().map(|&letter| codes[usize::from(letter)]).collect()
    }
}

fn table(letters: usize, score: impl Fn(usize, usize) -> f32) -> PairTable {
    std::array::from_fn(|x| std::array::from_fn(|y| if x.max(y) < letters { score(x, y) } else { 0.0 }))
}
