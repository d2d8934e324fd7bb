//! The score of two columns: the mean over all pairs of a row from each, where a gap scores nothing.

use std::ops::Range;

use fearless_simd::{f32x8, i32x8};

use super::costs::{Costs, MOST_LETTERS};
use super::side::Side;
use super::table::{LANES, Scores};
use super::votes::VoteIndex;
use crate::simd::*;

pub struct ColumnScores<'a> {
    a: &'a Side<'a>,
    first: usize,
    /// By letter, then by column of the second side: what that letter scores. Two more rows are for the old gaps.
    by_letter: Vec<[f32; LANES]>,
    votes: VoteIndex,
}

impl<'a> ColumnScores<'a> {
    /// Those of the columns of `a` from `first` on, against a `part` of those of `b`.
    #[inline(always)]
    pub fn new<S: Simd>(
        simd: S,
        a: &'a Side,
        first: usize,
        b: &Side,
        part: Range<usize>,
        costs: &Costs,
    ) -> Self {
        let (letters, vectors) = (costs.letters, part.len().div_ceil(LANES));
        let mut by_letter = vec![[0.0; LANES]; (letters + 2) * vectors];
        let per_pair = 1.0 / (a.profile.weight * b.profile.weight);
        let table = costs.log_average.as_ref().map_or(&costs.pairs, |(_, odds)| odds);
        for (vector, columns) in b.columns[part.clone()].chunks(LANES).enumerate() {
            let mut counts = [[0.0; LANES]; MOST_LETTERS];
            for (lane, &index) in columns.iter().enumerate() {
                counts
                    .iter_mut()
                    .zip(b.profile.column(index).letters)
                    .for_each(|(counts, &count)| counts[lane] = count);
                let place = part.start + vector * LANES + lane;
                by_letter[letters * vectors + vector][lane] = -b.old_gaps[place];
                by_letter[(letters + 1) * vectors + vector][lane] = -b.weights[place];
            }
            let mut total = f32x8::splat(simd, 0.0);
            for counts in &counts[..letters] {
                total += f32x8::load_array_ref(simd, counts);
            }
            let per_residue = f32x8::splat(simd, 1.0) / (total + 1e-12);
            // Four letters at a time, whose sums do not wait for each other.
            for quad in (0..letters).step_by(4) {
                let mut sums = [f32x8::splat(simd, 0.0); 4];
                for (other, counts) in counts[..letters].iter().enumerate() {
                    for k in 0..4 {
                        sums[k] += f32x8::load_array_ref(simd, counts) * table[other][quad + k];
                    }
                }
                for k in 0..4 {
                    let sum = match costs.log_average {
                        Some((scale, _)) => {
                            rough_log2((sums[k] + 1e-12) * per_residue) * total * (per_pair / scale)
                        }
                        None => sums[k] * per_pair,
                    };
                    sum.store_array(&mut by_letter[(quad + k) * vectors + vector]);
                }
            }
        }
        let votes = VoteIndex::new(&b.profile.votes, &b.columns[part], costs.consistency * per_pair);
        ColumnScores { a, first, by_letter, votes }
    }
}

/// Within 0.001, and rounded alike everywhere.
#[inline(always)]
fn rough_log2<S: Simd>(x: f32x8<S>) -> f32x8<S> {
    let bits: i32x8<S> = x.bitcast();
    let exponent: f32x8<S> = ((bits >> 23) - 127).to_float();
    let fraction = ((bits & 0x7F_FFFF) | 0x3F80_0000).bitcast::<f32x8<S>>() - 1.0;
    exponent + fraction * (fraction * (fraction * 0.1563 - 0.5772) + 1.4209)
}

impl Scores for ColumnScores<'_> {
    #[inline(always)]
    fn fill<S: Simd>(&self, simd: S, i: usize, row: &mut [[f32; LANES]]) {
        let (place, vectors) = (self.first + i, row.len());
        let (index, mut terms, mut count) = (self.a.columns[place], [(0.0, 0); MOST_LETTERS + 3], 0);
        let letters = self.a.profile.column(index).letters;
        for (letter, &weight) in
            letters.iter().chain([&self.a.weights[place], &self.a.old_gaps[place]]).enumerate()
        {
            terms[count] = (weight, letter * vectors);
            count += usize::from(weight > 0.0);
        }
        terms[count] = (0.0, 0);
        row.fill([0.0; LANES]);
        for &[(x, first), (y, second)] in terms[..count + 1].as_chunks().0 {
            for ((sum, first), second) in
                row.iter_mut().zip(&self.by_letter[first..]).zip(&self.by_letter[second..])
            {
                let added = f32x8::load_array_ref(simd, first) * x + f32x8::load_array_ref(simd, second) * y;
                (f32x8::load_array_ref(simd, sum) + added).store_array(sum);
            }
        }
        if !self.a.profile.votes.is_empty() {
            self.votes.add(self.a.profile.votes.of(index), row.as_flattened_mut());
        }
    }
}
