//! An alignment, as a path through the table.

use std::ops::Range;

use super::{Mode, Scoring};
use crate::alphabet::common_prefix;
use crate::numbers;

/// One column of an alignment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// A letter of each sequence.
    Pair,
    /// A letter of `a` against a gap.
    Insertion,
    /// A letter of `b` against a gap.
    Deletion,
}

impl Op {
    /// The letters it takes from `a` and from `b`.
    pub fn advance(self) -> (usize, usize) {
        (usize::from(self != Op::Deletion), usize::from(self != Op::Insertion))
    }
}

/// An alignment of `a[self.a]` with `b[self.b]`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Path {
    /// Its score.
    pub score: i64,
    /// The part of `a` that it covers.
    pub a: Range<usize>,
    /// The part of `b` that it covers.
    pub b: Range<usize>,
    /// Runs of columns, the last one first: paths are found backwards.
    reversed: Vec<(Op, usize)>,
}

impl Path {
    /// A path that is yet to be traced back from cell `(i, j)`.
    pub fn ending_at(i: usize, j: usize, score: i64) -> Path {
        Path { score, a: i..i, b: j..j, reversed: Vec::new() }
    }

    /// The path of `runs` from cell `(i, j)` on, without a score.
    pub fn from_runs(i: usize, j: usize, runs: &[(Op, usize)]) -> Path {
        let step =
            |(i, j), &(op, length): &(Op, usize)| (i + op.advance().0 * length, j + op.advance().1 * length);
        let (i, j) = runs.iter().fold((i, j), step);
        let mut path = Path::ending_at(i, j, 0);
        runs.iter().rev().for_each(|&(op, length)| path.prepend(op, length));
        path
    }

    /// The part that covers `part` of `a`, whose first and last letters must be paired.
    pub fn within(&self, part: Range<usize>) -> Path {
        let (mut runs, mut start) = (Vec::new(), None);
        for (op, length, i, j) in self.runs() {
            let (first, end) = (i.max(part.start), (i + op.advance().0 * length).min(part.end));
            if op == Op::Pair && first < end {
                start.get_or_insert(j + first - i);
                runs.push((op, end - first));
            } else if op != Op::Pair && part.start < i && i < part.end {
                runs.push((op, length));
            }
        }
        Path::from_runs(part.start, start.unwrap_or(self.b.start), &runs)
    }

    /// Puts `count` columns in front.
    #[inline(always)]
    pub fn prepend(&mut self, op: Op, count: usize) {
        self.a.start -= op.advance().0 * count;
        self.b.start -= op.advance().1 * count;
        match self.reversed.last_mut() {
            Some((first, length)) if *first == op => *length += count,
            _ if count > 0 => self.reversed.push((op, count)),
            _ => {}
        }
    }

    /// Follows the border of the table, on which the path starts, to where `mode` lets it.
    pub(super) fn reach_start(&mut self, mode: Mode) {
        if !mode.may_start(self.a.start, self.b.start) {
            debug_assert!(self.a.start == 0 || self.b.start == 0, "the path left the computed area");
            self.prepend(Op::Insertion, self.a.start);
            self.prepend(Op::Deletion, self.b.start);
        }
    }

    /// The kind of the first column.
    pub fn first_op(&self) -> Option<Op> {
        self.reversed.last().map(|run| run.0)
    }

    /// Each run of columns in order: its kind, its length, and where it starts in `a` and `b`.
    pub fn runs(&self) -> impl Iterator<Item = (Op, usize, usize, usize)> {
        self.reversed.iter().rev().scan((self.a.start, self.b.start), |(i, j), &(op, length)| {
            let run = (op, length, *i, *j);
            (*i, *j) = (*i + op.advance().0 * length, *j + op.advance().1 * length);
            Some(run)
        })
    }

    /// The stretches of `a` and `b` whose letters are paired.
    pub fn paired(&self) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
        self.runs().filter(|run| run.0 == Op::Pair).map(|(_, length, i, j)| (i..i + length, j..j + length))
    }

    /// The positions in `a` and `b` of the letters that are paired.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        self.paired().flat_map(|(in_a, in_b)| in_a.zip(in_b))
    }

    /// The CIGAR in `=XID`, given the letters of the whole sequences.
    pub fn cigar(&self, a: &[u8], b: &[u8], scoring: &Scoring) -> String {
        let mut text = Vec::with_capacity(24);
        let mut push = |length: usize, symbol: u8| {
            numbers::push_whole(&mut text, length);
            text.push(symbol);
        };
        for (op, length, i, j) in self.runs() {
            match op {
                Op::Insertion => push(length, b'I'),
                Op::Deletion => push(length, b'D'),
                Op::Pair => {
                    let is_same = |k: usize| scoring.is_same_letter(a[i + k], b[j + k]);
                    let mut start = 0;
                    while start < length {
                        let kind = is_same(start);
                        let equal = common_prefix(&a[i + start..i + length], &b[j + start..]);
                        let end =
                            (start + equal.max(1)..length).find(|&k| is_same(k) != kind).unwrap_or(length);
                        push(end - start, if kind { b'=' } else { b'X' });
                        start = end;
                    }
                }
            }
        }
        String::from_utf8(text).expect("a CIGAR is ASCII")
    }
}
