//! Three forms of the recurrence, from the narrowest to the most general.
//!
//! Each takes two values from the left and two from above, and passes two on in each direction.

use crate::align::scoring::ScoreRange;
use crate::align::{Gap, Op, Problem, Scoring};
use crate::myers::{Carry, Steps};
use crate::simd::*;

/// The best score of the cell comes from pairing its letters.
pub const PAIR: u8 = 1;
/// It comes from an insertion.
const INSERTION: u8 = 2;
/// An insertion that leaves the cell may as well have entered it.
const EXTENDS_INSERTION: u8 = 4;
/// The same for a deletion.
const EXTENDS_DELETION: u8 = 8;
/// A local alignment starts here.
const START: u8 = 16;

/// The column that a traceback takes at a cell with `flags`, after `last`. None where the alignment starts.
#[inline(always)]
pub fn next_op(last: Option<Op>, flags: u8) -> Option<Op> {
    match last {
        Some(Op::Insertion) if flags & EXTENDS_INSERTION != 0 => last,
        Some(Op::Deletion) if flags & EXTENDS_DELETION != 0 => last,
        _ if flags & START != 0 => None,
        _ if flags & PAIR != 0 => Some(Op::Pair),
        _ if flags & INSERTION != 0 => Some(Op::Insertion),
        _ => Some(Op::Deletion),
    }
}

/// What only some steps need to know about their lanes.
#[derive(Clone, Copy)]
pub struct Context<V, Mask> {
    /// The lanes that the band allows, if it cuts any.
    pub in_band: Option<Mask>,
    /// For each lane the last of its rows that exists, if some do not.
    pub last_row: Option<V>,
}

/// A recurrence on vectors `V`.
pub trait Rule<S: Simd, V: SimdInt<S>>: Copy + Send {
    /// What passes from one strip to the next, for one column.
    type Edge: Copy + Send;
    /// What the traceback needs to know of a step.
    type Record: Copy + Send;
    /// The rows in one lane of a vector.
    const ROWS: usize = 1;
    /// Whether [`Self::step`] leaves the cell's score in `score`.
    const GIVES_SCORES: bool = false;

    /// The edge of a cell with `value`, after one with `before`, where no insertion is under way.
    fn edge(&self, before: i64, value: i64) -> Self::Edge;

    /// The value of the cell with `edge`, after one with `before`.
    fn value(&self, before: i64, edge: Self::Edge) -> i64;

    fn pack(flow: [V::Element; 2]) -> Self::Edge;

    fn unpack(edge: Self::Edge) -> [V::Element; 2];

    /// The state of one lane, from `values` down the column to its left, starting with the row above it.
    fn state(&self, values: &[i64]) -> [V::Element; 2];

    /// Given the `value` above a lane's rows, appends the value above each of them and moves `value` past them.
    fn read_state(&self, state: [V::Element; 2], value: &mut i64, values: &mut Vec<i64>);

    /// One cell in each lane: updates `left`, and replaces `flow` from above by that for the row below.
    fn step(
        &self,
        left: &mut [V; 2],
        flow: &mut [V; 2],
        score: &mut V,
        context: Context<V, V::Mask>,
    ) -> Self::Record;

    /// A record to be overwritten.
    fn blank(any: V) -> Self::Record;

    /// The traceback flags of one cell.
    fn flags(record: &Self::Record, lane: usize, row: usize) -> u8;
}

#[inline(always)]
fn flag<S: Simd, V: SimdInt<S, Element: Lane>>(condition: V::Mask, flag: u8) -> V {
    let simd = condition.token();
    condition.select(V::splat(simd, Lane::wrap(flag.into())), V::splat(simd, Lane::wrap(0)))
}

/// Edit distance, 64 rows to a lane.
#[derive(Clone, Copy)]
pub struct BitParallel;

impl<S: Simd, V: SimdInt<S, Element = u64>> Rule<S, V> for BitParallel {
    type Edge = [u8; 2];
    /// The rows where a pair, an insertion and a deletion is best.
    type Record = [V; 3];
    const ROWS: usize = 64;

    fn edge(&self, before: i64, value: i64) -> [u8; 2] {
        [u8::from(value >= before), u8::from(value > before)]
    }

    #[inline(always)]
    fn value(&self, before: i64, edge: [u8; 2]) -> i64 {
        before + i64::from(edge[0] + edge[1]) - 1
    }

    #[inline(always)]
    fn pack(flow: [u64; 2]) -> [u8; 2] {
        [flow[0] as u8, flow[1] as u8]
    }

    #[inline(always)]
    fn unpack(edge: [u8; 2]) -> [u64; 2] {
        [edge[0].into(), edge[1].into()]
    }

    fn state(&self, values: &[i64]) -> [u64; 2] {
        let add_row = |[plus, minus]: [u64; 2], pair: &[i64]| {
            [plus << 1 | u64::from(pair[1] < pair[0]), minus << 1 | u64::from(pair[1] > pair[0])]
        };
        values.windows(2).rev().fold([0; 2], add_row)
    }

    fn read_state(&self, [plus, minus]: [u64; 2], value: &mut i64, values: &mut Vec<i64>) {
        for row in 0..64 {
            values.push(*value);
            *value += (minus >> row & 1) as i64 - (plus >> row & 1) as i64;
        }
    }

    #[inline(always)]
    fn step(
        &self,
        left: &mut [V; 2],
        flow: &mut [V; 2],
        equal: &mut V,
        context: Context<V, V::Mask>,
    ) -> [V; 3] {
        let mut steps = Steps { plus: left[0], minus: left[1] };
        let change = steps.advance(*equal, Carry { not_plus: flow[0], minus: flow[1] });
        *left = [steps.plus, steps.minus];
        *flow = match context.last_row {
            Some(row) => [(change.not_plus >> row) & 1, (change.minus >> row) & 1],
            None => [change.carry().not_plus, change.carry().minus],
        };
        [*equal | !change.level, steps.plus, !change.not_plus]
    }

    fn blank(any: V) -> [V; 3] {
        [any; 3]
    }

    #[inline(always)]
    fn flags(record: &[V; 3], lane: usize, row: usize) -> u8 {
        let bit = |kind: usize| (record[kind][lane] >> row & 1) as u8;
        bit(0) * PAIR + bit(1) * (INSERTION | EXTENDS_INSERTION) + bit(2) * EXTENDS_DELETION
    }
}

/// Differences between neighbouring cells, which fit a byte at any length (Suzuki and Kasahara 2018).
///
/// Cell `(i, j)` is raised by the cost of extending gaps over `i` rows and `j` columns, which makes extending
/// free. All values are relative to the cell's diagonal predecessor: first the neighbour, then its gap.
#[derive(Clone, Copy)]
pub struct Differences<V> {
    insertion: Gap,
    deletion: Gap,
    opening_extra: V,
}

/// Whether [`Differences`] apply: the scores are small, and opening adds the same to both kinds of gap.
pub fn fits_a_byte(scoring: &Scoring, range: ScoreRange) -> bool {
    let (insertion, deletion) = (scoring.insertion, scoring.deletion);
    // One opening cost bounds a difference in the true table; the rim of a pruned one can lack a second.
    let widest =
        range.highest + insertion.open + insertion.opening_extra() + deletion.open + deletion.opening_extra();
    widest < i8::MAX.into() && insertion.opening_extra() == deletion.opening_extra()
}

impl<V> Differences<V> {
    /// The rule, for a scoring that [`fits_a_byte`].
    pub fn new<S: Simd>(simd: S, scoring: &Scoring) -> Self
    where
        V: SimdInt<S, Element = i8>,
    {
        let (insertion, deletion) = (scoring.insertion, scoring.deletion);
        Differences { insertion, deletion, opening_extra: V::splat(simd, insertion.opening_extra() as i8) }
    }

    /// As [`Rule::step`]. Where the next step is `DOWN` the column, one operation more lets it start sooner.
    #[inline(always)]
    pub fn advance<S: Simd, const DOWN: bool>(&self, left: &mut [V; 2], flow: &mut [V; 2], score: V) -> V
    where
        V: SimdInt<S, Element = i8>,
    {
        let ([beside, deletion], [above, insertion]) = (*left, *flow);
        // What comes from the cell just done is taken last, which keeps the chain between steps short.
        let others = score.max(if DOWN { deletion } else { insertion });
        let best = others.max(if DOWN { insertion } else { deletion });
        let opened = best - self.opening_extra;
        *flow =
            [best - beside, insertion.max(if DOWN { others - self.opening_extra } else { opened }) - beside];
        *left = [best - above, deletion.max(opened) - above];
        flag::<S, V>(best.simd_eq(score), PAIR)
            | flag::<S, V>(best.simd_eq(insertion), INSERTION)
            | flag::<S, V>(insertion.simd_ge(opened), EXTENDS_INSERTION)
            | flag::<S, V>(deletion.simd_ge(opened), EXTENDS_DELETION)
    }

    /// A pair's score in these units. One that loses to two gaps anyway is cut off just below them.
    pub fn lane_score(scoring: &Scoring) -> impl Fn(i64) -> i64 {
        let (insertion, deletion) = (scoring.insertion, scoring.deletion);
        move |score| score.max(-insertion.open - deletion.open - 1) + insertion.extend + deletion.extend
    }
}

impl<S: Simd, V: SimdInt<S, Element = i8>> Rule<S, V> for Differences<V> {
    type Edge = [i8; 2];
    type Record = V;

    fn edge(&self, before: i64, value: i64) -> [i8; 2] {
        let step = value - before + self.deletion.extend;
        [step as i8, (step - self.insertion.opening_extra()) as i8]
    }

    #[inline(always)]
    fn value(&self, before: i64, edge: [i8; 2]) -> i64 {
        before + (i64::from(edge[0]) - self.deletion.extend)
    }

    #[inline(always)]
    fn pack(flow: [i8; 2]) -> [i8; 2] {
        flow
    }

    #[inline(always)]
    fn unpack(edge: [i8; 2]) -> [i8; 2] {
        edge
    }

    fn state(&self, values: &[i64]) -> [i8; 2] {
        let step = values[1] - values[0] + self.insertion.extend;
        [step as i8, (step - self.deletion.opening_extra()) as i8]
    }

    fn read_state(&self, state: [i8; 2], value: &mut i64, values: &mut Vec<i64>) {
        values.push(*value);
        *value += i64::from(state[0]) - self.insertion.extend;
    }

    #[inline(always)]
    fn step(&self, left: &mut [V; 2], flow: &mut [V; 2], score: &mut V, _: Context<V, V::Mask>) -> V {
        self.advance::<S, true>(left, flow, *score)
    }

    fn blank(any: V) -> V {
        any
    }

    #[inline(always)]
    fn flags(record: &V, lane: usize, _: usize) -> u8 {
        record[lane] as u8
    }
}

/// The scores themselves, which a local alignment's zero and a band's rim need.
///
/// From the left come the diagonal predecessor and the deletion; from above, the neighbour and the insertion.
#[derive(Clone, Copy)]
pub struct Absolute<V> {
    insertion: Gap,
    deletion: Gap,
    /// No cell is lower: zero in local mode, and otherwise below every real score.
    floor: i64,
    floors: V,
    opens: [V; 2],
    extends: [V; 2],
}

impl<V> Absolute<V> {
    /// The rule, in lanes that the caller has found wide enough.
    pub fn new<S: Simd>(simd: S, problem: &Problem) -> Self
    where
        V: SimdInt<S, Element: Lane>,
    {
        let (insertion, deletion) = (problem.scoring.insertion, problem.scoring.deletion);
        let floor = if problem.mode.local { 0 } else { -2 * problem.magnitude() - 1 };
        let splat = |value: i64| V::splat(simd, Lane::wrap(value));
        let (opens, extends) =
            ([insertion.open, deletion.open].map(splat), [insertion.extend, deletion.extend].map(splat));
        Absolute { insertion, deletion, floor, floors: splat(floor), opens, extends }
    }
}

impl<S: Simd, V: SimdInt<S, Element: Lane>> Rule<S, V> for Absolute<V> {
    type Edge = [V::Element; 2];
    type Record = V;
    const GIVES_SCORES: bool = true;

    fn edge(&self, _: i64, value: i64) -> Self::Edge {
        let value = value.max(self.floor);
        [Lane::wrap(value), Lane::wrap(value - self.insertion.open)]
    }

    #[inline(always)]
    fn value(&self, _: i64, edge: Self::Edge) -> i64 {
        edge[0].get()
    }

    #[inline(always)]
    fn pack(flow: Self::Edge) -> Self::Edge {
        flow
    }

    #[inline(always)]
    fn unpack(edge: Self::Edge) -> Self::Edge {
        edge
    }

    fn state(&self, values: &[i64]) -> Self::Edge {
        [Lane::wrap(values[0].max(self.floor)), Lane::wrap(values[1].max(self.floor) - self.deletion.open)]
    }

    fn read_state(&self, state: Self::Edge, _: &mut i64, values: &mut Vec<i64>) {
        values.push(state[0].get());
    }

    #[inline(always)]
    fn step(&self, left: &mut [V; 2], flow: &mut [V; 2], score: &mut V, context: Context<V, V::Mask>) -> V {
        let ([diagonal, deletion], [above, insertion]) = (*left, *flow);
        let paired = diagonal + *score;
        let mut best = paired.max(self.floors).max(deletion).max(insertion);
        if let Some(in_band) = context.in_band {
            best = in_band.select(best, self.floors);
        }
        let (new_insertion, new_deletion) = (best - self.opens[0], best - self.opens[1]);
        let (longer_insertion, longer_deletion) = (insertion - self.extends[0], deletion - self.extends[1]);
        *flow = [best, longer_insertion.max(new_insertion)];
        *left = [above, longer_deletion.max(new_deletion)];
        *score = best;
        flag::<S, V>(best.simd_eq(paired), PAIR)
            | flag::<S, V>(best.simd_eq(insertion), INSERTION)
            | flag::<S, V>(longer_insertion.simd_ge(new_insertion), EXTENDS_INSERTION)
            | flag::<S, V>(longer_deletion.simd_ge(new_deletion), EXTENDS_DELETION)
            | flag::<S, V>(best.simd_eq(self.floors), START)
    }

    fn blank(any: V) -> V {
        any
    }

    #[inline(always)]
    fn flags(record: &V, lane: usize, _: usize) -> u8 {
        record[lane].get() as u8
    }
}
