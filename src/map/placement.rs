//! Aligns a read along a chain of seeds.

use std::ops::Range;

use super::chaining::Chain;
use crate::align::{Gap, Mode, Op, Path, Problem, Scoring, engine};
use crate::alphabet::{common_prefix, mismatches};
use crate::{Job, Result};

/// Only a longer read can count as noisy. It is then aligned in pieces of at least a quarter of this.
const PIECE: usize = 400;

/// An end of the read stays in the alignment unless it costs more than this.
pub(super) const CLIPPING_COST: i64 = 12;

/// Where a read lies.
#[derive(Clone, Debug)]
pub struct Placement {
    /// The reference sequence.
    pub target: usize,
    /// Whether it is the read's reverse complement that is aligned.
    pub is_reversed: bool,
    /// With the read, on that strand, as `a`. Gaps are as far left as they can be.
    pub path: Path,
    /// The alignment's score, less the cost of any clipped end.
    pub score: i64,
    /// 0 if another place is as good, and up to 60 the further the next falls behind.
    pub quality: u8,
}

impl Placement {
    pub(super) fn is_same_place(&self, other: &Placement) -> bool {
        let (own, theirs) = (&self.path.b, &other.path.b);
        (self.target, self.is_reversed) == (other.target, other.is_reversed)
            && (own.start == theirs.start || own.end == theirs.end)
    }
}

/// The scorings for reads with few errors and for noisy ones, whose gaps are many and short.
pub struct Aligner([Scoring; 2]);

impl Aligner {
    pub(super) fn new() -> Result<Aligner> {
        let gaps = |open, extend| [Gap { open, extend }; 2];
        Ok(Aligner([Scoring::uniform(2, -6, gaps(11, 1))?, Scoring::uniform(2, -3, gaps(3, 2))?]))
    }

    /// The alignment of `read`, which is on the chain's strand; None if it is no better than chance.
    pub(super) fn align(
        &self,
        read: &[u8],
        reference: &[u8],
        chain: &Chain,
        job: Job,
    ) -> Result<Option<Placement>> {
        let (first, last) = (chain.anchors[0], chain.anchors[chain.anchors.len() - 1]);
        let is_noisy = read.len() > PIECE && 3 * chain.covered < 2 * (last.0 - first.0 + 20);
        let scoring = &self.0[usize::from(is_noisy)];
        let path = in_pieces(read, reference, chain, is_noisy, scoring, job)?;
        let path = left_aligned(path, read, reference);
        let (path, clipped_ends) = clipped(path, read, reference, scoring);
        let chance = (2 * reference.len().ilog2() as i64 + if is_noisy { 60 } else { 6 })
            .min(read.len() as i64 * 6 / 5);
        let score = path.score - clipped_ends * CLIPPING_COST;
        Ok((path.score >= chance.max(1)).then_some(Placement {
            target: chain.target,
            is_reversed: chain.is_reversed,
            path,
            score: score.max(1),
            quality: 0,
        }))
    }
}

/// Aligns from seed to seed, and from the outer seeds to the read's ends.
fn in_pieces(
    read: &[u8],
    reference: &[u8],
    chain: &Chain,
    is_noisy: bool,
    scoring: &Scoring,
    job: Job,
) -> Result<Path> {
    let (first, last) = (chain.anchors[0], chain.anchors[chain.anchors.len() - 1]);
    // An end this far beyond every seed is not from here.
    let (before, after) = (first.0.min(4 * PIECE), (read.len() - last.0).min(4 * PIECE));
    let room = |bases: usize| bases + bases / 5 + 24;
    let mut corners = Vec::with_capacity(chain.anchors.len() + 2);
    corners.push((first.0 - before, first.1.saturating_sub(room(before))));
    for (number, &anchor) in chain.anchors.iter().enumerate() {
        // Some seeds of a noisy read lie off its best alignment, so few are made to lie on it.
        let is_apart = anchor.0 >= corners[corners.len() - 1].0 + PIECE / 4
            && anchor.0 + PIECE / 4 < last.0
            && anchor.0 > first.0 + PIECE / 8;
        // Within a run of seeds that overlap, there is nothing to align.
        let follows = |(i, j): (usize, usize), (x, y): (usize, usize)| x - i == y - j && x - i <= 8;
        let is_inner = matches!(chain.anchors.get(number.wrapping_sub(1)..number + 2), Some(&[x, y, z]) if follows(x, y) && follows(y, z));
        if if is_noisy { is_apart } else { !is_inner } {
            corners.push(anchor);
        }
    }
    corners.push((last.0 + after, reference.len().min(last.1 + room(after))));
    let (mut runs, mut start) = (Vec::with_capacity(2 * corners.len()), (0, 0));
    for (number, pair) in corners.windows(2).enumerate() {
        let (is_first, is_last) = (number == 0, number + 2 == corners.len());
        let (a, b) = (&read[pair[0].0..pair[1].0], &reference[pair[0].1..pair[1].1]);
        let plain = if is_noisy { None } else { plain_runs(a, b, is_first, is_last) };
        let skipped = if let Some(plain) = plain {
            runs.extend(plain.into_iter().filter(|run| run.1 > 0));
            (0, b.len().saturating_sub(a.len()))
        } else {
            let mode =
                Mode { a_start: is_first, b_start: is_first, a_end: is_last, b_end: is_last, local: false };
            let path = engine::align(&Problem::new(a, b, scoring, mode)?, job)?;
            runs.extend(path.runs().map(|(op, length, ..)| (op, length)));
            (path.a.start, path.b.start)
        };
        if is_first {
            start = (pair[0].0 + skipped.0, pair[0].1 + skipped.1);
        }
    }
    Ok(Path::from_runs(start.0, start.1, &runs))
}

/// The alignment of a piece of an accurate read, if it is so plain that more gaps cannot improve it.
fn plain_runs(a: &[u8], b: &[u8], is_first: bool, is_last: bool) -> Option<[(Op, usize); 3]> {
    let gapless = |b: &[u8], most: usize| {
        (mismatches(a, b).count() <= most).then_some([(Op::Pair, a.len()), (Op::Pair, 0), (Op::Pair, 0)])
    };
    // A gap costs more than one mismatch. Between seeds on one diagonal, gaps come in twos.
    if is_first {
        return gapless(&b[b.len().checked_sub(a.len())?..], 1);
    } else if is_last {
        return gapless(b.get(..a.len())?, 1);
    } else if a.len() == b.len() {
        return gapless(b, 2);
    }
    let gap = (if a.len() > b.len() { Op::Insertion } else { Op::Deletion }, a.len().abs_diff(b.len()));
    let (pairs, same) = (a.len().min(b.len()), common_prefix(a, b));
    a.ends_with(&b[b.len() - (pairs - same)..]).then_some([(Op::Pair, same), gap, (Op::Pair, pairs - same)])
}

/// `path` with each gap as far left as equal letters allow, so that all reads put it in one place.
pub(super) fn left_aligned(path: Path, read: &[u8], reference: &[u8]) -> Path {
    if path.runs().all(|run| run.0 == Op::Pair) {
        return path;
    }
    let (mut runs, mut carried) = (Vec::<(Op, usize)>::new(), 0);
    for (op, length, i, j) in path.runs() {
        if op == Op::Pair {
            runs.push((op, length + std::mem::take(&mut carried)));
            continue;
        }
        runs.extend((carried > 0).then_some((Op::Pair, std::mem::take(&mut carried))));
        if let Some((Op::Pair, before)) = runs.last_mut() {
            let (letters, at) = if op == Op::Insertion { (read, i) } else { (reference, j) };
            carried =
                (1..*before).take_while(|&shift| letters[at - shift] == letters[at + length - shift]).count();
            *before -= carried;
        }
        runs.push((op, length));
    }
    runs.push((Op::Pair, carried));
    Path::from_runs(path.a.start, path.b.start, &runs)
}

/// The best-scoring stretch of `path`, with its score, and how many ends were cut off for it.
fn clipped(path: Path, read: &[u8], reference: &[u8], scoring: &Scoring) -> (Path, i64) {
    let is_whole_start = path.a.start == 0 || path.b.start == 0;
    let (mut score, mut start) = (if is_whole_start { CLIPPING_COST } else { 0 }, path.a.start);
    let mut best: (i64, Range<usize>) = (i64::MIN, 0..0);
    for (op, length, i, j) in path.runs() {
        if op != Op::Pair {
            score -= scoring.insertion.cost(length);
            continue;
        }
        // A stretch of matches is best taken whole, so only its end is a candidate.
        let mut done = 0;
        for stop in mismatches(&read[i..i + length], &reference[j..]).chain([length]) {
            for end in [stop, length.min(stop + 1)] {
                if end == done {
                    continue;
                } else if score < 0 {
                    (score, start) = (0, i + done);
                }
                score += (end - done) as i64 * scoring.pair(read[i + done], reference[j + done]);
                let is_whole_end = i + end == read.len() || j + end == reference.len();
                let total = score + if is_whole_end { CLIPPING_COST } else { 0 };
                if total >= best.0 {
                    best = (total, start..i + end);
                }
                done = end;
            }
        }
    }
    let is_all_kept = best.1 == path.a && path.runs().all(|run| run.0 == Op::Pair);
    let mut kept = if is_all_kept { path } else { path.within(best.1) };
    let whole_ends = i64::from(kept.a.start == 0 || kept.b.start == 0)
        + i64::from(kept.a.end == read.len() || kept.b.end == reference.len());
    kept.score = best.0.max(0) - whole_ends * CLIPPING_COST;
    (kept, 2 - whole_ends)
}
