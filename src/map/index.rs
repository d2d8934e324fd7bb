//! The seeds of some sequences, and those that a query shares with them.

use std::ops::Range;

use super::chaining::{self, Chain, Hit};
use super::seeds::{Seed, Seeding};
use crate::alphabet::{complement, mismatches, reverse_complement};
use crate::error::ensure;
use crate::{Job, Result, memory};

/// A word with more places than this is a repeat that tells little. It is used only if there is nothing else.
const MOST_PLACES: usize = 500;

/// The hash's high bits, the target, and [`Seed::place`]. The low bits chose the bucket, as the high ones of
/// minimizers crowd near zero.
type Entry = [u32; 3];

/// The seeds of some queries, each with the entries of its bucket.
struct Found<'a> {
    seeds: Vec<(Seed, &'a [Entry])>,
    bounds: Vec<usize>,
}

impl Found<'_> {
    fn of(&self, query: usize) -> &[(Seed, &[Entry])] {
        &self.seeds[self.bounds[query]..self.bounds[query + 1]]
    }
}

/// Where a query would start, if it had no gap.
struct Guess {
    target: usize,
    is_reversed: bool,
    offset: usize,
}

/// The seeds of some sequences, by hash.
pub struct Index {
    seeding: Seeding,
    mask: usize,
    starts: Vec<u32>,
    entries: Vec<Entry>,
    /// By sequence: a bit at the start of each seed that occurs elsewhere too.
    repeated: Vec<Vec<u64>>,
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

    /// Lets [`Self::chains_of_each`] take its short cut.
    pub fn find_repeats(&mut self, sequences: &[Vec<u8>]) {
        self.repeated = sequences.iter().map(|sequence| vec![0; sequence.len() / 64 + 1]).collect();
        for bounds in self.starts.windows(2).filter(|bounds| bounds[1] > bounds[0] + 1) {
            let bucket = &self.entries[bounds[0] as usize..bounds[1] as usize];
            for &[check, target, place] in bucket {
                if bucket.len() > 64 || bucket.iter().filter(|other| other[0] == check).count() > 1 {
                    self.repeated[target as usize][place as usize / 128] |= 1 << (place / 2 % 64);
                }
            }
        }
    }

    /// The chains of each query. Each step is taken for all of them at once, so that their cache misses overlap.
    pub fn chains_of_each(&self, queries: &[&[u8]], sequences: &[Vec<u8>]) -> Vec<Vec<Chain>> {
        let Seeding { k, window } = self.seeding;
        let is_short = |query: &[u8]| !self.repeated.is_empty() && (5 * k..=400).contains(&query.len());
        let starts = queries.iter().map(|query| query.get(..2 * k + window).filter(|_| is_short(query)));
        let first = self.look_up(starts.map(Option::unwrap_or_default));
        let guess = |(number, query): (usize, &&[u8])| self.guess(query.len(), first.of(number), sequences);
        let guesses: Vec<_> = queries.iter().enumerate().map(guess).collect();
        let only = |(query, guess): (&&[u8], Option<Guess>)| self.only_chain(query, guess?, sequences);
        let only: Vec<_> = queries.iter().zip(guesses).map(only).collect();
        let all = self.look_up(
            queries.iter().zip(&only).map(|(query, only)| if only.is_none() { query } else { &[][..] }),
        );
        let chains = |(number, only): (usize, Option<Chain>)| {
            only.map_or_else(|| self.chained(queries[number], all.of(number), |_| true), |chain| vec![chain])
        };
        only.into_iter().enumerate().map(chains).collect()
    }

    /// The chains of `query` with the targets that are `wanted`.
    pub fn chains(&self, query: &[u8], wanted: impl Fn(usize) -> bool) -> Vec<Chain> {
        self.chained(query, self.look_up([query].into_iter()).of(0), wanted)
    }

    fn look_up<'a>(&self, queries: impl Iterator<Item = &'a [u8]>) -> Found<'_> {
        let (mut seeds, mut bounds) = (Vec::new(), vec![0]);
        for query in queries {
            let known = seeds.len();
            self.seeding.add_seeds(query, &mut seeds);
            seeds[known..]
                .iter()
                .for_each(|seed| memory::prefetch(&self.starts, seed.hash as usize & self.mask));
            bounds.push(seeds.len());
        }
        let with_bucket = |seed: Seed| {
            let number = seed.hash as usize & self.mask;
            let bucket = &self.entries[self.starts[number] as usize..self.starts[number + 1] as usize];
            memory::prefetch(bucket, 0);
            memory::prefetch(bucket, bucket.len());
            (seed, bucket)
        };
        Found { seeds: seeds.into_iter().map(with_bucket).collect(), bounds }
    }

    /// Where the first of its `seeds` that has a place puts a query of `length`.
    fn guess(&self, length: usize, seeds: &[(Seed, &[Entry])], sequences: &[Vec<u8>]) -> Option<Guess> {
        let (seed, &[_, target, place]) = seeds.iter().find_map(|(seed, bucket)| {
            Some((seed, bucket.iter().find(|entry| entry[0] == (seed.hash >> 32) as u32)?))
        })?;
        let (target, is_reversed, start) =
            (target as usize, (place ^ seed.place) & 1 == 1, seed.place as usize / 2);
        let before = if is_reversed { length - start - self.seeding.k } else { start };
        let offset = (place as usize / 2).checked_sub(before)?;
        (offset..offset + length + 63).step_by(64).for_each(|at| memory::prefetch(&sequences[target], at));
        memory::prefetch(&self.repeated[target], offset / 64);
        Some(Guess { target, is_reversed, offset })
    }

    /// The chain of a `query` that lies at `guess` without a gap, on a stretch that is no repeat.
    ///
    /// No other chain could then cover half as much, so the other seeds need not be looked up.
    fn only_chain(&self, query: &[u8], guess: Guess, sequences: &[Vec<u8>]) -> Option<Chain> {
        let (Guess { target, is_reversed, offset }, k, length) = (guess, self.seeding.k, query.len());
        let stretch = sequences[target].get(offset..offset + length)?;
        let letters = if is_reversed { &reverse_complement(query) } else { query };
        if mismatches(letters, stretch).nth(length / 32).is_some() {
            return None;
        }
        let (mut anchors, mut covered, mut done) = (Vec::with_capacity(8), 0, 0);
        for stop in mismatches(letters, stretch).chain([length]) {
            if stop - done > k {
                anchors.extend([done, stop - k].map(|start| (start, offset + start)));
                covered += stop - done;
            }
            done = stop + 1;
        }
        let elsewhere = k * ones(&self.repeated[target], offset..offset + length);
        (2 * elsewhere < covered).then_some(Chain { target, is_reversed, anchors, covered })
    }

    fn chained(
        &self,
        query: &[u8],
        seeds: &[(Seed, &[Entry])],
        wanted: impl Fn(usize) -> bool,
    ) -> Vec<Chain> {
        let k = self.seeding.k;
        let are_all_repeats = seeds.iter().all(|(_, bucket)| bucket.is_empty() || bucket.len() > MOST_PLACES);
        let usable = seeds.iter().filter(|(_, bucket)| are_all_repeats || bucket.len() <= MOST_PLACES);
        let mut hits = Vec::with_capacity(seeds.len());
        for (seed, bucket) in usable.take(if are_all_repeats { 32 } else { usize::MAX }) {
            let start = seed.place as usize / 2;
            // A word that is its own reverse complement matches on both strands.
            let is_palindrome = k.is_multiple_of(2)
                && (0..k / 2).all(|at| complement(query[start + at]) == query[start + k - 1 - at]);
            for entries in bucket[..bucket.len().min(MOST_PLACES)].chunks(4) {
                let mut equal = same_word(seed, entries);
                while equal != 0 {
                    let [_, target, place] = entries[equal.trailing_zeros() as usize];
                    let mut add = |strand: u32| {
                        let start = if strand == 1 { query.len() - start - k } else { start };
                        hits.push(Hit::new(2 * target + strand, start as u32, place / 2));
                    };
                    if wanted(target as usize) {
                        add((place ^ seed.place) & 1);
                        if is_palindrome {
                            add(!(place ^ seed.place) & 1);
                        }
                    }
                    equal &= equal - 1;
                }
            }
        }
        chaining::chains(hits, query.len(), k)
    }
}

/// A bit for each of one to four `entries` that is the word of `seed`. No branch could be predicted.
#[inline(always)]
fn same_word(seed: &Seed, entries: &[Entry]) -> u32 {
    let is_same =
        |at: usize| u32::from(entries[at.min(entries.len() - 1)][0] == (seed.hash >> 32) as u32) << at;
    (is_same(0) | is_same(1) | is_same(2) | is_same(3)) & ((1 << entries.len()) - 1)
}

/// How many of the `bits` in `range` are set.
fn ones(bits: &[u64], range: Range<usize>) -> usize {
    let below = |at: usize| (bits[at / 64] & ((1 << (at % 64)) - 1)).count_ones();
    let whole: u32 = bits[range.start / 64..range.end / 64].iter().map(|word| word.count_ones()).sum();
    (whole + below(range.end) - below(range.start)) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ones_are_counted_in_any_range() {
        let bits = [1, 2, 3].map(crate::random::mix);
        for (start, end) in (0..192).flat_map(|end| (0..=end).map(move |start| (start, end))) {
            assert_eq!(
                ones(&bits, start..end),
                (start..end).filter(|at| bits[at / 64] >> (at % 64) & 1 == 1).count()
            );
        }
    }
}
