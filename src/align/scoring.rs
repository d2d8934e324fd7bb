//! Integer scores for pairs of letters and for gaps. Callers scale fractions to integers first.

use crate::error::ensure;
use crate::{Error, Result};

const UNKNOWN: u8 = u8::MAX;

/// No score or cost may be larger, so that sums of a few never overflow.
const LARGEST: i64 = 1 << 50;

/// A gap of `k` letters costs `open + (k - 1) * extend`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gap {
    /// The cost of the first letter.
    pub open: i64,
    /// The cost of each further letter.
    pub extend: i64,
}

impl Gap {
    /// The cost of a gap of `length` letters.
    pub fn cost(self, length: usize) -> i64 {
        if length == 0 { 0 } else { self.open + (length as i64 - 1) * self.extend }
    }

    /// What opening costs beyond extending.
    pub fn opening_extra(self) -> i64 {
        self.open - self.extend
    }
}

#[derive(Clone, Debug, PartialEq)]
enum Pairs {
    Uniform { same: i64, different: i64 },
    Matrix { letters: Vec<u8>, scores: Vec<i64> },
}

/// What an alignment earns and pays.
#[derive(Clone, Debug, PartialEq)]
pub struct Scoring {
    pairs: Pairs,
    codes: [u8; 256],
    uracil_is_thymine: bool,
    /// For letters of `a` against a gap.
    pub insertion: Gap,
    /// For letters of `b` against a gap.
    pub deletion: Gap,
}

/// The scores that occur between the letters of two sets of sequences.
#[derive(Clone, Copy, Debug)]
pub struct ScoreRange {
    /// The lowest, or zero.
    pub lowest: i64,
    /// The highest, or zero.
    pub highest: i64,
    /// The scores of equal and of unequal letters, if there are only those two.
    pub uniform: Option<(i64, i64)>,
}

impl Scoring {
    /// One score for equal letters and one for all others. `gaps` are for insertions, then deletions.
    pub fn uniform(same: i64, different: i64, gaps: [Gap; 2]) -> Result<Scoring> {
        let code = |byte: usize| if byte < 128 { (byte as u8).to_ascii_uppercase() } else { UNKNOWN };
        Scoring::checked(
            Pairs::Uniform { same, different },
            &[same, different],
            std::array::from_fn(code),
            gaps,
        )
    }

    /// The costs of edit distance, as scores.
    pub fn unit() -> Scoring {
        Scoring::uniform(0, -1, [Gap { open: 1, extend: 1 }; 2]).expect("unit costs are valid")
    }

    /// `scores` by row for the letter of `a`. Each of `aliases` is a letter and the one that it scores as.
    pub fn matrix(letters: &[u8], scores: &[i64], aliases: &[(u8, u8)], gaps: [Gap; 2]) -> Result<Scoring> {
        ensure!(
            letters.len() < 128 && scores.len() == letters.len().pow(2),
            "the matrix does not fit its letters"
        );
        let mut codes = [UNKNOWN; 256];
        for (letter, meaning) in letters.iter().map(|&letter| (letter, letter)).chain(aliases.iter().copied())
        {
            let code = memchr::memchr(meaning, letters).map_or(UNKNOWN, |code| code as u8);
            codes[usize::from(letter.to_ascii_uppercase())] = code;
            codes[usize::from(letter.to_ascii_lowercase())] = code;
        }
        let pairs = Pairs::Matrix { letters: letters.to_vec(), scores: scores.to_vec() };
        let uracil_is_thymine = aliases.iter().any(|alias| matches!(alias, (b'U', b'T') | (b'T', b'U')));
        Ok(Scoring { uracil_is_thymine, ..Scoring::checked(pairs, scores, codes, gaps)? })
    }

    fn checked(pairs: Pairs, scores: &[i64], codes: [u8; 256], gaps: [Gap; 2]) -> Result<Scoring> {
        ensure!(scores.iter().all(|score| (-LARGEST..=LARGEST).contains(score)), "a score is too large");
        let is_valid = |gap: &Gap| 0 <= gap.extend && gap.extend <= gap.open && gap.open <= LARGEST;
        ensure!(
            gaps.iter().all(is_valid),
            "gap costs must not be negative, nor extending dearer than opening"
        );
        Ok(Scoring { pairs, codes, uracil_is_thymine: false, insertion: gaps[0], deletion: gaps[1] })
    }

    /// The same scoring with `a` and `b` exchanged.
    pub fn transposed(&self) -> Scoring {
        let mut other = Scoring { insertion: self.deletion, deletion: self.insertion, ..self.clone() };
        if let Pairs::Matrix { letters, scores } = &mut other.pairs {
            for (cell, score) in scores.iter_mut().enumerate() {
                *score = self.pair((cell % letters.len()) as u8, (cell / letters.len()) as u8);
            }
        }
        other
    }

    /// The codes of `sequence`, all below 128. `label` names it if a letter is unknown.
    pub fn encode(&self, sequence: &[u8], label: impl std::fmt::Display) -> Result<Vec<u8>> {
        let codes: Vec<u8> = sequence.iter().map(|&letter| self.codes[usize::from(letter)]).collect();
        let Some(at) = memchr::memchr(UNKNOWN, &codes) else { return Ok(codes) };
        let letter =
            String::from_utf8_lossy(&sequence[at..sequence.len().min(at + 4)]).chars().next().unwrap_or('?');
        let remedy = match &self.pairs {
            Pairs::Matrix { letters, .. } if letter.is_ascii() => format!(
                "the scoring matrix has only {}: remove the letter, or score by match and mismatch",
                String::from_utf8_lossy(letters)
            ),
            _ => "sequences must be ASCII".into(),
        };
        Err(Error::Invalid(format!("{label} has {letter:?} at position {}, but {remedy}", at + 1)))
    }

    /// The score of code `x` in `a` against code `y` in `b`.
    #[inline(always)]
    pub fn pair(&self, x: u8, y: u8) -> i64 {
        match &self.pairs {
            Pairs::Uniform { same, different } => *(if x == y { same } else { different }),
            Pairs::Matrix { letters, scores } => scores[usize::from(x) * letters.len() + usize::from(y)],
        }
    }

    /// Shows `visit` the score of code `x` in `a` against each of `codes`, with its place among them.
    #[inline(always)]
    pub fn each_score(&self, x: u8, codes: &[u8], mut visit: impl FnMut(usize, i64)) {
        let codes = codes.iter().enumerate();
        match &self.pairs {
            Pairs::Uniform { .. } => codes.for_each(|(place, &y)| visit(place, self.pair(x, y))),
            Pairs::Matrix { letters, scores } => {
                let row = &scores[usize::from(x) * letters.len()..];
                codes.for_each(|(place, &y)| visit(place, row[usize::from(y)]));
            }
        }
    }

    /// Whether two letters, not codes, are a match in a CIGAR.
    #[inline(always)]
    pub fn is_same_letter(&self, x: u8, y: u8) -> bool {
        let alias = || self.uracil_is_thymine && self.codes[usize::from(x)] == self.codes[usize::from(y)];
        x.eq_ignore_ascii_case(&y) || alias()
    }

    /// The scores between two sets of [`distinct`] codes.
    pub fn range(&self, in_a: &[u8], in_b: &[u8]) -> ScoreRange {
        let (mut lowest, mut highest) = (0, 0);
        for &x in in_a {
            self.each_score(x, in_b, |_, score| (lowest, highest) = (score.min(lowest), score.max(highest)));
        }
        // The one score seen for unequal and for equal letters, until there is a second.
        let mut seen = [None; 2];
        let mut is_as_seen =
            |x, y| *seen[usize::from(x == y)].get_or_insert(self.pair(x, y)) == self.pair(x, y);
        let is_uniform = in_a.iter().all(|&x| in_b.iter().all(|&y| is_as_seen(x, y)));
        let uniform = is_uniform.then(|| (seen[1].unwrap_or(0), seen[0].unwrap_or(lowest)));
        ScoreRange { lowest, highest, uniform }
    }

    /// The most that one column of an alignment can change its score.
    pub fn largest_step(&self, range: ScoreRange) -> i64 {
        range.highest.max(-range.lowest).max(self.insertion.open).max(self.deletion.open)
    }
}

/// The codes that occur in `sequences`, ascending.
pub fn distinct<'a>(sequences: impl IntoIterator<Item = &'a [u8]>) -> Vec<u8> {
    let mut occurs = [false; 256];
    sequences.into_iter().flatten().for_each(|&code| occurs[usize::from(code)] = true);
    let (mut codes, mut count) = ([0; 128], 0);
    for code in 0..128 {
        codes[count % 128] = code;
        count += usize::from(occurs[usize::from(code)]);
    }
    codes[..count].to_vec()
}
