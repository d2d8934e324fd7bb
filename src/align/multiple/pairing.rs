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
    Ok(pairs)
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
