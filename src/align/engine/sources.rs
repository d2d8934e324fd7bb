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

/// The bits of a letter's rank.
const PLANES: usize = 7;

/// For edit distance: the rows that hold each column's letter, as bits.
///
/// Letters are ranked as they first occur, and ranks are compared bit by bit. Two bits serve wherever there are
/// only the four bases.
#[derive(Clone)]
pub struct Matches<'a, V> {
    a: &'a [u8],
    ranks: [u8; 128],
    /// Reversed, `b` lines up with the staggered lanes.
    reversed_b: Vec<u8>,
    /// By bit: the rows of the strip whose ranks lack it.
    rows: [[V; TALL]; PLANES],
    /// By bit: -1 for the columns of the chunk whose ranks have it.
    columns: [[i8; 2 * CHUNK]; PLANES],
    /// The bits that occur in the strip's rows.
    of_rows: u8,
    /// How many the chunk compares.
    planes: usize,
}

impl<'a, V: Copy> Matches<'a, V> {
    pub fn new<S: Simd>(simd: S, problem: &Problem<'a>) -> Self
    where
        V: SimdInt<S, Element = u64>,
    {
        let (mut ranks, mut count) = ([u8::MAX; 128], 0);
        for &letter in problem.a.iter().take(64).chain(&problem.letters_of_a).chain(&problem.letters_of_b) {
            if ranks[usize::from(letter)] == u8::MAX {
                (ranks[usize::from(letter)], count) = (count, count + 1);
            }
        }
        let mut reversed_b = vec![0; problem.b.len() + 2 * MARGIN];
        let letters = reversed_b[MARGIN..].iter_mut().zip(problem.b.iter().rev());
        letters.for_each(|(rank, &letter)| *rank = ranks[usize::from(letter)]);
        let (rows, columns) = ([[V::splat(simd, 0); TALL]; PLANES], [[0; 2 * CHUNK]; PLANES]);
        Matches { a: problem.a, ranks, reversed_b, rows, columns, of_rows: 0, planes: 2 }
    }
}

impl<S: Simd, V: SimdInt<S, Element = u64>> Source<S, V> for Matches<'_, V> {
    fn begin_strip(&mut self, _: S, rows: Range<usize>, depth: usize) {
        self.of_rows = 0;
        for (word, letters) in self.a[rows].chunks(64).enumerate() {
            let mut ranks = [0; 64];
            ranks
                .iter_mut()
                .zip(letters)
                .for_each(|(rank, &letter)| *rank = self.ranks[usize::from(letter % 128)]);
            let present = ranks.iter().fold(0, |bits, rank| bits | rank);
            self.of_rows |= present;
            for (plane, rows) in self.rows.iter_mut().enumerate() {
                // The product gathers the lowest bit of each byte in its highest.
                let gathered = |eight: &[u8; 8]| {
                    (u64::from_le_bytes(*eight) >> plane & 0x0101_0101_0101_0101)
                        .wrapping_mul(0x0102_0408_1020_4080)
                        >> 56
                };
                let eights = ranks.as_chunks().0.iter().rev().filter(|_| present >> plane & 1 == 1);
                rows[word % depth][word / depth] = !eights.fold(0, |bits, eight| bits << 8 | gathered(eight));
            }
        }
    }

    #[inline(always)]
    fn fill<const DEPTH: usize>(&mut self, simd: S, column: usize, _: &mut Chunk<V>) {
        let start = self.reversed_b.len() - MARGIN - column - CHUNK;
        let ranks = u8x32::from_slice(simd, &self.reversed_b[start..][..2 * CHUNK]);
        let has_more = self.of_rows > 3 || ranks.simd_gt(3).any_true();
        self.planes = if has_more { (self.of_rows | ranks.reduce_max()).ilog2() as usize + 1 } else { 2 };
        for (plane, columns) in self.columns.iter_mut().enumerate().take(self.planes) {
            let masks =
                (ranks & (1 << plane)).simd_eq(0).select(u8x32::splat(simd, 0), u8x32::splat(simd, !0));
            *columns = bytemuck::cast(masks.to_array());
        }
    }

    #[inline(always)]
    fn take(&self, simd: S, step: usize, _: &Chunk<V>) -> [V; TALL] {
        let mut equal = [V::splat(simd, !0); TALL];
        macro_rules! compare {
            ($plane:expr) => {
                let masks = &self.columns[$plane][CHUNK - 1 - step..][..V::LEN];
                let columns = V::from_fn(
                    simd,
                    #[inline(always)]
                    |lane| i64::from(masks[lane]) as u64,
                );
                for depth in 0..TALL {
                    equal[depth] &= self.rows[$plane][depth] ^ columns;
                }
            };
        }
        compare!(0);
        compare!(1);
        for plane in 2..self.planes.min(PLANES) {
            compare!(plane);
        }
        equal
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
