//! Sweeps one strip of rows from left to right.
//!
//! Each lane owns a few consecutive rows and runs one column behind the lane above it, so no lane waits for
//! another, and one shift of the vector a step hands every lane what it needs from above. The state stays in
//! registers. For the traceback, short stretches are swept again from checkpoints, this time keeping flags.

use std::ops::{Range, RangeInclusive};

use super::rules::{Context, Rule, next_op};
use super::sources::{Chunk, Source};
use crate::align::{Op, Path};
use crate::simd::*;

/// The steps for which scores are fetched at once.
pub const CHUNK: usize = 16;
/// The vectors of rows in a full strip. The last rows of a table go in strips of one.
pub const TALL: usize = 4;

/// A rectangle of the table: the cells after `rows.start` and `columns.start`, with what borders them.
pub struct Strip<Edge> {
    pub rows: Range<usize>,
    pub columns: Range<usize>,
    /// The values down the left border, from the corner on.
    pub left: Vec<i64>,
    /// The edges along the upper border, after the corner.
    pub top: Vec<Edge>,
    /// The allowed values of `j - i`.
    pub band: Option<RangeInclusive<i64>>,
}

/// The best cell so far: its score, row and column.
pub type BestCell = (i64, usize, usize);

/// A sweep under way.
pub struct Sweeping<K: Sweep> {
    pub strip: Strip<K::Edge>,
    /// Filled if it is there.
    pub checkpoints: Option<Vec<K::Checkpoint>>,
    /// If it is there, it is replaced by any cell that is better, or as good and earlier.
    pub best_cell: Option<BestCell>,
    layout: Layout,
    state: K::Checkpoint,
    /// What the last lane passed down in each step so far.
    passed: Vec<K::Edge>,
}

impl<K: Sweep> Sweeping<K> {
    /// The edges along the lower border, as far as they are known.
    pub fn bottom(&self) -> &[K::Edge] {
        let edges = self.passed.get(self.layout.last_lane..).unwrap_or_default();
        &edges[..edges.len().min(self.strip.columns.len())]
    }

    /// Takes the edges along the lower border of a finished sweep.
    pub fn take_bottom(&mut self) -> Vec<K::Edge> {
        self.passed.drain(..self.layout.last_lane);
        self.passed.truncate(self.strip.columns.len());
        std::mem::take(&mut self.passed)
    }
}

/// To finish a column, a sweep reads the upper border up to this many columns further.
pub const LOOKAHEAD: usize = 64 + CHUNK;

/// A kernel, seen without its vector types.
pub trait Sweep: Clone + Send {
    type Edge: Copy + Send;
    type Checkpoint: Send;
    /// Whether an edge depends only on the difference between two values.
    const HAS_RELATIVE_EDGES: bool;

    /// The rows of the next strip when `remaining` are left.
    fn height(&self, remaining: usize) -> usize;

    /// As [`Rule::edge`].
    fn edge(&self, before: i64, value: i64) -> Self::Edge;

    /// As [`Rule::value`].
    fn value(&self, before: i64, edge: Self::Edge) -> i64;

    /// Prepares to sweep `strip`. The kernel serves that sweep alone until it is finished.
    fn start(&mut self, strip: Strip<Self::Edge>) -> Sweeping<Self>;

    /// Sweeps on until the first `columns` of the lower border are known.
    fn resume(&mut self, sweeping: &mut Sweeping<Self>, columns: usize);

    /// Appends the right border of a finished sweep, from its upper `corner` on but without its last cell.
    fn right_border(&self, sweeping: &Sweeping<Self>, corner: i64, values: &mut Vec<i64>);

    /// Extends `path` back to the border of `strip`. Returns whether it starts before that.
    fn trace(&mut self, strip: &Strip<Self::Edge>, checkpoints: &[Self::Checkpoint], path: &mut Path)
    -> bool;
}

/// All that one step hands to the next.
#[derive(Clone, Copy)]
pub struct State<V> {
    left: [[V; 2]; TALL],
    /// What each lane's last row passed down.
    flow: [V; 2],
}

#[derive(Clone)]
pub struct Kernel<S: Simd, V: SimdInt<S>, R: Rule<S, V>, F> {
    simd: S,
    rule: R,
    source: F,
    lane_numbers: V,
    chunk: Chunk<V>,
    top: [[V::Element; 64 + CHUNK]; 2],
    flows: [[V; 2]; CHUNK],
    records: Vec<R::Record>,
}

/// How the rows of a strip are dealt to the lanes.
#[derive(Clone, Copy)]
struct Layout {
    depth: usize,
    /// The last lane with a row, which is how many steps the lower border lags.
    last_lane: usize,
    /// The steps between checkpoints.
    interval: usize,
}

impl Layout {
    /// The lane and depth of the strip's `cell`-th row, or word of rows.
    fn place(self, cell: usize) -> (usize, usize) {
        if self.depth == 1 { (cell, 0) } else { (cell / TALL, cell % TALL) }
    }
}

impl<S: Simd, V: SimdInt<S, Element: Lane>, R: Rule<S, V>, F: Source<S, V>> Kernel<S, V, R, F> {
    pub fn new(simd: S, rule: R, source: F) -> Self {
        let lane_numbers = V::from_fn(simd, |lane| Lane::wrap(lane as i64));
        let (chunk, flows) = ([[lane_numbers; TALL]; CHUNK], [[lane_numbers; 2]; CHUNK]);
        Kernel {
            simd,
            rule,
            source,
            lane_numbers,
            chunk,
            top: [[Lane::wrap(0); 64 + CHUNK]; 2],
            flows,
            records: Vec::new(),
        }
    }

    fn begin(&mut self, strip: &Strip<R::Edge>) -> Layout {
        let depth = if strip.rows.len() > V::LEN * R::ROWS { TALL } else { 1 };
        self.source.begin_strip(self.simd, strip.rows.clone(), depth);
        let interval = if strip.columns.len() < 4096 { 2 * CHUNK } else { 16 * CHUNK };
        Layout { depth, last_lane: (strip.rows.len() - 1) / (depth * R::ROWS), interval }
    }

    #[inline(always)]
    fn splat(&self, value: i64) -> V {
        V::splat(self.simd, Lane::wrap(value))
    }

    /// The steps of one chunk. `CAREFUL` ones mind the lanes that are outside the strip or the band.
    #[inline(always)]
    fn steps<const DEPTH: usize, const CAREFUL: bool, const RECORD: bool>(
        &mut self,
        strip: &Strip<R::Edge>,
        layout: Layout,
        first: usize,
        state: &mut State<V>,
        records: &mut [R::Record],
    ) {
        let (rule, width, lanes) = (self.rule, strip.columns.len(), self.lane_numbers);
        // Each step shifts in the last lane of a vector read from here, which spares it a broadcast.
        for (step, &edge) in strip.top[first.min(width)..].iter().take(CHUNK).enumerate() {
            [self.top[0][V::LEN - 1 + step], self.top[1][V::LEN - 1 + step]] = R::unpack(edge);
        }
        let last_row = (DEPTH == 1 && R::ROWS > 1).then(|| {
            let partial = self.splat(((strip.rows.len() - 1) % R::ROWS) as i64);
            lanes.simd_eq(self.splat(layout.last_lane as i64)).select(partial, self.splat(R::ROWS as i64 - 1))
        });
        let records = if RECORD { &mut records[..CHUNK * DEPTH] } else { records };
        let State { mut left, mut flow } = *state;
        for step in 0..CHUNK {
            for side in 0..2 {
                flow[side] = shifted_in::<S, V, 1>(
                    V::from_slice(self.simd, &self.top[side][step..step + V::LEN]),
                    flow[side],
                );
            }
            let mut scores = self.source.take(self.simd, step, &self.chunk);
            let now = (first + step) as i64;
            // Lane k is inside when 0 <= now - k < width. Shifted by one, the bounds suit unsigned lanes too.
            let has_started = lanes.simd_lt(self.splat((now + 1).min(64)));
            let is_inside = has_started & lanes.simd_ge(self.splat((now + 1 - width as i64).clamp(0, 64)));
            for depth in 0..DEPTH {
                let in_band = match &strip.band {
                    Some(band) if CAREFUL && R::GIVES_SCORES => {
                        let diagonal = strip.columns.start as i64 + now - (strip.rows.start + depth) as i64;
                        let lag = lanes * self.splat(DEPTH as i64 + 1);
                        let (least, most) = (diagonal - band.end(), diagonal - band.start());
                        Some(
                            lag.simd_ge(self.splat(least.clamp(-1, 999)))
                                & lag.simd_le(self.splat(most.clamp(-1, 999))),
                        )
                    }
                    _ => None,
                };
                let (before, score) = (left[depth], &mut scores[depth]);
                let record = rule.step(&mut left[depth], &mut flow, score, Context { in_band, last_row });
                if CAREFUL {
                    left[depth] = [
                        is_inside.select(left[depth][0], before[0]),
                        is_inside.select(left[depth][1], before[1]),
                    ];
                    if R::GIVES_SCORES {
                        *score = is_inside.select(*score, V::splat(self.simd, Lane::wrap(0)));
                    }
                }
                if RECORD {
                    records[step * DEPTH + depth] = record;
                } else if R::GIVES_SCORES {
                    self.chunk[step][depth] = *score;
                }
            }
            if !RECORD {
                self.flows[step] = flow;
            }
        }
        *state = State { left, flow };
    }

    #[inline(always)]
    fn run_chunk<const DEPTH: usize, const RECORD: bool>(
        &mut self,
        strip: &Strip<R::Edge>,
        layout: Layout,
        first: usize,
        state: &mut State<V>,
        records: &mut [R::Record],
    ) {
        self.source.fill::<DEPTH>(self.simd, strip.columns.start + first, &mut self.chunk);
        if first < layout.last_lane || first + CHUNK > strip.columns.len() || strip.band.is_some() {
            self.steps::<DEPTH, true, RECORD>(strip, layout, first, state, records);
        } else {
            self.steps::<DEPTH, false, RECORD>(strip, layout, first, state, records);
        }
    }

    #[inline(always)]
    fn resume_at_depth<const DEPTH: usize>(&mut self, sweeping: &mut Sweeping<Self>, steps: usize) {
        let Sweeping { strip, checkpoints, best_cell, layout, state, passed } = sweeping;
        let lane = layout.last_lane % V::LEN;
        for first in (passed.len()..steps).step_by(CHUNK) {
            if let Some(checkpoints) = checkpoints
                && first & (layout.interval - 1) == 0
            {
                checkpoints.push(*state);
            }
            self.run_chunk::<DEPTH, false>(strip, *layout, first, state, &mut []);
            passed.extend(self.flows.iter().map(|flow| R::pack([flow[0][lane], flow[1][lane]])));
            if R::GIVES_SCORES
                && let Some(best_cell) = best_cell
            {
                self.update_best_cell::<DEPTH>(strip, *layout, first, best_cell);
            }
        }
    }

    #[inline(always)]
    fn update_best_cell<const DEPTH: usize>(
        &self,
        strip: &Strip<R::Edge>,
        layout: Layout,
        first: usize,
        best_cell: &mut BestCell,
    ) {
        let mut most = [self.splat(0); DEPTH];
        for scores in &self.chunk {
            for depth in 0..DEPTH {
                most[depth] = most[depth].max(scores[depth]);
            }
        }
        let has_row = self.lane_numbers.simd_le(self.splat(layout.last_lane as i64));
        for depth in 0..DEPTH {
            let most = has_row.select(most[depth], self.splat(0));
            if most.simd_ge(self.splat(best_cell.0.max(1))).any_true() {
                let score = most.reduce_max();
                let lane = most.simd_eq(score).to_bitmask().trailing_zeros() as usize;
                let step = self.chunk.iter().position(|scores| scores[depth][lane] == score).unwrap_or(0);
                let cell = (
                    strip.rows.start + lane * DEPTH + depth + 1,
                    strip.columns.start + first + step + 1 - lane,
                );
                if score.get() > best_cell.0 || cell < (best_cell.1, best_cell.2) {
                    *best_cell = (score.get(), cell.0, cell.1);
                }
            }
        }
    }

    /// Sweeps `steps` again from `state`, keeping the records.
    #[inline(always)]
    fn record<const DEPTH: usize>(
        &mut self,
        strip: &Strip<R::Edge>,
        layout: Layout,
        steps: Range<usize>,
        mut state: State<V>,
    ) {
        let mut records = std::mem::take(&mut self.records);
        records.resize(records.len().max(layout.interval * DEPTH), R::blank(self.lane_numbers));
        for (first, records) in steps.step_by(CHUNK).zip(records.chunks_mut(CHUNK * DEPTH)) {
            self.run_chunk::<DEPTH, true>(strip, layout, first, &mut state, records);
        }
        self.records = records;
    }

    fn trace_at_depth<const DEPTH: usize>(
        &mut self,
        strip: &Strip<R::Edge>,
        layout: Layout,
        checkpoints: &[State<V>],
        path: &mut Path,
    ) -> bool {
        let (mut recorded_from, mut last_op) = (usize::MAX, path.first_op());
        // The current run of columns goes into the path when it ends.
        let (mut i, mut j, mut run) = (path.a.start, path.b.start, 0);
        let mut has_started = false;
        while i > strip.rows.start && j > strip.columns.start {
            let row = i - strip.rows.start - 1;
            let (lane, depth) = (row / R::ROWS / DEPTH, row / R::ROWS % DEPTH);
            let step = j - strip.columns.start - 1 + lane;
            if step < recorded_from {
                recorded_from = step / layout.interval * layout.interval;
                let state = checkpoints[step / layout.interval];
                outlined!(self.simd, self.record::<DEPTH>(strip, layout, recorded_from..step + 1, state));
            }
            let flags = R::flags(&self.records[(step - recorded_from) * DEPTH + depth], lane, row % R::ROWS);
            let Some(op) = next_op(last_op, flags) else {
                has_started = true;
                break;
            };
            if last_op != Some(op) {
                path.prepend(last_op.unwrap_or(op), std::mem::take(&mut run));
            }
            (i, j, last_op, run) = (i - op.advance().0, j - op.advance().1, Some(op), run + 1);
        }
        path.prepend(last_op.unwrap_or(Op::Pair), run);
        has_started
    }
}

impl<S: Simd, V: SimdInt<S, Element: Lane>, R: Rule<S, V>, F: Source<S, V>> Sweep for Kernel<S, V, R, F> {
    type Edge = R::Edge;
    type Checkpoint = State<V>;
    const HAS_RELATIVE_EDGES: bool = !R::GIVES_SCORES;

    fn height(&self, remaining: usize) -> usize {
        let thin = V::LEN * R::ROWS;
        if remaining >= TALL * thin { TALL * thin } else { remaining.min(thin) }
    }

    #[inline(always)]
    fn edge(&self, before: i64, value: i64) -> R::Edge {
        self.rule.edge(before, value)
    }

    #[inline(always)]
    fn value(&self, before: i64, edge: R::Edge) -> i64 {
        self.rule.value(before, edge)
    }

    fn start(&mut self, strip: Strip<R::Edge>) -> Sweeping<Self> {
        let (layout, zero) = (self.begin(&strip), self.splat(0));
        let mut state = State { left: [[zero; 2]; TALL], flow: [zero; 2] };
        for (cell, row) in (0..strip.rows.len()).step_by(R::ROWS).enumerate() {
            let ((lane, depth), values) =
                (layout.place(cell), &strip.left[row..strip.left.len().min(row + R::ROWS + 1)]);
            [state.left[depth][0][lane], state.left[depth][1][lane]] = self.rule.state(values);
        }
        // The spare room is for the next strip, which may reach further right.
        let passed = Vec::with_capacity(strip.columns.len() + strip.rows.len() + 2 * LOOKAHEAD);
        Sweeping { strip, checkpoints: None, best_cell: None, layout, state, passed }
    }

    fn resume(&mut self, sweeping: &mut Sweeping<Self>, columns: usize) {
        let Layout { depth, last_lane, interval } = sweeping.layout;
        if let Some(checkpoints) = sweeping.checkpoints.as_mut().filter(|checkpoints| checkpoints.is_empty())
        {
            checkpoints.reserve_exact((sweeping.strip.columns.len() + last_lane).div_ceil(interval));
        }
        let steps = columns.min(sweeping.strip.columns.len()) + last_lane;
        match depth {
            1 => outlined!(self.simd, self.resume_at_depth::<1>(sweeping, steps)),
            _ => outlined!(self.simd, self.resume_at_depth::<TALL>(sweeping, steps)),
        }
    }

    fn right_border(&self, sweeping: &Sweeping<Self>, mut corner: i64, values: &mut Vec<i64>) {
        let rows = sweeping.strip.rows.len();
        for (lane, depth) in (0..rows.div_ceil(R::ROWS)).map(|cell| sweeping.layout.place(cell)) {
            self.rule.read_state(sweeping.state.left[depth].map(|vector| vector[lane]), &mut corner, values);
        }
        values.truncate(rows);
    }

    fn trace(&mut self, strip: &Strip<R::Edge>, checkpoints: &[State<V>], path: &mut Path) -> bool {
        match self.begin(strip) {
            layout @ Layout { depth: 1, .. } => self.trace_at_depth::<1>(strip, layout, checkpoints, path),
            layout => self.trace_at_depth::<TALL>(strip, layout, checkpoints, path),
        }
    }
}
