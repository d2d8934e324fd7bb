//! The kernels for one target in each lane. They go down the query a few columns at a time.

use super::Rules;
use crate::simd::*;

/// The columns of one pass down the query.
const COLUMNS: usize = 4;

/// With larger scores or costs, a byte's window is too narrow to be worth trying.
pub const LARGEST_BYTE_STEP: i64 = 24;

/// Targets, ready for any query.
pub struct Group<V> {
    lengths: Vec<usize>,
    ranks: [u8; 256],
    letter_count: usize,
    /// By block of columns and query letter: the score in each lane.
    profile: Vec<[V; COLUMNS]>,
    /// The ranks of the query's letters, and one more.
    rows: Vec<u8>,
    /// By row: the last column's score, and the deletion that leaves it.
    column: Vec<[V; 2]>,
}

/// What a pass down the query carries for each of its columns.
struct Pass<V> {
    /// The row above, one column to the left.
    diagonal: [V; COLUMNS],
    insertion: [V; COLUMNS],
    last_row: [V; COLUMNS],
    most: [V; COLUMNS],
}

impl<V: Copy> Group<V> {
    /// Scores are multiplied by `scale`. Past a target's end they are too low to matter.
    pub fn new<S: Simd>(simd: S, rules: &Rules, targets: &[&[u8]], scale: i64) -> Self
    where
        V: SimdInt<S, Element: Lane>,
    {
        let (mut ranks, letter_count) = ([0; 256], rules.letters.len().max(1));
        let blocks = targets.iter().map(|target| target.len().div_ceil(COLUMNS)).max().unwrap_or(0);
        let mut profile = vec![[V::splat(simd, Lane::wrap(-128)); COLUMNS]; blocks * letter_count];
        let in_targets = crate::align::scoring::distinct(targets.iter().copied());
        for (rank, &x) in rules.letters.iter().enumerate() {
            ranks[usize::from(x)] = rank as u8;
            let mut against = [Lane::wrap(0); 256];
            in_targets
                .iter()
                .for_each(|&y| against[usize::from(y)] = Lane::wrap(scale * rules.scoring.pair(x, y)));
            for (lane, target) in targets.iter().enumerate() {
                for (block, letters) in profile[rank.min(blocks * letter_count)..]
                    .iter_mut()
                    .step_by(letter_count)
                    .zip(target.chunks(COLUMNS))
                {
                    block
                        .iter_mut()
                        .zip(letters)
                        .for_each(|(scores, &y)| scores[lane] = against[usize::from(y)]);
                }
            }
        }
        Group {
            lengths: targets.iter().map(|target| target.len()).collect(),
            ranks,
            letter_count,
            profile,
            rows: Vec::new(),
            column: Vec::new(),
        }
    }

    fn begin(&mut self, query: &[u8]) {
        self.rows.clear();
        self.rows.extend(query.iter().map(|&letter| self.ranks[usize::from(letter)]).chain([0]));
        self.column.clear();
    }

    /// One pass. The lowest value of a lane stands for zero in `LOCAL` mode, so saturation is the floor. Then
    /// `most[0]` is for all columns; `lowered` is taken off what comes in from the left.
    #[inline(always)]
    fn pass<S: Simd, const LOCAL: bool>(
        &mut self,
        block: usize,
        costs: [V; 4],
        lowered: Option<V>,
        pass: &mut Pass<V>,
    ) where
        V: SimdInt<S>,
    {
        let [insertion_open, insertion_extend, deletion_open, deletion_extend] = costs;
        let profile = &self.profile[block * self.letter_count..][..self.letter_count];
        let Pass { diagonal, mut insertion, mut last_row, mut most } = *pass;
        let first = self.rows[0];
        // Each row adds the scores of the next to its cells, which spares the registers a copy of them.
        let mut paired = diagonal;
        (0..COLUMNS).for_each(|k| paired[k] = diagonal[k].saturating_add(profile[usize::from(first)][k]));
        for (&next, stored) in self.rows[1..].iter().zip(&mut self.column) {
            let scores = &profile[usize::from(next)];
            let [mut beside, mut deletion] = *stored;
            if let Some(lowered) = lowered {
                (beside, deletion) = (beside.saturating_sub(lowered), deletion.saturating_sub(lowered));
            }
            for k in 0..COLUMNS {
                let best = paired[k].max(insertion[k]).max(deletion);
                paired[k] = std::mem::replace(&mut beside, best).saturating_add(scores[k]);
                insertion[k] =
                    insertion[k].saturating_sub(insertion_extend).max(best.saturating_sub(insertion_open));
                deletion = deletion.saturating_sub(deletion_extend).max(best.saturating_sub(deletion_open));
                let tracked = if LOCAL { 0 } else { k };
                most[tracked] = most[tracked].max(best);
                if !LOCAL {
                    last_row[k] = best;
                }
            }
            *stored = [beside, deletion];
        }
        *pass = Pass { diagonal, insertion, last_row, most };
    }

    /// [`Self::pass`], with one subtraction less for each cell where both kinds of gap cost the same.
    #[inline(always)]
    fn best_pass<S: Simd, const LOCAL: bool>(
        &mut self,
        rules: &Rules,
        block: usize,
        scale: i64,
        lowered: Option<V>,
        pass: &mut Pass<V>,
    ) where
        V: SimdInt<S, Element: Lane>,
    {
        let (insertion, deletion, simd) =
            (rules.scoring.insertion, rules.scoring.deletion, pass.most[0].token());
        let (open, extend) = (
            V::splat(simd, Lane::wrap(scale * insertion.open)),
            V::splat(simd, Lane::wrap(scale * insertion.extend)),
        );
        if insertion == deletion {
            self.pass::<S, LOCAL>(block, [open, extend, open, extend], lowered, pass);
        } else {
            let others = (
                V::splat(simd, Lane::wrap(scale * deletion.open)),
                V::splat(simd, Lane::wrap(scale * deletion.extend)),
            );
            self.pass::<S, LOCAL>(block, [open, extend, others.0, others.1], lowered, pass);
        }
    }

    /// Local scores of any size, in bytes; None in the lanes where that fails.
    ///
    /// A lane holds a window of scores that slides up with its best one. Cells that fall out of the window are
    /// raised to its floor, which can only overestimate. Scores are doubled, and the spare bit is set on those
    /// that owe nothing to a raised cell. If the best score has it, a real alignment reaches the overestimate.
    #[inline(always)]
    pub fn local_in_bytes<S: Simd>(
        &mut self,
        simd: S,
        rules: &Rules,
        query: &[u8],
        scores: &mut [Option<i64>],
    ) where
        V: SimdInt<S, Element = i8>,
    {
        let (floor, zero) = (V::splat(simd, i8::MIN), V::splat(simd, 0));
        // Room for what a pass is likely to gain. A lane that gains more saturates and is given up.
        let ceiling = V::splat(simd, (126 - (2 * COLUMNS as i64 * rules.range.highest).min(72)) as i8);
        self.begin(query);
        self.column.resize(query.len(), [floor; 2]);
        let (mut best, mut lowered, mut has_slid, mut slid) = (floor, zero, zero, [0u16; 64]);
        let mut has_saturated = floor.simd_eq(zero);
        for block in 0..self.profile.len() / self.letter_count {
            let mut pass = Pass {
                diagonal: [floor; COLUMNS],
                insertion: [floor; COLUMNS],
                last_row: [floor; COLUMNS],
                most: [best; COLUMNS],
            };
            self.best_pass::<S, true>(rules, block, 2, Some(lowered), &mut pass);
            has_saturated |= pass.most[0].simd_eq(i8::MAX);
            // Until its first slide a lane is all even and all real. That slide is odd, which sets the bit.
            let is_high = pass.most[0].simd_gt(ceiling);
            lowered = is_high.select(((pass.most[0] - ceiling) & !1) | (has_slid ^ 1), zero);
            has_slid |= lowered & 1;
            best = pass.most[0] - lowered;
            slid.iter_mut().zip(lowered.as_slice()).for_each(|(total, &amount)| *total += amount as u16);
        }
        for (lane, score) in scores.iter_mut().enumerate() {
            let is_exact = !has_saturated.test(lane) && best[lane] & 1 == has_slid[lane];
            *score = is_exact.then_some((i64::from(best[lane]) + 128 + i64::from(slid[lane])) / 2);
        }
    }

    /// Scores in any mode, where they are known to fit 16 bits.
    #[inline(always)]
    pub fn any_mode<S: Simd>(&mut self, simd: S, rules: &Rules, query: &[u8], scores: &mut [Option<i64>])
    where
        V: SimdInt<S, Element = i16>,
    {
        let Rules { mode, scoring, .. } = *rules;
        let zero = if mode.local { i16::MIN.into() } else { 0 };
        let splat = |value: i64| V::splat(simd, (zero + value).max(i16::MIN.into()) as i16);
        let left = |i: usize| if mode.a_start { 0 } else { -scoring.insertion.cost(i) };
        let top = |j: usize| if mode.b_start { 0 } else { -scoring.deletion.cost(j) };
        self.begin(query);
        self.column
            .extend((1..=query.len()).map(|i| [splat(left(i)), splat(left(i) - scoring.deletion.open)]));

        let lengths = V::from_fn(simd, |lane| self.lengths.get(lane).map_or(0, |&length| length as i16));
        let nothing = V::splat(simd, i16::MIN);
        let mut best =
            lengths.simd_eq(0).select(splat(if mode.a_end { 0 } else { left(query.len()) }), nothing);
        if mode.b_end {
            best = best.max(splat(left(query.len())));
        }
        for block in 0..self.profile.len() / self.letter_count {
            let mut pass = Pass {
                diagonal: [nothing; COLUMNS],
                insertion: [nothing; COLUMNS],
                last_row: [nothing; COLUMNS],
                most: [nothing; COLUMNS],
            };
            for k in 0..COLUMNS {
                let j = block * COLUMNS + k + 1;
                (pass.diagonal[k], pass.insertion[k]) =
                    (splat(top(j - 1)), splat(top(j) - scoring.insertion.open));
                (pass.last_row[k], pass.most[k]) = (splat(top(j)), splat(top(j)));
            }
            if mode.local {
                self.best_pass::<S, true>(rules, block, 1, None, &mut pass);
                best = best.max(pass.most[0]);
                continue;
            }
            self.best_pass::<S, false>(rules, block, 1, None, &mut pass);
            for k in 0..COLUMNS {
                let j = (block * COLUMNS + k + 1) as i16;
                best = best.max(
                    lengths
                        .simd_eq(j)
                        .select(if mode.a_end { pass.most[k] } else { pass.last_row[k] }, nothing),
                );
                if mode.b_end {
                    best = best.max(lengths.simd_ge(j).select(pass.last_row[k], nothing));
                }
            }
        }
        scores
            .iter_mut()
            .zip(best.as_slice())
            .for_each(|(score, &best)| *score = Some(i64::from(best) - zero));
    }
}
