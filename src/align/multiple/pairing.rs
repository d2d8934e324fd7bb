//! Aligns two profiles.

use std::ops::Range;

use super::anchors;
use super::costs::Costs;
use super::profile::{Merge, Profile, merge_of};
use super::scores::ColumnScores;
use super::side::Side;
use super::table::best_pairs;
use crate::simd::dispatch;
use crate::{Job, Result};

/// How to merge two profiles.
pub fn align(profiles: [&Profile; 2], costs: &Costs, job: Job) -> Result<Merge> {
    // The side with fewer rows has fewer letters in a column, and so cheaper rows of the table.
    let [a, b] = profiles.map(|profile| Side::whole(profile, costs));
    let pairs = match profiles[0].rows <= profiles[1].rows {
        true => paired_columns(&a, &b, costs, job)?,
        false => paired_columns(&b, &a, costs, job)?.into_iter().map(|(j, i)| (i, j)).collect(),
    };
    Ok(merge_of(&pairs, profiles.map(Profile::len)))
}

/// The pairs of columns in an alignment of two whole sides, numbered as in their profiles.
pub fn paired_columns(a: &Side, b: &Side, costs: &Costs, job: Job) -> Result<Vec<(usize, usize)>> {
    let has_anchors = costs.letters == 4 && a.len() * b.len() > costs.fewest_cells;
    let corners = anchors::corners([a.len(), b.len()], has_anchors.then(|| [a.consensus(), b.consensus()]));
    let piece = |number: usize| [0, 1].map(|side| corners[number][side]..corners[number + 1][side]);
    let cells: usize = (0..corners.len() - 1).map(piece).map(|[in_a, in_b]| in_a.len() * in_b.len()).sum();
    let align_piece = |(): &mut (), number| align_parts(a, b, piece(number), costs, job);
    let pieces = job.sized(cells / 2).map(corners.len() - 1, || (), align_piece)?;

    // What was set aside may match the columns that the other side has in the same place.
    let (mut pairs, mut next) = (Vec::with_capacity(a.len()), (0, 0));
    for (i, j) in pieces.into_iter().flatten() {
        if 0 < next.0 && next.0 < i && next.1 < j {
            let (a, b) = (Side::inner(a.profile, next.0..i, costs), Side::inner(b.profile, next.1..j, costs));
            pairs.extend(align_parts(&a, &b, [0..a.len(), 0..b.len()], costs, job)?);
        }
        pairs.push((i, j));
        next = (i + 1, j + 1);
    }
    if costs.letters == 4 {
        let mut columns: Vec<[usize; 2]> = pairs.iter().map(|&pair| pair.into()).collect();
        centre_gaps(&mut columns, [a.profile, b.profile]);
        pairs = columns.into_iter().map(Into::into).collect();
    }
    Ok(pairs)
}

/// Moves each gap in a repeat to the middle of the places where it fits as well: that is nearest to the true one.
fn centre_gaps(pairs: &mut [[usize; 2]], profiles: [&Profile; 2]) {
    let base = |side: usize, index: usize| {
        profiles[side].column(index).letters.iter().position(|&count| count >= 0.9 * profiles[side].weight)
    };
    let step = |pairs: &[[usize; 2]], at: usize| [0, 1].map(|side| pairs[at][side] - pairs[at - 1][side] - 1);
    let mut at = 1;
    while at < pairs.len() {
        let (side, length) = match step(pairs, at) {
            [length @ (1..), 0] => (0, length),
            [0, length @ (1..)] => (1, length),
            _ => (0, 0),
        };
        let repeats = |pair: usize, first: usize| {
            base(side, first).is_some_and(|own| base(side, first + length) == Some(own))
                && base(1 - side, pairs[pair][1 - side]).is_some()
        };
        if length > 0 {
            let before =
                (1..at).rev().take_while(|&k| step(pairs, k) == [0, 0] && repeats(k, pairs[k][side])).count();
            let after = (at..pairs.len() - 1)
                .take_while(|&k| step(pairs, k + 1) == [0, 0] && repeats(k, pairs[k][side] - length))
                .count();
            let middle = at - before + (before + after) / 2;
            pairs[middle.min(at)..at].iter_mut().for_each(|pair| pair[side] += length);
            pairs[at..middle.max(at)].iter_mut().for_each(|pair| pair[side] -= length);
            at = at.max(middle);
        }
        at += 1;
    }
}

fn align_parts(
    a: &Side,
    b: &Side,
    [in_a, in_b]: [Range<usize>; 2],
    costs: &Costs,
    job: Job,
) -> Result<Vec<(usize, usize)>> {
    if in_a.is_empty() || in_b.is_empty() {
        return Ok(Vec::new());
    }
    let scores = dispatch!(job.level, simd => ColumnScores::new(simd, a, in_a.start, b, in_b.clone(), costs));
    let mut pairs = best_pairs(a.gaps(&in_a), b.gaps(&in_b), &scores, job)?;
    pairs.iter_mut().for_each(|(i, j)| (*i, *j) = (a.columns[in_a.start + *i], b.columns[in_b.start + *j]));
    Ok(pairs)
}
