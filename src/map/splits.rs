//! Joins two parts of a read that lie on either side of a long insertion or deletion.

use super::chaining::Chain;
use super::placement::{CLIPPING_COST, Placement, left_aligned};
use crate::Result;
use crate::align::{Op, Path};

/// The longest deletion that a read is joined across.
const LONGEST_GAP: usize = 100_000;

/// Each part must add this many bases of its own.
const SHORTEST_PART: usize = 18;

/// What a long gap costs, whatever its length.
const GAP_COST: i64 = 30;

/// The gap is looked for this far inside each part, since an alignment may run on by chance.
const SLACK: usize = 8;

/// The most bases beside the gap that neither part aligns.
const MOST_UNALIGNED: usize = 100;

/// `placement` with one clipped end aligned beyond a gap, if one of the `chains` and no other leads there.
pub fn extended(
    placement: &Placement,
    chains: &[Chain],
    read: &[u8],
    reference: &[u8],
    align: impl Fn(&Chain) -> Result<Option<Placement>>,
) -> Result<Option<Placement>> {
    let path = &placement.path;
    for is_tail in [true, false] {
        if if is_tail { read.len() - path.a.end } else { path.a.start } < SHORTEST_PART {
            continue;
        }
        let leads_there = |chain: &&Chain| {
            let (i, j) = chain.anchors[if is_tail { chain.anchors.len() - 1 } else { 0 }];
            let is_beyond = match is_tail {
                true => i + SLACK >= path.a.end && (path.b.start..path.b.end + LONGEST_GAP).contains(&j),
                false => i + SLACK < path.a.start && j < path.b.end && j + LONGEST_GAP > path.b.start,
            };
            is_beyond && (chain.target, chain.is_reversed) == (placement.target, placement.is_reversed)
        };
        let mut found = Vec::new();
        for chain in chains.iter().filter(leads_there).take(3) {
            let Some(other) = align(chain)? else { continue };
            let (first, second) = if is_tail { (placement, &other) } else { (&other, placement) };
            found.extend(joined(first, second, read, reference));
        }
        found.sort_by_key(|joined| -joined.score);
        let is_tied = matches!(&found[..], [x, y, ..] if x.score == y.score && x.path.b != y.path.b);
        if !found.is_empty() && !is_tied {
            return Ok(Some(found.swap_remove(0)));
        }
    }
    Ok(None)
}

/// The alignment of `read` that follows `first`, takes one gap, and goes on as `second`.
fn joined(first: &Placement, second: &Placement, read: &[u8], reference: &[u8]) -> Option<Placement> {
    let (before, after) = (&first.path, &second.path);
    let (i, j) =
        before.pairs().take_while(|&(i, _)| i + SLACK < before.a.end.min(after.a.start + SLACK)).last()?;
    let (next_i, next_j) = after.pairs().find(|&(x, y)| x >= after.a.start + SLACK && x > i && y > j)?;
    let (in_read, in_reference) = (&read[i + 1..next_i], &reference[j + 1..next_j]);
    let (pairs, gap) = (in_read.len().min(in_reference.len()), in_read.len().abs_diff(in_reference.len()));
    let adds_enough =
        before.a.start + SHORTEST_PART <= after.a.start && before.a.end + SHORTEST_PART <= after.a.end;
    if !adds_enough || pairs > MOST_UNALIGNED || !(1..=LONGEST_GAP).contains(&gap) {
        return None;
    }
    let differences = |x: &[u8], y: &[u8]| x.iter().zip(y).filter(|(x, y)| x != y).count();
    let around = |early: usize| {
        let late = |letters: &'_ [u8]| letters.len() - (pairs - early);
        differences(&in_read[..early], in_reference)
            + differences(&in_read[late(in_read)..], &in_reference[late(in_reference)..])
    };
    let early = (0..=pairs).min_by_key(|&early| around(early))?;
    let op = if in_read.len() > in_reference.len() { Op::Insertion } else { Op::Deletion };
    let runs_of = |path: Path| path.runs().map(|(op, length, ..)| (op, length)).collect::<Vec<_>>();
    let runs = [
        runs_of(before.within(before.a.start..i + 1)),
        vec![(Op::Pair, early), (op, gap), (Op::Pair, pairs - early)],
        runs_of(after.within(next_i..after.a.end)),
    ];
    let path = left_aligned(Path::from_runs(before.a.start, before.b.start, &runs.concat()), read, reference);
    // Bases that both parts align earn only once.
    let shared = before.a.end.saturating_sub(after.a.start) as i64;
    let score = first.score + second.score + 2 * CLIPPING_COST - GAP_COST - 2 * shared;
    (score > first.score.max(second.score)).then_some(Placement { path, score, ..*first })
}
