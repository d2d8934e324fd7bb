//! The evidence for insertions and deletions that are too long to be voted on column by column.
//!
//! A deletion is called as a whole, from the reads that are split across it. An insertion that few reads span is
//! spelled from the clipped ends that reach into it from both sides.

use std::ops::Range;

use memchr::memmem;

use crate::align::Path;

/// From this length on, a deletion is called as a whole.
pub const LONG_DELETION: usize = 50;

/// Reads may disagree by this much on the end of a deletion, or run on this far past the start of an insertion.
const SLACK: usize = 30;

/// Two clipped ends must share this many bases, and a shorter end is not kept.
const WORD: usize = 16;

/// No more of a clipped end is kept.
const LONGEST_END: usize = 300;

/// What reads say about one reference sequence.
#[derive(Default)]
pub struct LongIndels {
    pub deletions: Vec<Range<usize>>,
    /// Where an alignment stops short of its read's end, and the bases that follow.
    tails: Vec<(usize, Vec<u8>)>,
    /// Where one starts after its read's start, and the bases before that, backwards.
    heads: Vec<(usize, Vec<u8>)>,
}

impl LongIndels {
    pub fn add_clipped_ends(&mut self, path: &Path, read: &[u8]) {
        let (head, tail) = (&read[..path.a.start], &read[path.a.end..]);
        if !tail.is_empty() {
            self.tails.push((path.b.end, tail.iter().take(LONGEST_END).copied().collect()));
        }
        if !head.is_empty() {
            self.heads.push((path.b.start, head.iter().rev().take(LONGEST_END).copied().collect()));
        }
    }

    /// Comes before any question, so that no answer depends on the order of the reads.
    pub fn sort(&mut self) {
        self.deletions.sort_unstable_by_key(|deleted| (deleted.start, deleted.end));
        self.tails.sort_unstable();
        self.heads.sort_unstable();
    }

    /// The reads that cross `position` only by chance, just before they are clipped.
    pub fn clipped_beside(&self, position: usize) -> u32 {
        let tails = within(&self.tails, position + 1..position + 1 + SLACK);
        (tails.len() + within(&self.heads, position.saturating_sub(SLACK)..position).len()) as u32
    }

    /// The reads that are clipped within a few bases of `position`, on the side that has fewer.
    pub fn clipped_near(&self, position: usize) -> u32 {
        let near = |ends| within(ends, position.saturating_sub(3)..position + 4).len() as u32;
        near(&self.tails).min(near(&self.heads))
    }

    /// The deletions that hold, each with its reads. `depth` counts the reads that fit nowhere else.
    pub fn called_deletions(&self, depth: &[u32]) -> Vec<(Range<usize>, u32)> {
        let mut called: Vec<(Range<usize>, u32)> = Vec::new();
        for near in self.deletions.chunk_by(|x, y| y.start - x.start <= SLACK) {
            let mut near = near.to_vec();
            near.sort_by_key(|deleted| deleted.end);
            let largest = near.chunk_by(|x, y| y.end - x.end <= SLACK).max_by_key(|group| group.len());
            let Some(group) = largest.filter(|group| group.len() > 1) else { continue };
            let typical =
                group.chunk_by(|x, y| x == y).max_by_key(|equal| equal.len()).unwrap_or(group)[0].clone();
            let support = group.len() as u32;
            let inside = depth[typical.clone()].iter().map(|&reads| u64::from(reads)).sum::<u64>();
            let beside = depth[typical.start.saturating_sub(1)].min(depth[typical.end.min(depth.len() - 1)]);
            // A read that ends in a moved piece of the genome is split too, and so is a chimera.
            let holds = u64::from(support) * typical.len() as u64 > 2 * inside && 4 * support >= beside;
            if holds && called.last().is_none_or(|(last, _)| last.end < typical.start) {
                called.push((typical, support));
            }
        }
        called
    }

    /// Each insertion that clipped ends spell: its position, its letters, and the reads on its weaker side.
    pub fn spelled_insertions(&self, reference: &[u8]) -> Vec<(usize, Vec<u8>, usize)> {
        let spell = |tails: &[(usize, Vec<u8>)]| {
            // Where the insertion starts as the reference goes on, the alignments from the two sides overlap.
            let end = tails[0].0;
            let near = within(&self.heads, end.saturating_sub(SLACK)..end + 1);
            let heads = near.chunk_by(|x, y| x.0 == y.0).max_by_key(|heads| heads.len())?;
            let start = heads[0].0;
            let (left, mut right) = ([&reference[start..end], &agreed(tails)].concat(), agreed(heads));
            right.reverse();
            let word = right.get(..WORD)?;
            let mut letters = match memmem::find(&left, word) {
                Some(at) if memmem::rfind(&left, word) == Some(at) => [&left[..at], &right].concat(),
                Some(_) => return None,
                // The ends reach through it, and into the reference beyond.
                None => right[memmem::rfind(&right, left.get(..WORD)?)?..].to_vec(),
            };
            let agrees = letters.iter().chain(&reference[start..]).zip(&left).all(|(x, y)| x == y);
            let mut position = start;
            while position > 0 && letters.last() == Some(&reference[position - 1]) {
                letters.rotate_right(1);
                position -= 1;
            }
            agrees.then_some((position, letters, tails.len().min(heads.len())))
        };
        self.tails.chunk_by(|x, y| x.0 == y.0).filter(|tails| tails.len() > 1).filter_map(spell).collect()
    }
}

fn within(ends: &[(usize, Vec<u8>)], positions: Range<usize>) -> &[(usize, Vec<u8>)] {
    let place = |position: usize| ends.partition_point(|end| end.0 < position);
    &ends[place(positions.start)..place(positions.end)]
}

/// The letters on which most of `ends`, and at least two, agree.
fn agreed(ends: &[(usize, Vec<u8>)]) -> Vec<u8> {
    // Each end with the column of its last dissent. Two close together mean a gap, after which it is out of step.
    let mut voters: Vec<(&[u8], Option<usize>)> =
        ends.iter().map(|(_, letters)| (&letters[..], None)).collect();
    let letter = |column: usize| {
        voters.retain(|(letters, _)| column < letters.len());
        let votes =
            b"ACGT".map(|base| (voters.iter().filter(|(letters, _)| letters[column] == base).count(), base));
        let (_, base) = votes.into_iter().find(|&(votes, _)| votes > 1 && 2 * votes > voters.len())?;
        voters.retain_mut(|(letters, dissent)| {
            letters[column] == base || dissent.replace(column).is_none_or(|last| column > last + 4)
        });
        Some(base)
    };
    (0..).map_while(letter).collect()
}
