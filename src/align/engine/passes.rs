//! Passes over the table: down it strip by strip, with a lower target until one is reached, and back up.
//!
//! A pass keeps every strip's borders while they fit its memory, and then only every second, fourth, and so on.
//! The traceback sweeps the strips between two kept ones again, in the same way.

use std::ops::Range;

use super::kernel::{BestCell, LOOKAHEAD, Strip, Sweep, Sweeping};
use super::{Request, pruning};
use crate::align::problem::UNREACHABLE;
use crate::align::{Path, Problem};
use crate::job::Worker;
use crate::{Job, Result, memory};

/// The computed part of one row of the table.
struct Row<Edge> {
    start: usize,
    /// The value in column `start`.
    corner: i64,
    /// The columns after it.
    edges: Vec<Edge>,
}

type Kept<K> = (Strip<<K as Sweep>::Edge>, Vec<<K as Sweep>::Checkpoint>);

/// What a pass keeps for the traceback.
struct TracebackStore<K: Sweep> {
    /// Every `stride`-th strip, with its checkpoints if the stride is one.
    strips: Vec<Kept<K>>,
    stride: usize,
    /// The columns of all strips, kept or not.
    columns: Vec<Range<usize>>,
    bytes: usize,
}

impl<K: Sweep> TracebackStore<K> {
    fn new() -> Self {
        TracebackStore { strips: Vec::new(), stride: 1, columns: Vec::new(), bytes: 0 }
    }

    fn push(&mut self, strip: Strip<K::Edge>, checkpoints: Vec<K::Checkpoint>, memory: usize) {
        let size = |strip: &Strip<K::Edge>| size_of_val(&strip.top[..]) + size_of_val(&strip.left[..]);
        self.columns.push(strip.columns.clone());
        if (self.columns.len() - 1).is_multiple_of(self.stride) {
            self.bytes += size(&strip) + size_of_val(&checkpoints[..]);
            self.strips.push((strip, checkpoints));
        }
        // A few strips stay whatever their size, so that each level of the traceback has less to do.
        if self.bytes > memory && self.strips.len() >= 8 {
            let kept = std::mem::take(&mut self.strips).into_iter().step_by(2);
            self.strips = kept.map(|(strip, _)| (strip, Vec::new())).collect();
            self.bytes = self.strips.iter().map(|(strip, _)| size(strip)).sum();
            self.stride *= 2;
        }
    }
}

/// The cells that a pass computes.
#[derive(Clone, Copy, PartialEq)]
enum Scope {
    /// All, or all in the band.
    Whole,
    /// Those from which this score may be reached.
    Reaching(i64),
    /// This many columns to either side of each row's best cell. Some alignment has the score that it finds.
    Scout(usize),
}

/// How far a quick scout looks to either side.
const SCOUT_MARGIN: usize = 40;

struct Pass<K: Sweep> {
    end: BestCell,
    /// The rows done before the target went out of reach.
    rows: usize,
    store: TracebackStore<K>,
}

/// A strip is swept this many columns at a time. Where there are several such, two threads can do two strips.
const SEGMENT: usize = if cfg!(test) { 100 } else { 2048 };

/// The best alignment, unless it is below the least that was asked for. Untraced, it is just its end.
pub fn solve<K: Sweep>(problem: &Problem, kernel: K, request: Request, job: Job) -> Result<Option<Path>> {
    let is_long = problem.a.len().min(problem.b.len()) >= 4 * SEGMENT;
    let twin = (is_long && job.threads > 1).then(|| kernel.clone());
    let crew = if twin.is_some() { job } else { job.part(1) };
    Worker::scoped(crew, |worker| Solver { problem, kernel, twin, worker, request, job }.solve())
}

struct Solver<'a, K> {
    problem: &'a Problem<'a>,
    kernel: K,
    /// The kernel with which the worker sweeps the strip below, one segment behind.
    twin: Option<K>,
    worker: &'a Worker,
    request: Request,
    job: Job<'a>,
}

impl<K: Sweep> Solver<'_, K> {
    fn solve(mut self) -> Result<Option<Path>> {
        let (n, m) = (self.problem.a.len(), self.problem.b.len());
        memory::require(m as u128 * (8 + 2 * size_of::<K::Edge>() as u128), "aligning these sequences")?;
        let least = self.request.least.unwrap_or(UNREACHABLE).max(UNREACHABLE);
        let (ideal, loss) = (pruning::ideal_score(self.problem), pruning::loss_per_diagonal(self.problem));
        let can_prune = self.problem.band.is_none() && loss > 0 && n > self.kernel.height(n);
        // A target pays only while it rules out much of the table.
        let (length, widest_slack) = if can_prune && n.min(m) > n.max(m) / 2 {
            (n.min(m), loss * (n.min(m) * 3 / 4) as i64)
        } else {
            (0, -1)
        };
        let mut slack = if length >= self.request.guess_from {
            loss * (16 + self.kernel.height(n) as i64 / 8)
        } else if length >= self.request.scout_from.max(2 * self.kernel.height(n)) && least == UNREACHABLE {
            ideal - self.pass(Scope::Scout(SCOUT_MARGIN))?.end.0
        } else {
            i64::MAX
        };
        let (mut certain, mut last_rate) = (i64::MAX, f64::INFINITY);
        loop {
            let target = if slack <= widest_slack { least.max(ideal - slack) } else { least };
            let pass = self.pass(if can_prune && target > UNREACHABLE {
                Scope::Reaching(target)
            } else {
                Scope::Whole
            })?;
            let (score, i, j) = pass.end;
            if score >= target {
                let mut path = Path::ending_at(i, j, score);
                if self.request.trace {
                    self.trace(pass.store, &mut path)?;
                }
                return Ok(Some(path));
            }
            if target == least {
                return Ok(None);
            }
            // The rest of the table is expected to cost as much a row. A score that was found is sure to be met.
            let growth = (1.15 * n as f64 / pass.rows as f64).clamp(1.4, 8.0);
            let (guess, rate) = ((slack as f64 * growth) as i64, slack as f64 / pass.rows as f64);
            certain = certain.min(ideal - score);
            // Before a long pass, a scout is worth its time. Where the rows cost ever more, it must see past long gaps.
            if guess < certain && guess / loss >= self.request.guess_from as i64 && least == UNREACHABLE {
                let margin = if rate > 1.5 * last_rate { (guess / loss / 3) as usize } else { 0 };
                certain = certain.min(ideal - self.pass(Scope::Scout(margin.max(SCOUT_MARGIN)))?.end.0);
            }
            (slack, last_rate) = (if certain / 3 <= guess / 2 { certain } else { guess }, rate);
        }
    }

    fn pass(&mut self, scope: Scope) -> Result<Pass<K>> {
        let problem = self.problem;
        let (n, m) = (problem.a.len(), problem.b.len());
        let mut pass = Pass { end: (UNREACHABLE, 0, 0), rows: 0, store: TracebackStore::new() };
        if problem.mode.local {
            pass.end.0 = 0;
        }
        let (mut row, mut values) = (Row { start: 0, corner: 0, edges: Vec::new() }, Vec::new());
        let is_scouting = matches!(scope, Scope::Scout(_));
        if !is_scouting {
            self.lengthen(&mut row, 0, m);
        }
        let is_shown = n.min(m) >= 4 * SEGMENT;
        if is_shown {
            self.job.begin("aligning", n);
        }
        while pass.rows < n {
            let rows = pass.rows..pass.rows + self.kernel.height(n - pass.rows);
            let is_doubled = self.may_double(&rows, row.edges.len());
            let both = rows.start..rows.end + if is_doubled { rows.len() } else { 0 };
            let Some(columns) = self.columns(scope, &both, &row, &mut values) else { return Ok(pass) };
            let store = (self.request.trace && !is_scouting).then_some(&mut pass.store);
            row = self.sweep(self.strip(row, rows, columns), is_doubled, Some(&mut pass.end), store)?;
            pass.rows = both.end;
            if is_shown {
                self.job.advance(both.len())?;
            }
        }
        if !problem.mode.local {
            self.read_values(&row, &mut values);
            let skipped = if problem.mode.b_end { 0 } else { (m - row.start).min(values.len()) };
            if let Some((column, value)) = first_best(&values[skipped..]) {
                offer(problem, &mut pass.end, (value, n, row.start + skipped + column));
            }
        }
        Ok(pass)
    }

    /// The columns of the strip of `rows` below `row`; None if the target is out of reach.
    fn columns(
        &self,
        scope: Scope,
        rows: &Range<usize>,
        row: &Row<K::Edge>,
        scratch: &mut Vec<i64>,
    ) -> Option<Range<usize>> {
        let (n, m) = (self.problem.a.len(), self.problem.b.len());
        match (scope, &self.problem.band) {
            (Scope::Whole, None) => Some(0..m),
            (Scope::Whole, Some(band)) => Some(
                (rows.start as i64 + band.start()).max(0) as usize..m.min(rows.end + *band.end() as usize),
            ),
            (Scope::Reaching(target), _) => {
                self.read_values(row, scratch);
                pruning::columns(self.problem, target, rows, row.start, scratch)
            }
            (Scope::Scout(margin), _) => {
                self.read_values(row, scratch);
                let best = row.start + first_best(scratch)?.0;
                let end = if rows.end == n { m } else { m.min(best + rows.len() + margin) };
                Some(best.saturating_sub(margin).max(row.start)..end)
            }
        }
    }

    /// The value of the cell after `edges`, which follow one with `value`.
    fn value_after(&self, value: i64, edges: &[K::Edge]) -> i64 {
        edges.iter().fold(value, |value, &edge| self.kernel.value(value, edge))
    }

    /// Replaces `values` by those of `row`.
    fn read_values(&self, row: &Row<K::Edge>, values: &mut Vec<i64>) {
        values.resize(row.edges.len() + 1, 0);
        let mut value = row.corner;
        values[0] = value;
        for (slot, &edge) in values[1..].iter_mut().zip(&row.edges) {
            value = self.kernel.value(value, edge);
            *slot = value;
        }
    }

    /// Continues row `i` to column `end` by a deletion, or by fresh starts where there may be any.
    fn lengthen(&self, row: &mut Row<K::Edge>, i: usize, end: usize) {
        let known = row.start + row.edges.len();
        if known < end {
            let (deletion, last) = (self.problem.scoring.deletion, self.value_after(row.corner, &row.edges));
            let value =
                |j: usize| if j == known { last } else { self.border(i, j, last - deletion.cost(j - known)) };
            let edge = |j: usize| self.kernel.edge(value(j - 1), value(j));
            if K::HAS_RELATIVE_EDGES {
                // After the first, each step along the border is the same.
                row.edges.push(edge(known + 1));
                row.edges.resize(end - row.start, edge(known + 2));
            } else {
                row.edges.extend((known + 1..=end).map(edge));
            }
        }
    }

    /// The value of a cell on the rim of the computed area, which a gap reaches with `by_gap`.
    #[inline(always)]
    fn border(&self, i: usize, j: usize, by_gap: i64) -> i64 {
        match (self.problem.allows(i, j), self.problem.may_start(i, j)) {
            (false, _) => UNREACHABLE,
            (true, true) => 0,
            (true, false) => by_gap,
        }
    }

    fn strip(&self, mut row: Row<K::Edge>, rows: Range<usize>, columns: Range<usize>) -> Strip<K::Edge> {
        self.lengthen(&mut row, rows.start, columns.end);
        let skipped = columns.start - row.start;
        let corner = self.value_after(row.corner, &row.edges[..skipped]);
        row.edges.truncate(columns.end - row.start);
        row.edges.drain(..skipped);
        row.edges.shrink_to(columns.len() + 1024);
        let left = self.left_border(&rows, columns.start, corner, rows.start > 0 && skipped == 0);
        Strip { rows, columns, left, top: row.edges, band: self.problem.band.clone() }
    }

    /// One insertion down `column` from `corner`. It is open already if the last strip's border was there too.
    fn left_border(&self, rows: &Range<usize>, column: usize, corner: i64, is_open: bool) -> Vec<i64> {
        let insertion = self.problem.scoring.insertion;
        let opened = corner - if is_open { 0 } else { insertion.opening_extra() };
        let mut left = vec![corner; rows.len() + 1];
        for (k, value) in left.iter_mut().enumerate().skip(1) {
            *value = self.border(rows.start + k, column, opened - k as i64 * insertion.extend);
        }
        left
    }

    /// Whether the worker should sweep as many rows again, below `rows`, at about this `width`.
    fn may_double(&self, rows: &Range<usize>, width: usize) -> bool {
        self.twin.is_some()
            && width >= 3 * SEGMENT
            && self.kernel.height(self.problem.a.len() - rows.end) == rows.len()
    }

    /// Sweeps `strip` and, if `is_doubled`, the one below it. Returns the last row; `end` gets any better end.
    fn sweep(
        &mut self,
        strip: Strip<K::Edge>,
        is_doubled: bool,
        mut end: Option<&mut BestCell>,
        mut store: Option<&mut TracebackStore<K>>,
    ) -> Result<Row<K::Edge>> {
        let (problem, width) = (self.problem, strip.columns.len());
        let below = is_doubled.then(|| {
            let rows = strip.rows.end..strip.rows.end + strip.rows.len();
            let left = self.left_border(&rows, strip.columns.start, strip.left[strip.rows.len()], true);
            Strip {
                rows,
                columns: strip.columns.clone(),
                left,
                top: Vec::with_capacity(width),
                band: strip.band.clone(),
            }
        });
        let start = |kernel: &mut K, strip| {
            let mut sweeping = kernel.start(strip);
            sweeping.checkpoints = store.as_ref().filter(|store| store.stride == 1).map(|_| Vec::new());
            sweeping.best_cell = end.as_deref().copied().filter(|_| problem.mode.local);
            sweeping
        };
        let mut upper = start(&mut self.kernel, strip);
        let mut lower = self.twin.as_mut().zip(below).map(|(twin, strip)| start(twin, strip));

        for goal in
            (SEGMENT..).step_by(SEGMENT).take(width.div_ceil(SEGMENT).max(1) + usize::from(is_doubled))
        {
            if let Some((twin, lower)) = self.twin.as_mut().zip(lower.as_mut()).filter(|_| goal > SEGMENT) {
                lower.strip.top.extend_from_slice(&upper.bottom()[lower.strip.top.len()..]);
                let ready =
                    if lower.strip.top.len() == width { width } else { lower.strip.top.len() - LOOKAHEAD };
                self.worker.join(|| self.kernel.resume(&mut upper, goal), || twin.resume(lower, ready));
            } else {
                self.kernel.resume(&mut upper, goal);
            }
            if width > 1000 || upper.strip.rows.start % (1 << 14) == 1 << 13 {
                self.job.check()?;
            }
        }

        let last = lower.as_mut().unwrap_or(&mut upper);
        let row = Row {
            start: last.strip.columns.start,
            corner: last.strip.left[last.strip.rows.len()],
            edges: last.take_bottom(),
        };
        for sweeping in std::iter::once(upper).chain(lower) {
            if let Some(end) = &mut end {
                self.offer_ends(&sweeping, end);
            }
            if let Some(store) = &mut store {
                store.push(sweeping.strip, sweeping.checkpoints.unwrap_or_default(), self.request.memory);
            }
        }
        Ok(row)
    }

    /// Offers the cells of a finished sweep, short of the table's last row, at which an alignment may end.
    fn offer_ends(&self, sweeping: &Sweeping<K>, end: &mut BestCell) {
        let (problem, strip) = (self.problem, &sweeping.strip);
        if let Some(best_cell) = sweeping.best_cell {
            offer(problem, end, best_cell);
        } else if problem.mode.a_end && strip.columns.end == problem.b.len() {
            let mut values = Vec::with_capacity(strip.rows.len() + 64);
            self.kernel.right_border(sweeping, self.value_after(strip.left[0], &strip.top), &mut values);
            if let Some((row, value)) = first_best(&values) {
                offer(problem, end, (value, strip.rows.start + row, strip.columns.end));
            }
        }
    }

    fn trace(&mut self, store: TracebackStore<K>, path: &mut Path) -> Result<()> {
        if !self.follow(store, path)? {
            path.reach_start(self.problem.mode);
        }
        Ok(())
    }

    /// Extends `path` back through the strips of `store`. Returns whether it starts inside them.
    fn follow(&mut self, mut store: TracebackStore<K>, path: &mut Path) -> Result<bool> {
        while let Some((strip, checkpoints)) = store.strips.pop() {
            if path.a.start <= strip.rows.start || path.b.start == 0 {
                continue;
            }
            let has_started = if store.stride == 1 {
                self.kernel.trace(&strip, &checkpoints, path)
            } else {
                let finer =
                    self.sweep_again(strip, &store.columns[store.strips.len() * store.stride..], path)?;
                self.follow(finer, path)?
            };
            if has_started {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Sweeps from `strip` down to the start of `path`, over `columns` but no further right than the path.
    fn sweep_again(
        &mut self,
        mut strip: Strip<K::Edge>,
        columns: &[Range<usize>],
        path: &Path,
    ) -> Result<TracebackStore<K>> {
        let (mut store, limit) = (TracebackStore::new(), path.b.start);
        strip.columns.end = strip.columns.end.min(limit);
        strip.top.truncate(strip.columns.len());
        loop {
            let (done, rows) = (store.columns.len(), strip.rows.clone());
            let is_doubled = rows.end < path.a.start
                && self.may_double(&rows, strip.columns.len())
                && columns[done] == columns[done + 1];
            let next = rows.end + if is_doubled { rows.len() } else { 0 };
            let row = self.sweep(strip, is_doubled, None, Some(&mut store))?;
            if next >= path.a.start {
                return Ok(store);
            }
            let Range { start, end } = columns[store.columns.len()];
            strip = self.strip(
                row,
                next..next + self.kernel.height(self.problem.a.len() - next),
                start..end.min(limit),
            );
        }
    }
}

/// Takes `cell` as the `end` if it is better. Cells are offered in row order, so the first best one stays.
fn offer(problem: &Problem, end: &mut BestCell, cell: BestCell) {
    if cell.0 > end.0 && problem.allows(cell.1, cell.2) {
        *end = cell;
    }
}

/// The place and the value of the first greatest.
fn first_best(values: &[i64]) -> Option<(usize, i64)> {
    let best = *values.iter().max()?;
    Some((values.iter().position(|&value| value == best)?, best))
}
