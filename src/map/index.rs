//! The seeds of some sequences, and chains of those that a query shares with them.

use std::ops::Range;

use super::seeds::{Seed, Seeding};
use crate::alphabet::{complement, mismatches, reverse_complement};
use crate::error::ensure;
use crate::{Job, Result, memory};

/// A word with more places than this is a repeat that tells little. It is used only if there is nothing else.
const MOST_PLACES: usize = 500;

/// The diagonals of a tandem repeat that are tried on their own.
const MOST_SHIFTS: usize = 3;

/// The hash's high bits, the target, and [`Seed::place`]. The low bits chose the bucket, as the high ones of
/// minimizers crowd near zero.
type Entry = [u32; 3];

/// Seeds that lie along one alignment.
pub struct Chain {
    /// The indexed sequence.
    pub target: usize,
    /// Whether it is the query's reverse complement that matches.
    pub is_reversed: bool,
    /// The start of each seed in the query, on that strand, and in the target. Both ascend.
    pub anchors: Vec<(usize, usize)>,
    /// The bases of the query that the seeds cover.
    pub covered: usize,
}

/// The seeds of some sequences, by hash.
pub struct Index {
    seeding: Seeding,
    mask: usize,
    starts: Vec<u32>,
    entries: Vec<Entry>,
    /// By sequence: the starts of the seeds that occur elsewhere too, ascending.
    repeated: Vec<Vec<u32>>,
}

impl Index {
    /// Indexes `sequences`.
    pub fn new(sequences: &[Vec<u8>], seeding: Seeding, job: Job) -> Result<Index> {
        const PIECE: usize = 1 << 20;
        let total: usize = sequences.iter().map(Vec::len).sum();
        ensure!(total < 1 << 31, "an index holds at most {} bases", (1u32 << 31) - 1);
        let expected = 2 * total / (seeding.window + 1);
        memory::require(expected as u128 * 48, &format!("an index of {total} bases"))?;
        let pieces = sequences.iter().enumerate().flat_map(|(target, sequence)| {
            (0..sequence.len()).step_by(PIECE).map(move |start| (target, start))
        });
        let (pieces, mask) = (pieces.collect::<Vec<_>>(), (1 << expected.max(2).ilog2()) - 1);
        let entries_of = |(): &mut (), piece: usize| {
            let (target, first) = pieces[piece];
            let sequence = &sequences[target][first..];
            let seeds = seeding.seeds(&sequence[..sequence.len().min(PIECE + seeding.k - 1)]);
            let entry = |Seed { hash, place }| {
                (
                    (hash as usize & mask) as u32,
                    [(hash >> 32) as u32, target as u32, 2 * first as u32 + place],
                )
            };
            Ok(seeds.into_iter().map(entry).collect::<Vec<_>>())
        };
        let seeds = job.sized(10 * total).map(pieces.len(), || (), entries_of)?;
        let mut starts: Vec<u32> = memory::zeroed(mask + 3, "an index")?;
        seeds.iter().flatten().for_each(|&(bucket, _)| starts[bucket as usize + 2] += 1);
        (1..starts.len()).for_each(|bucket| starts[bucket] += starts[bucket - 1]);
        let mut entries: Vec<Entry> = memory::zeroed(starts[starts.len() - 1] as usize, "an index")?;
        for piece in seeds {
            for (number, &(bucket, entry)) in piece.iter().enumerate() {
                if let Some(&[(soon, _), .., (later, _)]) = piece.get(number + 8..number + 24) {
                    memory::prefetch(&starts, later as usize + 1);
                    memory::prefetch(&entries, starts[soon as usize + 1] as usize);
                }
                entries[starts[bucket as usize + 1] as usize] = entry;
                starts[bucket as usize + 1] += 1;
            }
            job.check()?;
        }
        Ok(Index { seeding, mask, starts, entries, repeated: Vec::new() })
    }

    /// Lets [`Self::only_chain`] answer.
    pub fn find_repeats(&mut self, sequences: usize) {
        self.repeated = vec![Vec::new(); sequences];
        for bounds in self.starts.windows(2).filter(|bounds| bounds[1] > bounds[0] + 1) {
            let bucket = &self.entries[bounds[0] as usize..bounds[1] as usize];
            for &[check, target, place] in bucket {
                if bucket.len() > 64 || bucket.iter().filter(|other| other[0] == check).count() > 1 {
                    self.repeated[target as usize].push(place / 2);
                }
            }
        }
        self.repeated.iter_mut().for_each(|starts| starts.sort_unstable());
    }

    /// The chain of a `query` that its first seeds show to lie, without a gap, on a stretch that is no repeat.
    ///
    /// No other chain could then cover half as much, so the other seeds need not be looked up.
    pub fn only_chain(&self, query: &[u8], sequences: &[Vec<u8>]) -> Option<Chain> {
        let (Seeding { k, window }, length) = (self.seeding, query.len());
        let first = query
            .get(..2 * k + window)
            .filter(|_| !self.repeated.is_empty() && length >= 5 * k && length <= 400)?;
        let (seed, &[_, target, place]) = self.seeding.seeds(first).into_iter().find_map(|seed| {
            Some((
                seed,
                self.entries[self.bucket(&seed)].iter().find(|entry| entry[0] == (seed.hash >> 32) as u32)?,
            ))
        })?;
        let (target, is_reversed, start) =
            (target as usize, (place ^ seed.place) & 1 == 1, seed.place as usize / 2);
        let offset =
            (place as usize / 2).checked_sub(if is_reversed { length - start - k } else { start })?;
        let stretch = sequences[target].get(offset..offset + length)?;
        let letters = if is_reversed { &reverse_complement(query) } else { query };
        let (mut anchors, mut covered, mut done, mut errors) = (Vec::with_capacity(8), 0, 0, 0);
        for stop in mismatches(letters, stretch).take(length / 32 + 1).chain([length]) {
            if stop - done > k {
                anchors.extend([done, stop - k].map(|start| (start, offset + start)));
                covered += stop - done;
            }
            (done, errors) = (stop + 1, errors + usize::from(stop < length));
        }
        let repeats =
            |before: usize| self.repeated[target].partition_point(|&start| (start as usize) < before);
        let elsewhere = k * (repeats(offset + length) - repeats(offset));
        (errors <= length / 32 && 2 * elsewhere < covered).then_some(Chain {
            target,
            is_reversed,
            anchors,
            covered,
        })
    }

    fn bucket(&self, seed: &Seed) -> Range<usize> {
        let number = seed.hash as usize & self.mask;
        self.starts[number] as usize..self.starts[number + 1] as usize
    }

    /// The chains of `query` with the targets that are `wanted`.
    pub fn chains(&self, query: &[u8], wanted: impl Fn(usize) -> bool) -> Vec<Chain> {
        let (k, seeds) = (self.seeding.k, self.seeding.seeds(query));
        // All buckets are looked up, then touched, before any is searched, so that their cache misses overlap.
        let buckets: Vec<_> = seeds.iter().map(|seed| self.bucket(seed)).collect();
        let firsts = buckets.iter().filter_map(|bucket| self.entries.get(bucket.start));
        std::hint::black_box(firsts.fold(0, |touched, entry| touched ^ entry[0]));
        let are_all_repeats = buckets.iter().all(|bucket| bucket.is_empty() || bucket.len() > MOST_PLACES);
        let usable =
            seeds.iter().zip(buckets).filter(|(_, bucket)| are_all_repeats || bucket.len() <= MOST_PLACES);
        // The target and strand, the diagonal, and the start in the query.
        let mut hits = Vec::<(u32, i64, u32)>::with_capacity(seeds.len());
        for (seed, bucket) in usable.take(if are_all_repeats { 32 } else { usize::MAX }) {
            let start = seed.place as usize / 2;
            // A word that is its own reverse complement matches on both strands.
            let is_palindrome = k.is_multiple_of(2)
                && (0..k / 2).all(|at| complement(query[start + at]) == query[start + k - 1 - at]);
            for &[check, target, place] in self.entries[bucket].iter().take(MOST_PLACES) {
                let mut add = |strand: u32| {
                    let start = if strand == 1 { query.len() - start - k } else { start };
                    hits.push((2 * target + strand, i64::from(place / 2) - start as i64, start as u32));
                };
                if check == (seed.hash >> 32) as u32 && wanted(target as usize) {
                    add((place ^ seed.place) & 1);
                    if is_palindrome {
                        add(!(place ^ seed.place) & 1);
                    }
                }
            }
        }
        hits.sort_unstable();
        let drift = (query.len() as i64 / 4).clamp(1, 40) + query.len().min(10_000) as i64 / 50;
        let mut chains = Vec::new();
        for group in hits.chunk_by(|x, y| x.0 == y.0 && y.1 - x.1 <= drift) {
            let chain = self.best_chain(group);
            // Many seeds left over mean a tandem repeat, where the query may fit as well a period away.
            let is_periodic = 3 * chain.anchors.len() < 2 * group.len();
            chains.push(chain);
            if is_periodic {
                let mut diagonals: Vec<_> = group.chunk_by(|x, y| x.1 == y.1).collect();
                diagonals.sort_by_key(|diagonal| std::cmp::Reverse(diagonal.len()));
                chains.extend(
                    diagonals.into_iter().take(MOST_SHIFTS).map(|diagonal| self.best_chain(diagonal)),
                );
            }
        }
        chains
    }

    /// The seeds of `group` that cover the most while drifting the least.
    fn best_chain(&self, group: &[(u32, i64, u32)]) -> Chain {
        const LOOK_BACK: usize = 24;
        let k = self.seeding.k;
        let mut anchors: Vec<_> = group
            .iter()
            .map(|&(_, diagonal, start)| (start as usize, (i64::from(start) + diagonal) as usize))
            .collect();
        if group[0].1 != group[group.len() - 1].1 {
            anchors.sort_unstable();
            let mut best = vec![(2 * k as i64, usize::MAX); anchors.len()];
            for (to, &(i, j)) in anchors.iter().enumerate() {
                for from in (to.saturating_sub(LOOK_BACK)..to)
                    .rev()
                    .filter(|&from| anchors[from].0 < i && anchors[from].1 < j)
                {
                    let (down, across) = (i - anchors[from].0, j - anchors[from].1);
                    let score = best[from].0 + 2 * k.min(down).min(across) as i64
                        - down.abs_diff(across).div_ceil(2) as i64;
                    if score > best[to].0 {
                        best[to] = (score, from);
                    }
                }
            }
            let last = (0..anchors.len()).max_by_key(|&at| best[at].0);
            anchors = std::iter::successors(last, |&at| Some(best[at].1).filter(|&from| from != usize::MAX))
                .map(|at| anchors[at])
                .collect();
            anchors.reverse();
        }
        let covered = k + anchors.windows(2).map(|pair| k.min(pair[1].0 - pair[0].0)).sum::<usize>();
        Chain { target: group[0].0 as usize / 2, is_reversed: group[0].0 % 2 == 1, anchors, covered }
    }
}
