//! Which columns of a strip can lie on an alignment that reaches a target score (Ukkonen 1985).
//!
//! A cell is alive if its value, plus the most that the rest of the table could add, reaches the target. Every
//! cell of every such alignment is kept, so a pass that does reach its target is exact, ties included.

use std::ops::Range;

use crate::align::Problem;

/// The most that an alignment can gain from cell `(i, j)` on.
fn most_to_gain(problem: &Problem, i: usize, j: usize) -> i64 {
    let (rows, columns) = ((problem.a.len() - i) as i64, (problem.b.len() - j) as i64);
    let inserted = if problem.mode.a_end { 0 } else { (rows - columns).max(0) };
    let deleted = if problem.mode.b_end { 0 } else { (columns - rows).max(0) };
    let gaps = inserted * problem.scoring.insertion.extend + deleted * problem.scoring.deletion.extend;
    problem.range.highest * rows.min(columns) - gaps
}

/// No alignment scores more.
pub fn ideal_score(problem: &Problem) -> i64 {
    let (n, m) = (problem.a.len(), problem.b.len());
    let i = if problem.mode.a_start { n.saturating_sub(m) } else { 0 };
    most_to_gain(problem, i, if problem.mode.b_start { m.saturating_sub(n) } else { 0 })
}

/// About what an alignment loses for each diagonal that it strays.
pub fn loss_per_diagonal(problem: &Problem) -> i64 {
    let gaps = problem.scoring.insertion.extend + problem.scoring.deletion.extend;
    problem.range.highest + if problem.mode.b_end && problem.range.highest > 0 { 0 } else { gaps }
}

/// The columns that the strip of `rows` needs, given the `values` of the row above it from column `start` on.
/// None if `target` is out of reach.
pub fn columns(
    problem: &Problem,
    target: i64,
    rows: &Range<usize>,
    start: usize,
    values: &[i64],
) -> Option<Range<usize>> {
    let (i, m, deletion) = (rows.start, problem.b.len(), problem.scoring.deletion);
    let is_alive = |&(j, value): &(usize, &i64)| value + most_to_gain(problem, i, j) >= target;
    let cells = || (start..start + values.len()).zip(values);
    // Within the strip, a path gets no further than by first going right and then down the diagonal.
    let alive = cells().find(is_alive).zip(cells().rfind(is_alive)).map(|((first, _), (last, value))| {
        let reaches = |j| {
            value + deletion.opening_extra() - (j - last) as i64 * deletion.extend
                + most_to_gain(problem, i, j)
                >= target
        };
        first.saturating_sub(1).max(start)..last_that(last..m, reaches)
    });
    // An alignment may yet start in the first column.
    let starts_late = |j: usize| {
        problem.range.highest * (problem.a.len() - i).min(m - j) as i64 - j as i64 * deletion.extend >= target
    };
    let late = (problem.mode.a_start && starts_late(0)).then(|| 0..last_that(0..m, starts_late));
    let needed = alive.into_iter().chain(late).reduce(|x, y| x.start.min(y.start)..x.end.max(y.end))?;
    Some(needed.start..m.min(needed.end + rows.len()))
}

/// The last of `range.start..=range.end` that passes `test`. The first passes, and none after one that fails.
fn last_that(mut range: Range<usize>, test: impl Fn(usize) -> bool) -> usize {
    while !range.is_empty() {
        let middle = range.start + range.len().div_ceil(2);
        range = if test(middle) { middle..range.end } else { range.start..middle - 1 };
    }
    range.start
}
