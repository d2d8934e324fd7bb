//! The best alignment of two lists of columns, with gap costs that depend on both the column and the place.
//!
//! A gap puts some columns of one side at a boundary of the other. Its first and its last column each cost their
//! `weight` times the boundary's `edge`, and every column its `weight` times the boundary's `extend`:
//!
//! ```text
//! F[i][j] = max(F[i-1][j], H[i-1][j] - weight(i) edge(j)) - weight(i) extend(j)
//! T[i][j] = max(H[i-1][j-1] + score(i, j), F[i][j] - weight(i) edge(j))
//! H[i][j] = max(T[i][j], max over k < j of T[i][k] - the cost of columns k+1..=j at boundary i)
//! ```
//!
//! A row is done eight cells at a time. With prefix sums of the weights, the last maximum is a running one, which
//! takes three shifts of a vector. Each cell leaves four bits for the way back.

use fearless_simd::f32x8;

use crate::simd::*;
use crate::{Job, Result, memory};

/// The cells in a vector, at every instruction set: the rounding is then the same too.
pub const LANES: usize = 8;

const NEVER: f32 = -1e30;

/// What a gap costs at one boundary between columns, for a column of weight 1.
#[derive(Clone, Copy, Debug, Default)]
pub struct Boundary {
    /// At each of its two ends.
    pub edge: f32,
    /// For each column.
    pub extend: f32,
}

/// The columns of one side, and the boundaries before, between and after them.
#[derive(Clone, Copy)]
pub struct Gaps<'a> {
    pub weights: &'a [f32],
    pub boundaries: &'a [Boundary],
}

/// The score of each pair of columns.
pub trait Scores {
    /// Writes those of column `i` of the first side. `row` is padded to whole vectors.
    fn fill<S: Simd>(&self, simd: S, i: usize, row: &mut [[f32; LANES]]);
}

/// The pairs of columns of a best alignment, in order.
pub fn best_pairs(a: Gaps, b: Gaps, scores: &impl Scores, job: Job) -> Result<Vec<(usize, usize)>> {
    let (rows, vectors) = (a.weights.len(), b.weights.len().div_ceil(LANES));
    if rows == 0 || vectors == 0 {
        return Ok(Vec::new());
    }
    let mut table = Table::new(a, b);
    let mut choices: Vec<[u8; 4]> = memory::zeroed(rows * vectors, "the table of two profiles")?;
    let band = (1 << 20) / vectors + 1;
    for (number, choices) in choices.chunks_mut(band * vectors).enumerate() {
        dispatch!(job.level, simd => table.fill(simd, number * band, scores, choices));
        job.check()?;
    }

    let chose = |i: usize, j: usize, choice: usize| {
        choices[(i - 1) * vectors + (j - 1) / LANES][choice] >> ((j - 1) % LANES) & 1 == 1
    };
    let (mut i, mut j, mut pairs) = (rows, b.weights.len(), Vec::with_capacity(rows.min(b.weights.len())));
    while i > 0 && j > 0 {
        if chose(i, j, ENDS_ACROSS) {
            j = (1..j).rfind(|&k| chose(i, k, STARTS_ACROSS)).unwrap_or(0);
        }
        if j > 0 && chose(i, j, ENDS_DOWN) {
            i = (1..=i).rfind(|&k| chose(k, j, STARTS_DOWN)).unwrap_or(1) - 1;
        } else if j > 0 {
            (i, j) = (i - 1, j - 1);
            pairs.push((i, j));
        }
    }
    pairs.reverse();
    Ok(pairs)
}

const ENDS_ACROSS: usize = 0;
const STARTS_ACROSS: usize = 1;
const ENDS_DOWN: usize = 2;
const STARTS_DOWN: usize = 3;

/// Eight cells of the latest row, and what they need of the second side.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Cells {
    best: [f32; LANES],
    down: [f32; LANES],
    weight: [f32; LANES],
    next_weight: [f32; LANES],
    summed_weight: [f32; LANES],
    edge: [f32; LANES],
    extend: [f32; LANES],
}

struct Table<'a> {
    a: Gaps<'a>,
    b: Gaps<'a>,
    cells: Vec<Cells>,
    scores: Vec<[f32; LANES]>,
    /// In column 0 of the latest row: the best score, and that of the gap while it is still open.
    margin: (f32, f32),
}

impl<'a> Table<'a> {
    fn new(a: Gaps<'a>, b: Gaps<'a>) -> Self {
        let mut cells =
            vec![Cells { down: [NEVER; LANES], ..Cells::default() }; b.weights.len().div_ceil(LANES)];
        let (top, mut sum) = (a.boundaries[0], 0.0);
        for (j, (&weight, boundary)) in b.weights.iter().zip(&b.boundaries[1..]).enumerate() {
            let (cells, lane) = (&mut cells[j / LANES], j % LANES);
            sum += weight;
            cells.best[lane] = -top.edge * (b.weights[0] + weight) - top.extend * sum;
            (cells.weight[lane], cells.summed_weight[lane]) = (weight, sum);
            cells.next_weight[lane] = b.weights.get(j + 1).copied().unwrap_or(0.0);
            (cells.edge[lane], cells.extend[lane]) = (boundary.edge, boundary.extend);
        }
        let margin = (0.0, -a.weights[0] * b.boundaries[0].edge);
        Table { a, b, scores: vec![[0.0; LANES]; cells.len()], cells, margin }
    }

    #[inline(always)]
    fn fill<S: Simd>(&mut self, simd: S, first: usize, scores: &impl Scores, choices: &mut [[u8; 4]]) {
        let never = f32x8::splat(simd, NEVER);
        for (i, choices) in (first..).zip(choices.chunks_exact_mut(self.cells.len())) {
            scores.fill(simd, i, &mut self.scores);
            let (own_weight, own, left) = (self.a.weights[i], self.a.boundaries[i + 1], self.b.boundaries[0]);
            let mut above_before = f32x8::splat(simd, self.margin.0);
            self.margin.1 -= own_weight * left.extend;
            self.margin.0 = self.margin.1 - own_weight * left.edge;
            let mut leading = f32x8::splat(simd, self.margin.0 - own.edge * self.b.weights[0]);
            for ((cells, score), choices) in self.cells.iter_mut().zip(&self.scores).zip(choices) {
                let above = f32x8::load_array_ref(simd, &cells.best);
                let paired = above_before.slide::<7>(above) + f32x8::load_array_ref(simd, score);
                above_before = above;

                let edge = f32x8::load_array_ref(simd, &cells.edge) * own_weight;
                let (opened, continued) = (above - edge, f32x8::load_array_ref(simd, &cells.down));
                let down = opened.max(continued) - f32x8::load_array_ref(simd, &cells.extend) * own_weight;
                let closed = down - edge;
                let so_far = paired.max(closed);

                let extended = f32x8::load_array_ref(simd, &cells.summed_weight) * own.extend;
                let start = so_far + (extended - f32x8::load_array_ref(simd, &cells.next_weight) * own.edge);
                let mut running = start.max(never.slide::<7>(start));
                running = running.max(never.slide::<6>(running));
                running = running.max(never.slide::<4>(running));
                let earlier = never.slide::<7>(running).max(leading);
                leading = leading.max(f32x8::splat(simd, running[7]));
                let across = earlier - (extended + f32x8::load_array_ref(simd, &cells.weight) * own.edge);

                so_far.max(across).store_array(&mut cells.best);
                down.store_array(&mut cells.down);
                choices[ENDS_ACROSS] = across.simd_gt(so_far).to_bitmask() as u8;
                choices[STARTS_ACROSS] = start.simd_gt(earlier).to_bitmask() as u8;
                choices[ENDS_DOWN] = closed.simd_gt(paired).to_bitmask() as u8;
                choices[STARTS_DOWN] = opened.simd_gt(continued).to_bitmask() as u8;
            }
        }
    }
}
