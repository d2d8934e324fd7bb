//! What each change of one base in a draft does to the probability of a read, summed over its alignments.
//!
//! Each base of the draft is deleted or read, perhaps wrongly, and any number of bases are inserted after it.
//! The forward and the backward table are kept in a band along a known alignment, a column to a vector. A change
//! then costs one step from the forward column before it, and a product with the backward column after it.

use std::ops::Range;

use fearless_simd::{f32x4, f32x8, f32x16};

use crate::likelihood::lanes::{Real, ln_up_to_two};
use crate::simd::*;

/// The rows of the band.
pub const BAND: usize = 16;

/// By position: the logarithms of the odds for A, C, G or T in its place, and then for each inserted before it.
/// Where the draft's own base would be is its deletion.
pub type Gains = [f32; 8];

/// One read changes the odds by at most this factor: it may belong elsewhere, or have left the band.
const STRONGEST_ODDS: f32 = 1000.0;

/// Every cell gets this much, relative to its column, so that a read can come back into the band.
const FLOOR: f32 = 1e-12;

/// The chances of each error, for each base of the draft.
#[derive(Clone, Copy)]
pub struct Errors {
    /// For a base that differs from the one before, and for one that repeats it.
    pub deletion: [f32; 2],
    pub substitution: f32,
    pub insertion: f32,
}

/// The expected numbers of events along a read. Pairs are as in [`Errors::deletion`].
#[derive(Clone, Copy, Default)]
pub struct Events {
    pub positions: [f32; 2],
    pub deletions: [f32; 2],
    pub matches: f32,
    pub bases: f32,
}

/// A read against a stretch of a draft. Letters are codes from 0 to 3, and 4 for N.
pub struct Stretch<'a> {
    /// With one more letter at each end.
    pub draft: &'a [u8],
    /// The read's codes. At row `i`, the letter just taken is number `i`.
    pub read: &'a [f32],
    /// The band's first row before each position and after the last. It moves on by 0 to 2.
    pub first_rows: &'a [usize],
    pub errors: Errors,
}

impl Stretch<'_> {
    /// Adds to the `gains` of the `scored` positions, and counts the events there.
    #[inline(always)]
    pub fn score<S: Simd>(
        &self,
        simd: S,
        scored: Range<usize>,
        gains: &mut [Gains],
        backward: &mut Vec<[[f32; BAND]; 2]>,
    ) -> Events {
        self.fill_backward(simd, scored.start, backward);
        let (deletion, kept) = self.chances();
        let (mut before, mut events) = (in_the_middle(simd), Events::default());
        for position in 0..scored.end {
            let (previous, own, next) =
                (self.draft[position], self.draft[position + 1], self.draft[position + 2]);
            let step = self.first_rows[position + 1] - self.first_rows[position];
            let forward = self.inserting::<S, false>(before);
            let (level, diagonal) = (lowered(forward, step as isize), lowered(forward, step as isize - 1));
            let repeats = usize::from(own == previous);
            let (deleted, read) = (level * deletion[repeats], diagonal * kept[repeats]);
            let emitted = self.emissions(simd, position + 1, own);
            let after = deleted + read * emitted;
            if position >= scored.start {
                let (here, beyond) = (&backward[position], &backward[position + 1]);
                let (mut replacing, mut adding, raised) = ([after; 4], [after; 4], lowered(forward, -1));
                for base in 0..4 {
                    let (slot, repeats) = (usize::from(base), usize::from(base == previous));
                    let emissions = [
                        self.emissions(simd, position, base) * kept[repeats],
                        self.emissions(simd, position + 1, base) * kept[repeats],
                    ];
                    adding[slot] =
                        (forward * deletion[repeats] + raised * emissions[0]) * rest(simd, here, base == own);
                    replacing[slot] = (level * deletion[repeats] + diagonal * emissions[1])
                        * rest(simd, beyond, base == next);
                }
                replacing[usize::from(own & 3)] =
                    lowered(before, step as isize) * rest(simd, beyond, previous == next);
                let onward = rest(simd, beyond, own == next);
                let matched = emitted.simd_gt(1.0).select(read * emitted, f32x16::splat(simd, 0.0));
                let totals = sums([
                    after * onward,
                    before * rest(simd, here, own == previous),
                    deleted * onward,
                    matched * onward,
                ]);
                let odds = (sums(replacing) / totals[0]).combine(sums(adding) / totals[1]);
                let gain = &mut gains[position - scored.start];
                (f32x8::load_array_ref(simd, gain) + ln(odds)).store_array(gain);
                events.positions[repeats] += 1.0;
                events.deletions[repeats] += totals[2] / totals[0];
                events.matches += totals[3] / totals[0];
            }
            before = rescaled(after, position);
        }
        events.bases = (self.first_rows[scored.end] - self.first_rows[scored.start]) as f32;
        events
    }

    /// From `first` on: the probability of the rest, if the position does not or does repeat the one before.
    #[inline(always)]
    fn fill_backward<S: Simd>(&self, simd: S, first: usize, backward: &mut Vec<[[f32; BAND]; 2]>) {
        let ((deletion, kept), positions) = (self.chances(), self.first_rows.len() - 1);
        let mut rest = in_the_middle(simd);
        backward.resize(backward.len().max(positions + 1), Default::default());
        backward[positions] = [rest.to_array(); 2];
        for position in (first..positions).rev() {
            let (own, step) =
                (self.draft[position + 1], self.first_rows[position + 1] - self.first_rows[position]);
            let emitted = rest * self.emissions(simd, position + 1, own);
            let deleted = self.inserting::<S, true>(lowered(rest, -(step as isize)));
            let read = self.inserting::<S, true>(lowered(emitted, 1 - step as isize));
            let both = [deleted * deletion[0] + read * kept[0], deleted * deletion[1] + read * kept[1]];
            backward[position] = [both[0].to_array(), both[1].to_array()];
            rest = rescaled(both[usize::from(own == self.draft[position])], position);
        }
    }

    /// The chances that a base is deleted and that it is kept, each times that of the insertions ending.
    #[inline(always)]
    fn chances(&self) -> ([f32; 2], [f32; 2]) {
        let Errors { deletion, insertion, .. } = self.errors;
        (
            deletion.map(|chance| chance * (1.0 - insertion)),
            deletion.map(|chance| (1.0 - chance) * (1.0 - insertion)),
        )
    }

    /// How much likelier than by chance the letters of a column are, as readings of `base`.
    #[inline(always)]
    fn emissions<S: Simd>(&self, simd: S, column: usize, base: u8) -> f32x16<S> {
        let letters = f32x16::from_slice(simd, &self.read[self.first_rows[column]..][..BAND]);
        let (right, wrong) = (4.0 * (1.0 - self.errors.substitution), 4.0 / 3.0 * self.errors.substitution);
        letters.simd_eq(f32::from(base)).select(f32x16::splat(simd, right), f32x16::splat(simd, wrong))
    }

    /// `column` after up to seven insertions.
    #[inline(always)]
    fn inserting<S: Simd, const BACKWARD: bool>(&self, column: f32x16<S>) -> f32x16<S> {
        let (once, sign) = (self.errors.insertion, if BACKWARD { 1 } else { -1 });
        let column = column + lowered(column, sign) * once;
        let column = column + lowered(column, 2 * sign) * (once * once);
        column + lowered(column, 4 * sign) * (once * once * once * once)
    }
}

#[inline(always)]
fn in_the_middle<S: Simd>(simd: S) -> f32x16<S> {
    let mut column = [0.0; BAND];
    column[BAND / 2 - 2..=BAND / 2 + 2].copy_from_slice(&[0.1, 0.3, 1.0, 0.3, 0.1]);
    f32x16::load_array_ref(simd, &column)
}

#[inline(always)]
fn rest<S: Simd>(simd: S, columns: &[[f32; BAND]; 2], repeats: bool) -> f32x16<S> {
    f32x16::load_array_ref(simd, &columns[usize::from(repeats)])
}

/// `column` with the value of row `k + rows` in row `k`.
#[inline(always)]
fn lowered<S: Simd>(column: f32x16<S>, rows: isize) -> f32x16<S> {
    let zero = f32x16::splat(column.token(), 0.0);
    match rows {
        0 => column,
        1 => column.slide::<1>(zero),
        2 => column.slide::<2>(zero),
        4 => column.slide::<4>(zero),
        -1 => zero.slide::<15>(column),
        -2 => zero.slide::<14>(column),
        _ => zero.slide::<12>(column),
    }
}

#[inline(always)]
fn rescaled<S: Simd>(column: f32x16<S>, position: usize) -> f32x16<S> {
    if position.is_multiple_of(2) {
        column * (1.0 / (column.reduce_max() + FLOOR)) + FLOOR
    } else {
        column + FLOOR
    }
}

/// The sum of each column, in an order that does not depend on the instruction set.
#[inline(always)]
fn sums<S: Simd>(columns: [f32x16<S>; 4]) -> f32x4<S> {
    let mut quarters = [f32x4::splat(columns[0].token(), 0.0); 4];
    for k in 0..4 {
        let (low, high) = columns[k].split();
        let (low, high) = (low + high).split();
        quarters[k] = low + high;
    }
    let [a, b, c, d] = quarters;
    let (first, second) = (a.unzip_low(b) + a.unzip_high(b), c.unzip_low(d) + c.unzip_high(d));
    first.unzip_low(second) + first.unzip_high(second)
}

#[inline(always)]
fn ln<S: Simd>(odds: f32x8<S>) -> f32x8<S> {
    let odds = (odds + 1.0 / STRONGEST_ODDS) / (odds * (1.0 / STRONGEST_ODDS) + 1.0);
    let [scale, exponent] = <f32 as Real>::exponent(odds);
    ln_up_to_two(odds * scale) + exponent * std::f32::consts::LN_2
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use crate::testing::jobs;

    const ERRORS: Errors = Errors { deletion: [0.05, 0.2], substitution: 0.06, insertion: 0.08 };

    /// The whole forward table, for a `draft` whose first letter is only the one before.
    fn probability(draft: &[u8], read: &[u8]) -> f64 {
        let (insertion, wrong) = (f64::from(ERRORS.insertion), f64::from(ERRORS.substitution));
        let mut column = vec![0.0; read.len() + 1];
        column[0] = 1.0;
        for pair in draft.windows(2) {
            (1..column.len()).for_each(|row| column[row] += insertion * column[row - 1]);
            let deletion = f64::from(ERRORS.deletion[usize::from(pair[0] == pair[1])]);
            for row in (0..column.len()).rev() {
                let emission =
                    |row: usize| 4.0 * if read[row] == pair[1] { 1.0 - wrong } else { wrong / 3.0 };
                let kept = row.checked_sub(1).map_or(0.0, |row| column[row] * emission(row));
                column[row] = (1.0 - insertion) * (deletion * column[row] + (1.0 - deletion) * kept);
            }
        }
        column[read.len()]
    }

    #[test]
    fn gains_are_those_of_aligning_each_changed_draft_anew() {
        let draft = Random::new(1, 0).sequence(&[0, 1, 2, 3], 82);
        let mut read = draft[1..81].to_vec();
        read[30] ^= 1;
        read.remove(38);
        read.insert(45, 2);
        let codes: Vec<f32> =
            [&[5u8; BAND / 2 + 1][..], &read, &[5; BAND]].concat().into_iter().map(f32::from).collect();
        // The band may wander, as long as it holds the alignment.
        let first_rows: Vec<usize> = (0..=80).map(|row| row + usize::from(row % 7 == 4)).collect();
        let stretch = Stretch { draft: &draft, read: &codes, first_rows: &first_rows, errors: ERRORS };
        let gains_with = |job: crate::Job| {
            let mut gains = [Gains::default(); 30];
            dispatch!(job.level, simd => stretch.score(simd, 25..55, &mut gains, &mut Vec::new()));
            gains
        };
        let found: Vec<_> = jobs().map(gains_with).collect();
        assert!(found.iter().all(|gains| *gains == found[0]));
        for (at, gains) in (26..).zip(found[0]) {
            for (change, gain) in (0..).zip(gains) {
                let mut changed = draft[..81].to_vec();
                match change {
                    4.. => changed.insert(at, change - 4),
                    _ if change == draft[at] => _ = changed.remove(at),
                    _ => changed[at] = change,
                }
                let odds = (probability(&changed, &read) / probability(&draft[..81], &read)) as f32;
                let expected = ((odds + 1.0 / STRONGEST_ODDS) / (odds / STRONGEST_ODDS + 1.0)).ln();
                assert!((gain - expected).abs() < 0.01, "change {change} at {at}: {gain}, not {expected}");
            }
        }
    }
}
