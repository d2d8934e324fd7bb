//! The tables of one query with the target of each lane, in tiles.

use std::ops::Range;

use super::Pairings;
use super::rim::{Rim, Side, Values};
use crate::align::engine::rules::{Differences, PAIR, Rule, next_op};
use crate::align::scoring::distinct;
use crate::align::{Op, Path};
use crate::memory;
use crate::simd::*;

/// The columns of one pass down the rows.
const COLUMNS: usize = 4;

/// The side of a tile.
const TILE: usize = if cfg!(test) { 16 } else { 64 };

/// The sides of tiles that lie on the last column and on the last row, each with the row or column that it starts in.
#[derive(Default)]
pub struct Edges {
    right: Vec<(usize, Side)>,
    bottom: Vec<(usize, Side)>,
}

/// One table in each lane, as differences between neighbouring cells.
pub struct Table<'a, S, V> {
    simd: S,
    pairings: Pairings<'a>,
    rule: Differences<V>,
    /// The columns, with the padding.
    width: usize,
    /// Each code's number among those of the queries.
    pub ranks: [u8; 256],
    letter_count: usize,
    /// By block of columns and rank: the scores.
    profile: Vec<[V; COLUMNS]>,
    /// The upper borders of the tiles, as whole rows; then the last row.
    rows: Vec<[V; 2]>,
    /// The left borders of the tiles, as whole columns; then the last column.
    columns: Vec<[V; 2]>,
    /// The flags of one tile, by block of columns and row.
    flags: Vec<[V; COLUMNS]>,
}

impl<'a, S: Simd, V: SimdInt<S, Element = i8>> Table<'a, S, V> {
    pub fn new(simd: S, pairings: Pairings<'a>) -> Self {
        let Pairings { queries, targets, scoring, mode } = pairings;
        let (letters, rule) = (distinct(queries.iter().copied()), Differences::<V>::new(simd, scoring));
        let width = targets.iter().map(|target| target.len()).max().unwrap_or(0).next_multiple_of(COLUMNS);
        let convert = Differences::<V>::lane_score(scoring);
        // Either way, the padding hands on the left border as it came.
        let padding = V::splat(simd, convert(if mode.a_start { 0 } else { i64::MIN }) as i8);
        let (mut ranks, mut profile) = ([0; 256], vec![[padding; COLUMNS]; width / COLUMNS * letters.len()]);
        let in_targets = distinct(targets.iter().copied());
        for (rank, &x) in letters.iter().enumerate() {
            ranks[usize::from(x)] = rank as u8;
            let mut against = [0; 256];
            in_targets.iter().for_each(|&y| against[usize::from(y)] = convert(scoring.pair(x, y)) as i8);
            for (lane, target) in targets.iter().enumerate() {
                for (j, &y) in (width - target.len()..).zip(*target) {
                    profile[j / COLUMNS * letters.len() + rank][j % COLUMNS][lane] = against[usize::from(y)];
                }
            }
        }
        let level = rule.edge(0, 0).map(|side| V::splat(simd, side));
        let height = queries.iter().map(|query| query.len()).max().unwrap_or(0);
        let mut rows = vec![level; (height.div_ceil(TILE) + 1) * width];
        let columns = vec![level; (width.div_ceil(TILE) + 1) * height];
        for (lane, target) in targets.iter().enumerate().filter(|_| !mode.b_start) {
            for (j, edges) in rows[width - target.len()..width].iter_mut().enumerate() {
                [edges[0][lane], edges[1][lane]] =
                    rule.edge(-scoring.deletion.cost(j), -scoring.deletion.cost(j + 1));
            }
        }
        let (letter_count, flags) = (letters.len(), vec![[padding; COLUMNS]; TILE * TILE / COLUMNS]);
        Table { simd, pairings, rule, width, ranks, letter_count, profile, rows, columns, flags }
    }

    /// One pass down `rows`, in a block of columns with these `scores`.
    #[inline(always)]
    fn pass<const RECORD: bool>(
        rule: Differences<V>,
        (rows, scores): (&[u8], &[[V; COLUMNS]]),
        (left, flows): (&mut [[V; 2]], &mut [[V; 2]; COLUMNS]),
        flags: &mut [[V; COLUMNS]],
    ) {
        let mut flow = *flows;
        for (row, (&rank, stored)) in rows.iter().zip(left).enumerate() {
            let (scores, mut beside) = (&scores[usize::from(rank)], *stored);
            for k in 0..COLUMNS {
                let record = rule.advance::<S, false>(&mut beside, &mut flow[k], scores[k]);
                if RECORD {
                    flags[row][k] = record;
                }
            }
            *stored = beside;
        }
        *flows = flow;
    }

    #[inline(always)]
    fn splat(&self, sides: [i8; 2]) -> [V; 2] {
        [V::splat(self.simd, sides[0]), V::splat(self.simd, sides[1])]
    }

    #[inline(always)]
    fn side(first: &Values, border: &[[V; 2]], extend: i64) -> Side {
        Side::new(first, border.iter().map(|[steps, _]| steps.as_slice()), extend)
    }

    /// Sweeps the tiles that `rim` leaves open. Those of each column start and end no higher than those before.
    #[inline(always)]
    pub fn fill(&mut self, rows: &[u8], rim: &mut Rim) -> Edges {
        let (n, width, Pairings { scoring, mode, .. }) = (rows.len(), self.width, self.pairings);
        // A tile that is left out is bordered by one gap: its first step, and each further one.
        let (insertion, deletion) = (scoring.insertion, scoring.deletion);
        let down = [self.rule.state(&[0, -insertion.open]), self.rule.state(&[0, -insertion.extend])];
        let along = [self.rule.edge(0, -deletion.open), self.rule.edge(0, -deletion.extend)];
        let (down, along) =
            ([self.splat(down[0]), self.splat(down[1])], [self.splat(along[0]), self.splat(along[1])]);
        let level = self.splat(self.rule.state(&[0, 0]));
        let (mut edges, mut lefts) = (Edges::default(), Vec::new());
        let zero = Self::side(&[0; _], &[], 0);
        rim.forecast([(&zero, n.min(width))].into_iter());
        for (across, columns) in tiles(width).enumerate() {
            let pairs = |i: usize| (n - i).min(width - columns.start);
            std::mem::swap(&mut lefts, &mut edges.right);
            edges.right.clear();
            let known = lefts.last().map_or(0, |(top, _)| top + TILE);
            let mut closed = 0;
            if across > 0 {
                rim.forecast(lefts.iter().map(|(top, side)| (side, pairs(n.min(top + TILE)))));
                while closed + 1 < lefts.len() && rim.closes(&lefts[closed].1, pairs(lefts[closed].0)) {
                    closed += 1;
                }
            }
            let (start, mut left_corner) =
                lefts.get(closed).map_or((0, zero.first), |(top, side)| (*top, side.first));
            let upper = &mut self.rows[start / TILE * width..][columns.clone()];
            if start > 0 {
                upper.fill(along[1]);
                upper[0] = along[usize::from(closed == 0)];
            }
            let mut corner = Self::side(&left_corner, upper, deletion.extend).last;
            for top in (start..n).step_by(TILE) {
                let part = top..n.min(top + TILE);
                let left = &mut self.columns[across * n..][part.clone()];
                if top < known {
                    left_corner = lefts[closed + edges.right.len()].1.last;
                } else {
                    let is_level = across == 0 && mode.a_start;
                    left.fill(if is_level { level } else { down[1] });
                    left[0] = if is_level { level } else { down[usize::from(top > known)] };
                    left_corner = Self::side(&left_corner, left, insertion.extend).last;
                }
                self.sweep(rows, part.clone(), columns.clone());
                let right =
                    Self::side(&corner, &self.columns[(across + 1) * n..][part.clone()], insertion.extend);
                corner = right.last;
                edges.right.push((top, right));
                if top + TILE >= known {
                    let lower = &self.rows[(top / TILE + 1) * width..][columns.clone()];
                    let bottom = Self::side(&left_corner, lower, deletion.extend);
                    if part.end == n {
                        edges.bottom.push((columns.start, bottom));
                    } else if columns.end < width && rim.closes(&bottom, pairs(part.end)) {
                        break;
                    }
                }
            }
        }
        edges
    }

    /// The right and the lower border of a tile, from its left and its upper one.
    #[inline(always)]
    fn sweep(&mut self, rows: &[u8], part: Range<usize>, columns: Range<usize>) {
        let (n, width, down) = (rows.len(), self.width, part.start / TILE);
        let right = (columns.start / TILE + 1) * n + part.start;
        self.columns.copy_within(right - n..right - n + part.len(), right);
        for j in columns.step_by(COLUMNS) {
            let mut flows = *self.rows[down * width + j..].first_chunk().expect("a whole block");
            let scores = &self.profile[j / COLUMNS * self.letter_count..][..self.letter_count];
            // For the copy in the tile below.
            (0..COLUMNS).for_each(|k| memory::prefetch(&self.columns, right + TILE + j % TILE + k));
            let borders = (&mut self.columns[right..], &mut flows);
            Self::pass::<false>(self.rule, (&rows[part.clone()], scores), borders, &mut []);
            self.rows[(down + 1) * width + j..][..COLUMNS].copy_from_slice(&flows);
        }
    }

    /// For each lane, the first best cell at which its alignment may end, in a table of `n` rows.
    pub fn ends(&self, n: usize, edges: &Edges) -> Vec<Path> {
        let (Pairings { targets, scoring, mode, .. }, width) = (self.pairings, self.width);
        let last_column = &self.columns[width.div_ceil(TILE) * n..][..n];
        let last_row = &self.rows[n.div_ceil(TILE) * width..][..width];
        let end = |(lane, target): (usize, &&[u8])| {
            let first_best = |sides: &[(usize, Side)], border: &[[V; 2]], extend: i64| {
                let (start, side) =
                    sides.iter().min_by_key(|(_, side)| -side.highest[lane]).expect("a last tile");
                let (mut at, mut value) = (*start, side.first[lane]);
                while value < side.highest[lane] {
                    (at, value) = (at + 1, value + i32::from(border[at][0][lane]) - extend as i32);
                }
                (value, at)
            };
            let mut best = (edges.right[edges.right.len() - 1].1.last[lane], n, width);
            if mode.b_end {
                let (value, j) = first_best(&edges.bottom, last_row, scoring.deletion.extend);
                best = (value, n, j);
            }
            if mode.a_end {
                let (value, i) = first_best(&edges.right, last_column, scoring.insertion.extend);
                best = if value >= best.0 && i < n { (value, i, width) } else { best };
            }
            Path::ending_at(best.1, (best.2 + target.len()).saturating_sub(width), best.0.into())
        };
        targets.iter().enumerate().map(end).collect()
    }

    /// Sweeps a tile again, from its corner at `(top, left)` to `(bottom, right)`, keeping the flags.
    #[inline(always)]
    fn record(&mut self, rows: &[u8], (top, left): (usize, usize), (bottom, right): (usize, usize)) {
        let mut border = [self.rows[0]; TILE];
        border[..bottom - top].copy_from_slice(&self.columns[left / TILE * rows.len()..][top..bottom]);
        for (j, flags) in (left..right).step_by(COLUMNS).zip(self.flags.chunks_exact_mut(TILE)) {
            let mut flows = *self.rows[top / TILE * self.width + j..].first_chunk().expect("a whole block");
            let scores = &self.profile[j / COLUMNS * self.letter_count..][..self.letter_count];
            Self::pass::<true>(self.rule, (&rows[top..bottom], scores), (&mut border, &mut flows), flags);
        }
    }

    /// Extends each of `paths` back to the border of its table.
    pub fn trace(&mut self, rows: &[u8], paths: &mut [Path]) {
        let paddings: Vec<usize> =
            self.pairings.targets.iter().map(|target| self.width - target.len()).collect();
        let cell = |lane: usize, path: &Path| (path.a.start, path.b.start + paddings[lane]);
        let corner = |lane: usize, path: &Path| {
            let (i, j) = cell(lane, path);
            (i > 0 && path.b.start > 0).then(|| ((i - 1) / TILE * TILE, (j - 1) / TILE * TILE))
        };
        let mut corners: Vec<_> = paths.iter().enumerate().map(|(lane, path)| corner(lane, path)).collect();
        // Paths only go up and left, so none comes back to the last tile that holds one.
        while let Some(&Some((top, left))) = corners.iter().max() {
            let inside = (0..paths.len()).filter(|&lane| corners[lane] == Some((top, left)));
            let furthest =
                inside.map(|lane| cell(lane, &paths[lane])).fold((0, 0), |x, y| (x.0.max(y.0), x.1.max(y.1)));
            outlined!(self.simd, self.record(rows, (top, left), furthest));
            for (lane, path) in paths.iter_mut().enumerate() {
                if corners[lane] == Some((top, left)) {
                    let (i, j) = cell(lane, path);
                    self.trace_in_tile(lane, (i - top, j - left), paddings[lane].saturating_sub(left), path);
                    corners[lane] = corner(lane, path);
                }
            }
        }
    }

    /// Extends `path` from cell `(i, j)` of the recorded tile, whose first columns may be `padding`.
    fn trace_in_tile(&self, lane: usize, (mut i, mut j): (usize, usize), padding: usize, path: &mut Path) {
        let flags =
            |i: usize, j: usize| self.flags[(j - 1) / COLUMNS * TILE + i - 1][(j - 1) % COLUMNS][lane] as u8;
        while i > 0 && j > padding {
            let op =
                next_op(path.first_op(), flags(i, j)).expect("only local alignments start inside the table");
            let mut run = 1;
            if op == Op::Pair {
                let most = i.min(j - padding);
                run = (1..most).find(|&back| flags(i - back, j - back) & PAIR == 0).unwrap_or(most);
            }
            path.prepend(op, run);
            (i, j) = (i - run * op.advance().0, j - run * op.advance().1);
        }
    }
}

fn tiles(length: usize) -> impl Iterator<Item = Range<usize>> {
    (0..length).step_by(TILE).map(move |start| start..length.min(start + TILE))
}
