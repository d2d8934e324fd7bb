//! Cuts a long table into short ones, at stretches of bases that both sides have once and in the same order.

use crate::kmers::{WordMap, kmers};

/// A larger table between two cuts is searched for anchors of its own.
const SEARCHED_AGAIN: usize = 1 << 22;

/// A table without anchors is cut along its diagonal beyond this size, at which its way back takes 512 MB.
const MOST_CELLS: usize = 1 << 30;

/// Cuts are at least this far apart.
const SHORTEST_PIECE: usize = 64;

/// Words that follow each other on one diagonal.
#[derive(Clone, Copy)]
struct Match {
    start: [usize; 2],
    length: usize,
}

impl Match {
    fn diagonal(&self) -> isize {
        self.start[0] as isize - self.start[1] as isize
    }
}

/// Points that the alignment of two sides of these `lengths` is to pass, from the first corner to the last.
pub fn corners(lengths: [usize; 2], bases: Option<[Vec<u8>; 2]>) -> Vec<[usize; 2]> {
    let mut corners = vec![[0, 0]];
    if let Some([a, b]) = bases {
        cut([&a, &b], [0, 0], &mut corners, 0);
    }
    corners.push(lengths);
    let mut bounded = vec![[0, 0]];
    for pair in corners.windows(2) {
        let size = [0, 1].map(|side| pair[1][side] - pair[0][side]);
        let parts = (size[0] * size[1]).div_ceil(MOST_CELLS).saturating_sub(1).isqrt() + 1;
        bounded.extend((1..=parts).map(|part| [0, 1].map(|side| pair[0][side] + size[side] * part / parts)));
    }
    bounded
}

/// Adds the cuts inside two stretches that start at `origin`. Words that repeat in the whole may not in a part.
fn cut(sides: [&[u8]; 2], origin: [usize; 2], corners: &mut Vec<[usize; 2]>, depth: usize) {
    let k = (sides[0].len().max(sides[1].len()).ilog2() as usize / 2 + 6).clamp(11, 32);
    let chain = heaviest_chain(matches(sides, k));
    let mut last = [0, 0];
    let mut reach = |point: [usize; 2], corners: &mut Vec<[usize; 2]>| {
        let part = [0, 1].map(|side| &sides[side][last[side]..point[side]]);
        let is_smaller = part[0].len() + part[1].len() < sides[0].len() + sides[1].len();
        if part[0].len() * part[1].len() > SEARCHED_AGAIN && is_smaller && depth < 4 {
            cut(part, [0, 1].map(|side| origin[side] + last[side]), corners, depth + 1);
        }
        last = point;
    };
    let mut latest = 0;
    for (number, found) in chain.iter().enumerate() {
        // A short match is trusted only between two others on its own diagonal.
        let is_beside = |other: Option<&Match>| {
            other.is_some_and(|other| {
                other.diagonal() == found.diagonal() && other.start[0].abs_diff(found.start[0]) < 400
            })
        };
        if found.length < 2 * k + 2
            && !(is_beside(chain.get(number.wrapping_sub(1))) && is_beside(chain.get(number + 1)))
        {
            continue;
        }
        let margin = (found.length / 2).min(16);
        for offset in (margin..=found.length - margin).step_by(8) {
            let point = found.start.map(|start| start + offset);
            if point[0] >= latest + SHORTEST_PIECE {
                reach(point, corners);
                corners.push([0, 1].map(|side| origin[side] + point[side]));
                latest = point[0];
            }
        }
    }
    reach(sides.map(<[u8]>::len), corners);
}

/// The runs of words that each side has once, in the order of the first.
fn matches([a, b]: [&[u8]; 2], k: usize) -> Vec<Match> {
    // Where each word is in the second side, and how often it is in each.
    let mut words = WordMap::<(u32, [u8; 2])>::with_capacity_and_hasher(b.len(), Default::default());
    for word in kmers(b, k) {
        words.entry(word.forward).and_modify(|entry| entry.1[1] = 2).or_insert((word.start as u32, [0, 1]));
    }
    let (mut hits, mut seen) = (Vec::new(), vec![0u8; b.len()]);
    for word in kmers(a, k) {
        if let Some(&(start, [_, 1])) = words.get(&word.forward) {
            seen[start as usize] = seen[start as usize].saturating_add(1);
            hits.push([word.start, start as usize]);
        }
    }
    hits.retain(|hit| seen[hit[1]] == 1);
    let runs = hits.chunk_by(|x, y| [x[0] + 1, x[1] + 1] == *y);
    runs.map(|run| Match { start: run[0], length: run.len() + k - 1 }).collect()
}

/// The matches that ascend on both sides and are longest in sum, trimmed so that none overlaps the one before.
fn heaviest_chain(matches: Vec<Match>) -> Vec<Match> {
    // A Fenwick tree over the ranks in the second side holds the best chain that ends before each.
    let mut starts: Vec<usize> = matches.iter().map(|found| found.start[1]).collect();
    starts.sort_unstable();
    let (mut best, mut before) =
        (vec![(0, usize::MAX); matches.len() + 1], Vec::with_capacity(matches.len()));
    let best_below = |best: &[(usize, usize)], rank: usize| {
        let ranks = std::iter::successors(Some(rank), |rank| Some(rank & rank.wrapping_sub(1)));
        ranks.take_while(|&rank| rank > 0).map(|rank| best[rank]).max().unwrap_or((0, usize::MAX))
    };
    for (number, found) in matches.iter().enumerate() {
        let mut rank = starts.partition_point(|&start| start < found.start[1]);
        let (length, previous) = best_below(&best, rank);
        before.push(previous);
        rank += 1;
        while rank < best.len() {
            best[rank] = best[rank].max((length + found.length, number));
            rank += rank & rank.wrapping_neg();
        }
    }
    let numbers = std::iter::successors(Some(best_below(&best, matches.len()).1), |&number| {
        before.get(number).copied()
    });
    let chain: Vec<Match> = numbers.filter_map(|number| matches.get(number).copied()).collect();
    let mut end = [0usize, 0];
    let trimmed = |found: Match| {
        let overlap = end[0].saturating_sub(found.start[0]).max(end[1].saturating_sub(found.start[1]));
        let rest = Match {
            start: found.start.map(|start| start + overlap),
            length: found.length.checked_sub(overlap)?,
        };
        end = rest.start.map(|start| start + rest.length);
        Some(rest)
    };
    chain.into_iter().rev().filter_map(trimmed).collect()
}
