//! One short pair, where setting up strips would cost more than sweeping them.
//!
//! Each lane owns a run of consecutive columns (Farrar 2007). A row is filled as if no deletion crossed from
//! one lane to the next; a prefix scan then finds those that do (Daily 2016), and the next row takes them in
//! as it reads this one. The table of best scores is kept whole, and the traceback needs nothing else.

use crate::align::{Gap, Op, Path, Problem};
use crate::simd::*;

/// With more cells the table leaves the cache, and strips are faster.
const MOST_CELLS: usize = 1 << 17;

/// The letters that two byte shuffles can look up.
const MOST_LETTERS: usize = 32;

/// Whether the pair is short, has no band, and keeps its scores within 16 bits.
pub fn applies(problem: &Problem) -> bool {
    let (n, m, range) = (problem.a.len(), problem.b.len(), problem.range);
    problem.band.is_none()
        && n.min(m) > 0
        && n.saturating_mul(m.max(32)) <= MOST_CELLS
        && problem.letters_of_b.len() <= MOST_LETTERS
        && range.highest.max(-range.lowest) <= i8::MAX.into()
        && problem.magnitude() < (i16::MAX / 2).into()
}

/// The best alignment; without `trace`, just its end.
#[inline(always)]
pub fn solve<S: Simd, V: SimdInt<S, Element = i16>>(simd: S, problem: &Problem, trace: bool) -> Path {
    let run = problem.b.len().div_ceil(V::LEN);
    let (rows, best_row) = fill::<S, V>(simd, problem, run);
    let table = Table { problem, cells: &rows, lanes: V::LEN, run };
    let mut path = table.end(best_row);
    if trace {
        table.trace(&mut path);
    }
    path
}

/// The value that stands for zero. In local mode it is the lowest, so that saturation is the floor.
fn zero(problem: &Problem) -> i64 {
    if problem.mode.local { i16::MIN.into() } else { 0 }
}

fn left_border(problem: &Problem, i: usize) -> i64 {
    if problem.mode.a_start { 0 } else { -problem.scoring.insertion.cost(i) }
}

fn upper_border(problem: &Problem, j: usize) -> i64 {
    if problem.mode.b_start { 0 } else { -problem.scoring.deletion.cost(j) }
}

/// For each letter of `a` in turn, `run` vectors of its scores along `b`. Past the end they are the lowest.
#[inline(always)]
fn profile<S: Simd, V: SimdInt<S, Element = i16>>(simd: S, problem: &Problem, run: usize) -> Vec<V> {
    let mut ranks = [0; 256];
    (0..).zip(&problem.letters_of_b).for_each(|(rank, &letter)| ranks[usize::from(letter)] = rank);
    let mut columns = vec![V::splat(simd, -1); run];
    for (lane, letters) in problem.b.chunks(run).enumerate() {
        columns.iter_mut().zip(letters).for_each(|(column, &y)| column[lane] = ranks[usize::from(y)]);
    }
    let lowest = V::splat(simd, i16::MIN);
    let mut profile = vec![lowest; run * problem.letters_of_a.len()];
    for (scores, &x) in profile.chunks_exact_mut(run).zip(&problem.letters_of_a) {
        let mut bytes = [0; MOST_LETTERS];
        problem
            .scoring
            .each_score(x, &problem.letters_of_b, |rank, score| bytes[rank % MOST_LETTERS] = score as i8);
        let words: [i16; MOST_LETTERS / 2] = bytemuck::cast(bytes);
        let low = V::block_splat(V::Block::from_slice(simd, &words[..8]));
        let high = V::block_splat(V::Block::from_slice(simd, &words[8..]));
        for (score, &rank) in scores.iter_mut().zip(&columns) {
            // The score lands in the upper byte of its lane, and the shift extends its sign.
            let places = ((rank & 15) << 8).to_bytes();
            let (low, high) = (low.swizzle_dyn_within_blocks(places), high.swizzle_dyn_within_blocks(places));
            *score = rank.simd_lt(0).select(lowest, rank.simd_lt(16).select(low, high) >> 8);
        }
    }
    profile
}

/// The rows of the table without its left border, and the first row that holds the highest score.
#[inline(always)]
fn fill<S: Simd, V: SimdInt<S, Element = i16>>(simd: S, problem: &Problem, run: usize) -> (Vec<i16>, usize) {
    let (n, insertion, deletion) = (problem.a.len(), problem.scoring.insertion, problem.scoring.deletion);
    let narrow = |value: i64| value.clamp(i16::MIN.into(), i16::MAX.into()) as i16;
    let shifted = |value: i64| narrow(zero(problem) + value);
    let (insertion_open, insertion_extend) =
        (V::splat(simd, narrow(insertion.open)), V::splat(simd, narrow(insertion.extend)));
    let (deletion_open, deletion_extend) =
        (V::splat(simd, narrow(deletion.open)), V::splat(simd, narrow(deletion.extend)));
    let across = |columns: usize| narrow(columns as i64 * deletion.extend);
    let across_lanes = [1, 2, 4, 8, 16].map(|lanes| across(lanes * run));
    let (to_last, lowest) = (V::splat(simd, across(run - 1)), V::splat(simd, i16::MIN));

    let profile = profile::<S, V>(simd, problem, run);
    let mut starts = [0; 256];
    (0..).zip(&problem.letters_of_a).for_each(|(rank, &letter)| starts[usize::from(letter)] = rank as u8);

    // By column: the last row as far as its own lane knows, and the insertion that reached it.
    let mut last_row = vec![[lowest; 2]; run];
    for (k, [best, _]) in last_row.iter_mut().enumerate() {
        (0..V::LEN).for_each(|lane| best[lane] = shifted(upper_border(problem, lane * run + k + 1)));
    }
    let mut cells = vec![0; (n + 1) * run * V::LEN];
    let (mut rows, mut most_so_far) = (cells.chunks_exact_mut(run * V::LEN), vec![lowest; n]);
    let (mut crossing, mut most) = (lowest, lowest);
    for (i, (&letter, above)) in problem.a.iter().zip(&mut rows).enumerate() {
        let scores = &profile[usize::from(starts[usize::from(letter)]) * run..][..run];
        let last = last_row[run - 1][0].max(crossing.saturating_sub(to_last));
        let mut diagonal = shifted_in::<S, V, 1>(V::splat(simd, shifted(left_border(problem, i))), last);
        let mut deleting = lowest;
        for (([held, inserting], &score), kept) in
            last_row.iter_mut().zip(scores).zip(above.chunks_exact_mut(V::LEN))
        {
            let above = held.max(crossing);
            above.store_slice(kept);
            crossing = crossing.saturating_sub(deletion_extend);
            *inserting = inserting.saturating_sub(insertion_extend).max(above.saturating_sub(insertion_open));
            let others = diagonal.saturating_add(score).max(*inserting);
            (diagonal, *held, most) = (above, others.max(deleting), most.max(others));
            deleting = deleting.saturating_sub(deletion_extend).max(others.saturating_sub(deletion_open));
        }
        most_so_far[i] = most;
        let entering = V::splat(simd, shifted(left_border(problem, i + 1) - deletion.open));
        crossing = shifted_in::<S, V, 1>(entering, deleting);
        macro_rules! scan {
            ($($step:literal),*) => {$(
                if const { V::LEN > 1 << $step } {
                    let earlier = shifted_in::<S, V, { 1 << $step }>(lowest, crossing);
                    crossing = crossing.max(earlier.saturating_sub(V::splat(simd, across_lanes[$step])));
                }
            )*};
        }
        scan!(0, 1, 2, 3, 4);
    }
    for ([held, _], kept) in last_row.iter().zip(cells[n * run * V::LEN..].chunks_exact_mut(V::LEN)) {
        held.max(crossing).store_slice(kept);
        crossing = crossing.saturating_sub(deletion_extend);
    }
    let (highest, mut best_row) = (most.reduce_max(), 0);
    while most_so_far[best_row].simd_eq(highest).all_false() {
        best_row += 1;
    }
    (cells, best_row + 1)
}

/// The best scores of all cells.
struct Table<'a> {
    problem: &'a Problem<'a>,
    cells: &'a [i16],
    lanes: usize,
    /// The columns of one lane.
    run: usize,
}

impl Table<'_> {
    /// A reader of cell `(i, j)`.
    fn reader(&self) -> impl Fn(usize, usize) -> i64 {
        let (width, zero) = (self.run * self.lanes, zero(self.problem));
        let mut places = vec![0; width];
        for (lane, places) in places.chunks_exact_mut(self.run).enumerate() {
            places.iter_mut().enumerate().for_each(|(k, place)| *place = (k * self.lanes + lane) as u32);
        }
        move |i, j| match j {
            0 => left_border(self.problem, i),
            _ => i64::from(self.cells[i * width + places[j - 1] as usize]) - zero,
        }
    }

    /// The first best cell at which an alignment may end.
    fn end(&self, best_row: usize) -> Path {
        let (n, m, mode, value) =
            (self.problem.a.len(), self.problem.b.len(), self.problem.mode, self.reader());
        let mut best = (if mode.local { 0 } else { i64::MIN }, 0, 0);
        let mut offer = |i, j| {
            if value(i, j) > best.0 {
                best = (value(i, j), i, j);
            }
        };
        if mode.local {
            (1..=m).for_each(|j| offer(best_row, j));
        } else {
            (if mode.a_end { 0 } else { n }..n).for_each(|i| offer(i, m));
            (if mode.b_end { 0 } else { m }..=m).for_each(|j| offer(n, j));
        }
        Path::ending_at(best.1, best.2, best.0)
    }

    fn trace(&self, path: &mut Path) {
        let (Problem { a, b, scoring, mode, .. }, value) = (self.problem, self.reader());
        let (mut i, mut j, mut here, mut pairs) = (path.a.start, path.b.start, path.score, 0);
        while i > 0 && j > 0 && !(mode.local && here == 0) {
            let diagonal = value(i - 1, j - 1);
            if here == diagonal + scoring.pair(a[i - 1], b[j - 1]) {
                (i, j, here, pairs) = (i - 1, j - 1, diagonal, pairs + 1);
                continue;
            }
            path.prepend(Op::Pair, std::mem::take(&mut pairs));
            match longest_gap(here, scoring.insertion, (0..i).rev().map(|i| value(i, j))) {
                0 => path.prepend(
                    Op::Deletion,
                    longest_gap(here, scoring.deletion, (0..j).rev().map(|j| value(i, j))),
                ),
                length => path.prepend(Op::Insertion, length),
            }
            (i, j) = (path.a.start, path.b.start);
            here = value(i, j);
        }
        path.prepend(Op::Pair, pairs);
        path.reach_start(*mode);
    }
}

/// The longest gap that arrives with the score `here`, given the values `behind`, nearest first; 0 if none does.
fn longest_gap(here: i64, gap: Gap, behind: impl Iterator<Item = i64>) -> usize {
    let mut longest = 0;
    for (length, value) in (1..).zip(behind) {
        // A gap that passes through a cell is worth no more there than the cell's best.
        if value - length as i64 * gap.extend < here {
            break;
        }
        if value - gap.cost(length) == here {
            longest = length;
        }
    }
    longest
}
