//! Minimizers (Roberts and others 2004) of some sequences, and chains of those that a query shares with them.

use crate::alphabet::complement;
use crate::error::ensure;
use crate::kmers::kmers;
use crate::random::mix;
use crate::{Job, Result, memory};

/// A word with more places than this is a repeat that tells little. It is used only if there is nothing else.
const MOST_PLACES: usize = 500;

/// The diagonals of a tandem repeat that are tried on their own.
const MOST_SHIFTS: usize = 3;

/// Of every `window` consecutive words of `k` bases, the one with the least hash is a seed.
#[derive(Clone, Copy, Debug)]
pub struct Seeding {
    /// The bases in a word.
    pub k: usize,
    /// The words in a window.
    pub window: usize,
}

impl Seeding {
    /// Words that seldom match a reference of `length` by chance.
    pub fn for_reference(length: usize) -> Seeding {
        let k = (length.max(1).ilog2() as usize / 2 + 4).clamp(5, 19);
        Seeding { k, window: if length < 10_000 { 1 } else { (k - 7).min(8) } }
    }

    /// Tells `found` each seed's hash, start, and whether its lesser strand is the reverse one.
    fn seeds(self, sequence: &[u8], mut found: impl FnMut(u64, usize, bool)) {
        let (mut recent, mut least, mut count) = ([(u64::MAX, 0, false); 8], (u64::MAX, 0, false), 0);
        let mut reported = usize::MAX;
        for word in kmers(sequence, self.k) {
            let seed = (mix(word.forward.min(word.reverse) + 1), word.start, word.reverse < word.forward);
            recent[count % 8] = seed;
            count += 1;
            if seed.0 <= least.0 {
                least = seed;
            } else if least.1 + self.window <= word.start {
                let window = (count.saturating_sub(self.window)..count).map(|at| recent[at % 8]);
                least = window.fold(seed, |least, other| if other.0 < least.0 { other } else { least });
            }
            if count >= self.window && std::mem::replace(&mut reported, least.1) != least.1 {
                found(least.0, least.1, least.2);
            }
        }
        if (1..self.window).contains(&count) {
            found(least.0, least.1, least.2);
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Entry {
    /// The hash's low bits; its high bits chose the bucket.
    check: u32,
    target: u32,
    /// Twice the start, plus one if reversed.
    place: u32,
}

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
    shift: u32,
    starts: Vec<u32>,
    entries: Vec<Entry>,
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
        let (pieces, shift) = (pieces.collect::<Vec<_>>(), 64 - expected.max(2).ilog2());
        let seeds = job.sized(10 * total).map(
            pieces.len(),
            || (),
            |(), piece| {
                let ((target, first), mut seeds) = (pieces[piece], Vec::new());
                let sequence = &sequences[target][first..];
                seeding.seeds(
                    &sequence[..sequence.len().min(PIECE + seeding.k - 1)],
                    |hash, start, is_reversed| {
                        let place = 2 * (first + start) as u32 + u32::from(is_reversed);
                        seeds.push((
                            (hash >> shift) as u32,
                            Entry { check: hash as u32, target: target as u32, place },
                        ));
                    },
                );
                Ok(seeds)
            },
        )?;
        let mut starts: Vec<u32> = memory::zeroed((1 << (64 - shift)) + 2, "an index")?;
        seeds.iter().flatten().for_each(|&(bucket, _)| starts[bucket as usize + 2] += 1);
        (1..starts.len()).for_each(|bucket| starts[bucket] += starts[bucket - 1]);
        let mut entries = vec![Entry::default(); starts[starts.len() - 1] as usize];
        for piece in seeds {
            for (bucket, entry) in piece {
                entries[starts[bucket as usize + 1] as usize] = entry;
                starts[bucket as usize + 1] += 1;
            }
            job.check()?;
        }
        Ok(Index { seeding, shift, starts, entries })
    }

    /// The chains of `query` with the targets that are `wanted`.
    pub fn chains(&self, query: &[u8], wanted: impl Fn(usize) -> bool) -> Vec<Chain> {
        let (k, mut seeds) = (self.seeding.k, Vec::with_capacity(query.len() / 2));
        self.seeding.seeds(query, |hash, start, is_reversed| seeds.push((hash, start, is_reversed)));
        // All buckets are looked up, then touched, before any is searched, so that their cache misses overlap.
        let bucket = |hash: u64| {
            self.starts[(hash >> self.shift) as usize] as usize
                ..self.starts[(hash >> self.shift) as usize + 1] as usize
        };
        let buckets: Vec<_> = seeds.iter().map(|seed| bucket(seed.0)).collect();
        let firsts = buckets.iter().filter_map(|bucket| self.entries.get(bucket.start));
        std::hint::black_box(firsts.fold(0, |touched, entry| touched ^ entry.check));
        let are_all_repeats = buckets.iter().all(|bucket| bucket.is_empty() || bucket.len() > MOST_PLACES);
        let usable =
            seeds.iter().zip(buckets).filter(|(_, bucket)| are_all_repeats || bucket.len() <= MOST_PLACES);
        // The target and strand, the diagonal, and the start in the query.
        let mut hits = Vec::<(u32, i64, u32)>::with_capacity(seeds.len());
        for (&(hash, start, is_reversed), bucket) in
            usable.take(if are_all_repeats { 32 } else { usize::MAX })
        {
            for entry in self.entries[bucket]
                .iter()
                .take(MOST_PLACES)
                .filter(|entry| entry.check == hash as u32 && wanted(entry.target as usize))
            {
                let is_opposite = (entry.place % 2 == 1) != is_reversed;
                // A word that is its own reverse complement matches on both strands.
                let is_palindrome = k.is_multiple_of(2)
                    && (0..k / 2).all(|at| complement(query[start + at]) == query[start + k - 1 - at]);
                for is_opposite in
                    [is_opposite, !is_opposite].into_iter().take(1 + usize::from(is_palindrome))
                {
                    let start = if is_opposite { query.len() - start - k } else { start };
                    hits.push((
                        2 * entry.target + u32::from(is_opposite),
                        i64::from(entry.place / 2) - start as i64,
                        start as u32,
                    ));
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
