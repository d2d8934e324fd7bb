//! Supplies the kernel with what the letters of each cell are worth.
//!
//! Lane `k` is `k` columns behind lane 0, so every lane has its own row and its own column.

use std::ops::Range;

use super::kernel::{CHUNK, TALL};
use crate::align::Problem;
use crate::simd::*;
use crate::{Result, memory};

/// The columns before and after `b` that idle lanes read: the most lanes, and a chunk.
const MARGIN: usize = 64 + CHUNK;

/// One vector for each step of a chunk and each of a lane's rows.
pub type Chunk<V> = [[V; TALL]; CHUNK];

/// A supplier of vectors `V`.
pub trait Source<S: Simd, V: Copy>: Clone + Send {
    /// Prepares for `rows`, of which each lane takes `depth` vectors.
    fn begin_strip(&mut self, simd: S, rows: Range<usize>, depth: usize);

    /// Prepares the chunk in whose first step lane 0 is at letter `column` of `b`.
    fn fill<const DEPTH: usize>(&mut self, simd: S, column: usize, chunk: &mut Chunk<V>);

    /// The vectors of one step of the prepared chunk.
    #[inline(always)]
    fn take(&self, _: S, step: usize, chunk: &Chunk<V>) -> [V; TALL] {
        chunk[step]
    }
}

/// For edit distance: the rows that hold each column's letter, as bits.
#[derive(Clone)]
pub struct Matches<'a> {
    a: &'a [u8],
    /// The letters of `b` by their rank among those of `a`, with margins.
    b: Vec<u8>,
    ranks: [u8; 128],
    /// By rank, for the current strip.
    words: Vec<[u64; 8 * TALL]>,
}

impl<'a> Matches<'a> {
    pub fn new(problem: &Problem<'a>) -> Self {
        let (mut ranks, letters) = ([0; 128], &problem.letters_of_a);
        (1..).zip(letters).for_each(|(rank, &letter)| ranks[usize::from(letter)] = rank);
        let mut b = vec![0; problem.b.len() + 2 * MARGIN];
        b[MARGIN..].iter_mut().zip(problem.b).for_each(|(rank, &letter)| *rank = ranks[usize::from(letter)]);
        Matches { a: problem.a, b, ranks, words: vec![[0; 8 * TALL]; letters.len() + 1] }
    }
}

impl<S: Simd, V: SimdInt<S, Element = u64>> Source<S, V> for Matches<'_> {
    fn begin_strip(&mut self, _: S, rows: Range<usize>, _: usize) {
        self.words.fill([0; 8 * TALL]);
        for (row, &letter) in self.a[rows].iter().enumerate() {
            self.words[usize::from(self.ranks[usize::from(letter)])][row / 64] |= 1 << (row % 64);
        }
    }

    #[inline(always)]
    fn fill<const DEPTH: usize>(&mut self, simd: S, column: usize, chunk: &mut Chunk<V>) {
        let ranks = &self.b[MARGIN + column - V::LEN..][..CHUNK + V::LEN];
        for (step, vectors) in chunk.iter_mut().enumerate() {
            let words =
                |lane: usize| &self.words[usize::from(ranks[V::LEN + step - lane])][lane * DEPTH..][..DEPTH];
            for lane in (0..V::LEN).step_by(2) {
                let (upper, lower) = (words(lane), words(lane + 1));
                if DEPTH == 1 {
                    (vectors[0][lane], vectors[0][lane + 1]) = (upper[0], lower[0]);
                }
                for depth in (0..DEPTH - 1).step_by(2) {
                    let upper = V::Block::from_slice(simd, &upper[depth..depth + 2]);
                    let lower = V::Block::from_slice(simd, &lower[depth..depth + 2]);
                    upper.zip_low(lower).store_slice(&mut vectors[depth].as_mut_slice()[lane..lane + 2]);
                    upper.zip_high(lower).store_slice(&mut vectors[depth + 1].as_mut_slice()[lane..lane + 2]);
                }
            }
        }
    }
}

const PURPOSE: &str = "aligning these sequences";

/// The letter of `row` in a strip of `rows`. Rows past the end repeat the last; nothing reads their cells.
fn row_letter(a: &[u8], rows: &Range<usize>, row: usize) -> u8 {
    a[(rows.start + row).min(rows.end - 1)]
}

/// Where there are only two scores, comparing the letters is enough.
#[derive(Clone)]
pub struct Comparison<'a, V> {
    a: &'a [u8],
    same: V,
    different: V,
    /// Reversed, `b` lines up with the staggered lanes.
    reversed_b: Vec<i8>,
    /// The part of it that the current chunk reads.
    window: [i8; MARGIN],
    rows: [V; TALL],
}

impl<'a, V: Copy> Comparison<'a, V> {
    pub fn new<S: Simd>(simd: S, problem: &Problem<'a>, same: i64, different: i64) -> Result<Self>
    where
        V: SimdInt<S, Element = i8>,
    {
        let mut reversed_b = memory::zeroed(problem.b.len() + 2 * MARGIN, PURPOSE)?;
        reversed_b[MARGIN..]
            .iter_mut()
            .zip(problem.b.iter().rev())
            .for_each(|(code, &letter)| *code = letter as i8);
        let [same, different] = [same, different].map(|score| V::splat(simd, score as i8));
        Ok(Comparison { a: problem.a, same, different, reversed_b, window: [0; MARGIN], rows: [same; TALL] })
    }
}

impl<S: Simd, V: SimdInt<S, Element = i8>> Source<S, V> for Comparison<'_, V> {
    fn begin_strip(&mut self, _: S, rows: Range<usize>, depth: usize) {
        for (offset, letters) in self.rows[..depth].iter_mut().enumerate() {
            (0..V::LEN)
                .for_each(|lane| letters[lane] = row_letter(self.a, &rows, lane * depth + offset) as i8);
        }
    }

    #[inline(always)]
    fn fill<const DEPTH: usize>(&mut self, _: S, column: usize, _: &mut Chunk<V>) {
        let (start, length) = (self.reversed_b.len() - MARGIN - column - CHUNK, CHUNK + V::LEN);
        self.window[..length].copy_from_slice(&self.reversed_b[start..start + length]);
    }

    #[inline(always)]
    fn take(&self, simd: S, step: usize, _: &Chunk<V>) -> [V; TALL] {
        let letters = V::from_slice(simd, &self.window[CHUNK - 1 - step..][..V::LEN]);
        let mut scores = self.rows;
        for score in &mut scores {
            *score = letters.simd_eq(*score).select(self.same, self.different);
        }
        scores
    }
}

/// For each letter of `a`, its scores along `b`. A block of lanes reads a block of columns and transposes it.
#[derive(Clone)]
pub struct Profile<'a, E> {
    a: &'a [u8],
    scores: Vec<E>,
    start_of_letter: [usize; 128],
    start_of_row: Vec<usize>,
}

impl<'a, E: Lane> Profile<'a, E> {
    /// `convert` turns a score into the units of the rule.
    pub fn new(problem: &Problem<'a>, convert: impl Fn(i64) -> i64) -> Result<Self> {
        let stride = problem.b.len() + 2 * MARGIN;
        let mut scores: Vec<E> = memory::zeroed(stride * problem.letters_of_a.len(), PURPOSE)?;
        let (mut start_of_letter, mut against) = ([0; 128], [E::wrap(0); 256]);
        for (start, &x) in (MARGIN..).step_by(stride).zip(&problem.letters_of_a) {
            start_of_letter[usize::from(x)] = start;
            for &y in &problem.letters_of_b {
                against[usize::from(y)] = E::wrap(convert(problem.scoring.pair(x, y)));
            }
            scores[start..]
                .iter_mut()
                .zip(problem.b)
                .for_each(|(score, &y)| *score = against[usize::from(y)]);
        }
        Ok(Profile { a: problem.a, scores, start_of_letter, start_of_row: Vec::new() })
    }
}

impl<S: Simd, E: Lane, V: SimdInt<S, Element = E>> Source<S, V> for Profile<'_, E> {
    fn begin_strip(&mut self, _: S, rows: Range<usize>, depth: usize) {
        self.start_of_row.clear();
        for offset in 0..depth {
            let letter = |lane: usize| usize::from(row_letter(self.a, &rows, lane * depth + offset));
            self.start_of_row.extend((0..V::LEN).map(|lane| self.start_of_letter[letter(lane)] - lane));
        }
    }

    #[inline(always)]
    fn fill<const DEPTH: usize>(&mut self, simd: S, column: usize, chunk: &mut Chunk<V>) {
        let (side, scores) = (V::Block::LEN, &self.scores[column..]);
        for (number, starts) in self.start_of_row.chunks_exact(side).enumerate() {
            let (depth, lane) = (number * side / V::LEN % TALL, number * side % V::LEN);
            for first in (0..CHUNK).step_by(side) {
                let mut block = [V::Block::splat(simd, E::wrap(0)); CHUNK];
                for k in 0..side {
                    block[k] = V::Block::from_slice(
                        simd,
                        &scores[starts[k]..starts[k] + CHUNK][first..first + side],
                    );
                }
                let block = transposed(block);
                for k in 0..side {
                    block[k].store_slice(&mut chunk[first + k][depth].as_mut_slice()[lane..lane + side]);
                }
            }
        }
    }
}
