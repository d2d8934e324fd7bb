//! Consistency with earlier alignments: two columns gain by the share of their residues that those put together.

use super::profile::Merge;

/// A vote with less than this share of a profile's weight is dropped.
const LEAST_SHARE: f32 = 0.002;

/// For each column: the columns of earlier alignments that its residues were in, ascending, with their weights.
#[derive(Default)]
pub struct Votes {
    ends: Vec<u32>,
    entries: Vec<(u32, f32)>,
}

impl Votes {
    /// Those of one sequence. `earlier` gives its residues' columns in each alignment, numbered across them all.
    pub fn of_sequence(earlier: &[&[u32]], weight: f32) -> Votes {
        let residues = earlier.first().map_or(0, |columns| columns.len());
        Votes {
            ends: (1..=residues).map(|count| (count * earlier.len()) as u32).collect(),
            entries: (0..residues)
                .flat_map(|place| earlier.iter().map(move |columns| (columns[place], weight)))
                .collect(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    #[inline(always)]
    pub fn of(&self, column: usize) -> &[(u32, f32)] {
        &self.entries
            [if column == 0 { 0 } else { self.ends[column - 1] as usize }..self.ends[column] as usize]
    }

    pub fn merged(sides: [&Votes; 2], merge: &Merge, weight: f32) -> Votes {
        let (mut votes, mut next, least) = (Votes::default(), [0, 0], LEAST_SHARE * weight);
        if sides[0].is_empty() {
            return votes;
        }
        votes.entries.reserve(sides[0].entries.len() + sides[1].entries.len());
        for has in merge.iter().flat_map(|&(has, count)| std::iter::repeat_n(has, count as usize)) {
            let [mut a, mut b] = [0, 1].map(|side| if has[side] { sides[side].of(next[side]) } else { &[] });
            while let ([x, ..], [y, ..]) = (a, b) {
                let (in_a, in_b) = (x.0 <= y.0, y.0 <= x.0);
                let sum = if in_a { x.1 } else { 0.0 } + if in_b { y.1 } else { 0.0 };
                if sum >= least {
                    votes.entries.push((x.0.min(y.0), sum));
                }
                (a, b) = (&a[usize::from(in_a)..], &b[usize::from(in_b)..]);
            }
            votes.entries.extend(a.iter().chain(b).filter(|vote| vote.1 >= least));
            votes.ends.push(votes.entries.len() as u32);
            next = [0, 1].map(|side| next[side] + usize::from(has[side]));
        }
        votes
    }
}

/// The votes of some columns, looked up by the earlier column.
#[derive(Default)]
pub struct VoteIndex {
    /// By earlier column: its latest entry, counted from 1.
    latest: Vec<u32>,
    /// A column, a weight, and the entry before for the same earlier column.
    entries: Vec<(u32, f32, u32)>,
}

impl VoteIndex {
    pub fn new(votes: &Votes, columns: &[usize], scale: f32) -> VoteIndex {
        if votes.is_empty() {
            return VoteIndex::default();
        }
        let size = columns
            .iter()
            .filter_map(|&column| votes.of(column).last())
            .map(|vote| vote.0 as usize + 1)
            .max();
        let mut index = VoteIndex { latest: vec![0; size.unwrap_or(0)], entries: Vec::new() };
        for (place, &column) in columns.iter().enumerate() {
            for &(earlier, weight) in votes.of(column) {
                index.entries.push((place as u32, weight * scale, index.latest[earlier as usize]));
                index.latest[earlier as usize] = index.entries.len() as u32;
            }
        }
        index
    }

    /// Adds to each column's score its agreement with `votes`.
    #[inline(always)]
    pub fn add(&self, votes: &[(u32, f32)], scores: &mut [f32]) {
        for &(earlier, own) in votes {
            let mut next = self.latest.get(earlier as usize).copied().unwrap_or(0);
            while next > 0 {
                let (place, weight, before) = self.entries[next as usize - 1];
                scores[place as usize] += own * weight;
                next = before;
            }
        }
    }
}
