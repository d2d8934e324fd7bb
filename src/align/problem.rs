//! What is to be aligned, and where an alignment may start and end.

use std::ops::RangeInclusive;

use super::Scoring;
use super::scoring::{ScoreRange, distinct};
use crate::Result;
use crate::error::ensure;

/// The score of what cannot be reached. Real scores stay far above it, and sums with it do not overflow.
pub const UNREACHABLE: i64 = i64::MIN / 2;

/// Which ends of the sequences may be left out at no cost.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mode {
    /// A prefix of `a`.
    pub a_start: bool,
    /// A suffix of `a`.
    pub a_end: bool,
    /// A prefix of `b`.
    pub b_start: bool,
    /// A suffix of `b`.
    pub b_end: bool,
    /// Both prefixes at once, and both suffixes.
    pub local: bool,
}

impl Mode {
    /// All of both (Needleman and Wunsch 1970).
    pub const GLOBAL: Mode =
        Mode { a_start: false, a_end: false, b_start: false, b_end: false, local: false };
    /// All of `a`, anywhere in `b`.
    pub const INFIX: Mode = Mode { b_start: true, b_end: true, ..Mode::GLOBAL };
    /// A suffix of `a` on a prefix of `b`.
    pub const OVERLAP: Mode = Mode { a_start: true, b_end: true, ..Mode::GLOBAL };
    /// End gaps are free on both.
    pub const SEMIGLOBAL: Mode = Mode { a_start: true, a_end: true, ..Mode::INFIX };
    /// Any part of `a` on any part of `b` (Smith and Waterman 1981).
    pub const LOCAL: Mode = Mode { local: true, ..Mode::SEMIGLOBAL };

    /// Whether an alignment may start at cell `(i, j)`.
    pub(super) fn may_start(self, i: usize, j: usize) -> bool {
        self.local || ((i == 0 || self.a_start) && j == 0) || (i == 0 && self.b_start)
    }

    /// The same mode with `a` and `b` exchanged.
    pub fn transposed(self) -> Mode {
        Mode { a_start: self.b_start, a_end: self.b_end, b_start: self.a_start, b_end: self.a_end, ..self }
    }
}

/// Two encoded sequences and the rules for aligning them. Cell `(i, j)` is for `a[..i]` and `b[..j]`.
#[derive(Clone)]
pub struct Problem<'a> {
    /// The rows.
    pub a: &'a [u8],
    /// The columns.
    pub b: &'a [u8],
    /// What an alignment earns and pays.
    pub scoring: &'a Scoring,
    /// Where it may start and end.
    pub mode: Mode,
    /// The values of `j - i` that it may visit, if they are limited.
    pub band: Option<RangeInclusive<i64>>,
    pub(super) range: ScoreRange,
    pub(super) letters_of_a: Vec<u8>,
    pub(super) letters_of_b: Vec<u8>,
}

impl<'a> Problem<'a> {
    /// `a` and `b` are codes from [`Scoring::encode`].
    pub fn new(a: &'a [u8], b: &'a [u8], scoring: &'a Scoring, mode: Mode) -> Result<Self> {
        let (letters_of_a, letters_of_b) = (distinct([a]), distinct([b]));
        let range = scoring.range(&letters_of_a, &letters_of_b);
        let problem = Problem { a, b, scoring, mode, band: None, range, letters_of_a, letters_of_b };
        ensure!(
            problem.magnitude() < 1 << 60,
            "these scores are too large or too finely divided for sequences this long"
        );
        Ok(problem)
    }

    /// Keeps the alignment within `band` diagonals of those from the table's first cell to its last.
    pub fn banded(self, band: Option<usize>) -> Self {
        let shift = self.b.len() as i64 - self.a.len() as i64;
        let band = band.filter(|&band| band < self.a.len().min(self.b.len())).map(|band| band as i64);
        Problem { band: band.map(|band| shift.min(0) - band..=shift.max(0) + band), ..self }
    }

    /// No value in the table is further from zero.
    pub(super) fn magnitude(&self) -> i64 {
        ((self.a.len() + self.b.len() + 2) as i64).saturating_mul(self.scoring.largest_step(self.range))
    }

    /// Whether the band allows cell `(i, j)`.
    pub(super) fn allows(&self, i: usize, j: usize) -> bool {
        self.band.as_ref().is_none_or(|band| band.contains(&(j as i64 - i as i64)))
    }

    /// Whether an alignment may start at cell `(i, j)`.
    pub(super) fn may_start(&self, i: usize, j: usize) -> bool {
        self.mode.may_start(i, j)
    }

    /// Whether an alignment may end at cell `(i, j)`.
    pub(super) fn may_end(&self, i: usize, j: usize) -> bool {
        let (a_is_done, b_is_done) = (i == self.a.len(), j == self.b.len());
        self.mode.local || ((a_is_done || self.mode.a_end) && b_is_done) || (a_is_done && self.mode.b_end)
    }
}
