//! Many pairs with their alignments: one `a` at a time, against one `b` in each vector lane.
//!
//! The lanes are padded in front, so that all end in the same column. The first sweep keeps only the borders of
//! square tiles. The traceback sweeps again, with flags, just the tiles that some lane's path enters.
//!
//! Tiles whose diagonals are all too short to hold the lowest of the best scores are left out. That score is
//! guessed from the last query, and a guess that proves too high is followed by a sweep with a certain one.

use std::ops::Range;

use super::rules::{Differences, Rule, next_op};
use crate::align::scoring::{ScoreRange, distinct};
use crate::align::{Mode, Op, Path, Scoring};
use crate::simd::*;
use crate::{Job, Result};

/// The columns of one pass down the rows.
const COLUMNS: usize = 4;

/// The side of a tile.
const TILE: usize = if cfg!(test) { 16 } else { 64 };

/// Longer pairs are faster one by one, which can prune.
const LONGEST: usize = 2500;

/// Every one of `queries` as `a` with each of `targets` as `b`. The sequences are codes.
#[derive(Clone, Copy)]
pub struct Pairings<'a> {
    /// The sequences that are `a`.
    pub queries: &'a [&'a [u8]],
    /// The sequences that are `b`: at most [`Pairings::lanes`].
    pub targets: &'a [&'a [u8]],
    /// What an alignment earns and pays.
    pub scoring: &'a Scoring,
    /// Where it may start and end.
    pub mode: Mode,
}

/// Takes the number of a query, and its alignments with the targets.
type Receiver<'a> = &'a mut dyn FnMut(usize, Vec<Path>) -> Result<()>;

impl Pairings<'_> {
    /// The targets that fill a vector. With less than half as many, pairs are faster one by one.
    pub fn lanes(job: Job) -> usize {
        fn of<S: Simd>(_: S) -> usize {
            <S::i8s as SimdBase<S>>::LEN
        }
        dispatch!(job.level, simd => of(simd))
    }

    /// Whether [`Pairings::align`] takes sequences such as these.
    pub fn can_align(&self) -> bool {
        let has_fit_length = |sequence: &&[u8]| (1..=LONGEST).contains(&sequence.len());
        !self.mode.local
            && self.queries.iter().chain(self.targets).all(has_fit_length)
            && super::rules::fits_a_byte(self.scoring, self.range())
    }

    fn range(&self) -> ScoreRange {
        self.scoring.range(&distinct(self.queries.iter().copied()), &distinct(self.targets.iter().copied()))
    }

    /// Finds the alignments that [`super::align`] would, ties included.
    pub fn align(self, job: Job, receive: Receiver) -> Result<()> {
        dispatch!(job.level, simd => self.align_with::<_, Native>(simd, receive))
    }

    fn align_with<S: Simd, W: Width>(self, simd: S, receive: Receiver) -> Result<()> {
        let (mut table, highest) = (Table::<S, W::Of<S, i8>>::new(simd, self), self.range().highest);
        let mut share = 1.0;
        for (number, query) in self.queries.iter().enumerate() {
            let rows: Vec<u8> = query.iter().map(|&letter| table.ranks[usize::from(letter)]).collect();
            let longest = rows.len().min(table.width);
            let mut shortest =
                if highest > 0 && longest > 4 * TILE { (share * longest as f64) as usize } else { 0 };
            let mut paths = loop {
                let spans = table.spans(rows.len(), shortest);
                outlined!(simd, table.fill(&rows, &spans));
                let ends = table.ends(rows.len(), &spans);
                let lowest = ends.iter().map(|path| path.score).min().unwrap_or(0);
                let needed = (lowest.max(0) as u64).div_ceil(highest.max(1) as u64) as usize;
                if table.spans(rows.len(), needed.min(shortest)) == spans {
                    let own = 0.93 * needed as f64 / longest as f64;
                    share = own.min(if number == 0 { 1.0 } else { share + 0.01 });
                    break ends;
                }
                shortest = needed;
            };
            table.trace(&rows, &mut paths);
            paths.iter_mut().for_each(|path| path.reach_start(self.mode));
            receive(number, paths)?;
        }
        Ok(())
    }
}

/// One table in each lane, as differences between neighbouring cells.
struct Table<'a, S, V> {
    simd: S,
    pairings: Pairings<'a>,
    rule: Differences<V>,
    /// The columns, with the padding.
    width: usize,
    /// Each code's number among those of the queries.
    ranks: [u8; 256],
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
    fn new(simd: S, pairings: Pairings<'a>) -> Self {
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
        let mut rows = vec![rule.edge(0, 0).map(|side| V::splat(simd, side)); width];
        for (lane, target) in targets.iter().enumerate().filter(|_| !mode.b_start) {
            for (j, edges) in rows[width - target.len()..].iter_mut().enumerate() {
                [edges[0][lane], edges[1][lane]] =
                    rule.edge(-scoring.deletion.cost(j), -scoring.deletion.cost(j + 1));
            }
        }
        let (letter_count, flags) = (letters.len(), vec![[padding; COLUMNS]; TILE * TILE / COLUMNS]);
        Table { simd, pairings, rule, width, ranks, letter_count, profile, rows, columns: Vec::new(), flags }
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

    /// For each column of tiles, those that touch a diagonal of at least `shortest` cells.
    fn spans(&self, n: usize, shortest: usize) -> Vec<Range<usize>> {
        let span = |columns: Range<usize>| {
            let (top, bottom) =
                ((columns.start + shortest).saturating_sub(self.width), columns.end + n - shortest);
            top.saturating_sub(1) / TILE..(bottom / TILE + 1).min(n.div_ceil(TILE))
        };
        tiles(self.width).map(span).collect()
    }

    #[inline(always)]
    fn splat(&self, sides: [i8; 2]) -> [V; 2] {
        [V::splat(self.simd, sides[0]), V::splat(self.simd, sides[1])]
    }

    #[inline(always)]
    fn fill(&mut self, rows: &[u8], spans: &[Range<usize>]) {
        let (n, width, Pairings { scoring, mode, .. }) = (rows.len(), self.width, self.pairings);
        // A tile that is left out is bordered by one gap: its first step, and each further one.
        let (insertion, deletion) = (scoring.insertion, scoring.deletion);
        let down = [self.rule.state(&[0, -insertion.open]), self.rule.state(&[0, -insertion.extend])];
        let along = [self.rule.edge(0, -deletion.open), self.rule.edge(0, -deletion.extend)];
        let (down, along) =
            ([self.splat(down[0]), self.splat(down[1])], [self.splat(along[0]), self.splat(along[1])]);
        self.rows.resize(self.rows.len().max((n.div_ceil(TILE) + 1) * width), down[0]);
        self.columns.resize(self.columns.len().max((spans.len() + 1) * n), down[0]);
        for (across, (columns, span)) in tiles(width).zip(spans).enumerate() {
            let (known, end) =
                (if across > 0 { spans[across - 1].end * TILE } else { 0 }, n.min(span.end * TILE));
            if across == 0 && mode.a_start {
                let level = self.splat(self.rule.state(&[0, 0]));
                self.columns[..end].fill(level);
            } else if known < end {
                self.columns[across * n..][known..end].fill(down[1]);
                self.columns[across * n + known] = down[0];
            }
            if span.start > 0 {
                self.rows[span.start * width..][columns.clone()].fill(along[1]);
                if spans[across - 1].start < span.start {
                    self.rows[span.start * width + columns.start] = along[0];
                }
            }
            for (down, part) in tiles(n).enumerate().take(span.end).skip(span.start) {
                let right = (across + 1) * n + part.start;
                self.columns.copy_within(right - n..right - n + part.len(), right);
                for j in columns.clone().step_by(COLUMNS) {
                    let mut flows = *self.rows[down * width + j..].first_chunk().expect("a whole block");
                    let scores = &self.profile[j / COLUMNS * self.letter_count..][..self.letter_count];
                    let borders = (&mut self.columns[right..], &mut flows);
                    Self::pass::<false>(self.rule, (&rows[part.clone()], scores), borders, &mut []);
                    self.rows[(down + 1) * width + j..][..COLUMNS].copy_from_slice(&flows);
                }
            }
        }
    }

    /// For each lane, the first best cell at which its alignment may end, in a table of `n` rows.
    fn ends(&self, n: usize, spans: &[Range<usize>]) -> Vec<Path> {
        let (Pairings { targets, scoring, mode, .. }, width) = (self.pairings, self.width);
        let add = |values: &mut [i32], steps: V, extend: i64, sign: i32| {
            let raised = values.iter_mut().zip(steps.as_slice());
            raised.for_each(|(value, &step)| *value += sign * (i32::from(step) - extend as i32));
        };
        // The values are summed along the upper rim of the tiles, down the last column and back along the last row.
        let (mut values, mut best) = (vec![0; V::LEN], vec![(i32::MIN, 0, 0); targets.len()]);
        for (across, (columns, span)) in tiles(width).zip(spans).enumerate() {
            for [steps, _] in &self.rows[span.start * width..][columns] {
                add(&mut values, *steps, scoring.deletion.extend, 1);
            }
            let next = spans.get(across + 1).map_or(n, |next| next.start * TILE);
            for i in span.start * TILE..next {
                if mode.a_end && across + 1 == spans.len() {
                    for (best, &value) in
                        best.iter_mut().zip(&values).filter(|(best, value)| **value > best.0)
                    {
                        *best = (value, i, width);
                    }
                }
                add(&mut values, self.columns[(across + 1) * n + i][0], scoring.insertion.extend, 1);
            }
        }
        let last_row = &self.rows[n.div_ceil(TILE) * width..];
        let first = spans.partition_point(|span| span.end * TILE < n) * TILE;
        for j in (if mode.b_end { first } else { width }..=width).rev() {
            for ((best, &value), target) in best.iter_mut().zip(&values).zip(targets) {
                if (value > best.0 || (value == best.0 && best.1 == n)) && j + target.len() >= width {
                    *best = (value, n, j);
                }
            }
            add(&mut values, last_row[j.saturating_sub(1)][0], scoring.deletion.extend, -1);
        }
        let end = |((score, i, j), target): (_, &&[u8])| {
            Path::ending_at(i, j + target.len() - width, i64::from(score))
        };
        best.into_iter().zip(targets).map(end).collect()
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
    fn trace(&mut self, rows: &[u8], paths: &mut [Path]) {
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
        let (mut last_op, mut run) = (path.first_op(), 0);
        while i > 0 && j > padding {
            let flags = self.flags[(j - 1) / COLUMNS * TILE + i - 1][(j - 1) % COLUMNS][lane] as u8;
            let op = next_op(last_op, flags).expect("only local alignments start inside the table");
            if last_op != Some(op) {
                path.prepend(last_op.unwrap_or(op), std::mem::take(&mut run));
            }
            (i, j, last_op, run) = (i - op.advance().0, j - op.advance().1, Some(op), run + 1);
        }
        path.prepend(last_op.unwrap_or(Op::Pair), run);
    }
}

fn tiles(length: usize) -> impl Iterator<Item = Range<usize>> {
    (0..length).step_by(TILE).map(move |start| start..length.min(start + TILE))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::align::Problem;
    use crate::align::enumerate::Enumerator;
    use crate::align::testing::{MODES, relative, rescore, scoring};
    use crate::random::Random;
    use crate::testing::{jobs, portably, slices};

    #[test]
    fn every_lane_gives_the_plain_tables_alignment() {
        let mut tried = 0;
        for case in 0..400 {
            let mut random = Random::new(6, case);
            let (scoring, letters) = scoring(&mut random);
            let root = random.sequence(&letters, [3, 16, 33, 90, 160][case as usize / 2 % 5]);
            let mut family = |size: usize| -> Vec<_> {
                // Only where all are alike are tiles left out.
                let members = (0..size).map(|_| match case % 3 {
                    0 => relative(&mut random, &root, &letters, &[1, 50]),
                    _ => random.mutated(&root, &letters, [0.02, 0.1, 0.3][case as usize / 3 % 3]),
                });
                members.filter(|member| !member.is_empty()).collect()
            };
            let (queries, targets) = (family(3), family(if case % 17 == 1 { 64 } else { 5 }));
            let (queries, targets, mode) = (slices(&queries), slices(&targets), MODES[random.below(5)]);
            let all = Pairings { queries: &queries, targets: &targets, scoring: &scoring, mode };
            if !all.can_align() || targets.is_empty() {
                continue;
            }
            tried += 1;
            let plain = |a: &[u8], b: &[u8]| {
                let problem = Problem::new(a, b, &scoring, mode).unwrap();
                let path = Enumerator::new(&problem, Job::default()).unwrap().next_optimal(&problem).unwrap();
                assert_eq!(rescore(&problem, &path), path.score);
                path
            };
            let expected: Vec<Vec<_>> =
                queries.iter().map(|a| targets.iter().map(|b| plain(a, b)).collect()).collect();
            let check = |count: usize, align: &dyn Fn(Pairings, Receiver) -> Result<()>| {
                let mut found = Vec::new();
                align(Pairings { targets: &targets[..count], ..all }, &mut |_, paths| {
                    found.push(paths);
                    Ok(())
                })
                .unwrap();
                assert_eq!(
                    found,
                    expected.iter().map(|paths| &paths[..count]).collect::<Vec<_>>(),
                    "case {case}"
                );
            };
            for job in jobs() {
                check(targets.len().min(Pairings::lanes(job)), &|some, receive| some.align(job, receive));
            }
            check(
                targets.len(),
                &|all, receive| portably!(simd => all.align_with::<_, Widest>(simd, receive)),
            );
        }
        assert!(tried > 100);
    }
}
