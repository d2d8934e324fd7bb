//! The distinct columns of an alignment, each with the number of sites that have it.

use crate::kmers::WordMap;
use crate::random::mix;
use crate::{Job, Result, memory};

/// For each letter, the states that it allows, as bits.
pub type StateSets = [u32; 128];

/// An alignment as site patterns.
pub struct Patterns {
    /// The number of rows.
    pub taxa: usize,
    /// What the letters mean.
    pub sets: StateSets,
    /// By pattern. The last ones are the constant pattern of each state, which no site is counted for.
    pub weights: Vec<u32>,
    /// For each site, its pattern.
    pub of_site: Vec<u32>,
    /// Row by row, the letter in each pattern.
    letters: Vec<u8>,
}

impl Patterns {
    /// Those of `rows`, which are ASCII and of one length, for a model of so many `states`.
    pub fn new(rows: &[&[u8]], sets: &StateSets, states: usize, job: Job) -> Result<Patterns> {
        // Letters that mean the same become one, and columns are told apart by 64-bit hashes.
        let plain: [u8; 128] =
            std::array::from_fn(|letter| sets.iter().position(|&set| set == sets[letter]).unwrap_or(0) as u8);
        let mut hashes = vec![0u64; rows[0].len()];
        let hash_stripe = |(): &mut (), (stripe, hashes): (usize, &mut [u64])| {
            for row in rows {
                for (hash, &letter) in hashes.iter_mut().zip(&row[stripe * 1024..]) {
                    *hash = mix(hash.wrapping_add(u64::from(plain[usize::from(letter & 127)]) + 1));
                }
            }
            Ok(())
        };
        job.sized(rows.len() * hashes.len()).for_each(
            hashes.chunks_mut(1024).enumerate(),
            || (),
            hash_stripe,
        )?;
        let (mut numbers, mut firsts, mut weights) = (WordMap::default(), Vec::new(), Vec::new());
        let number = |(site, &hash): (usize, &u64)| {
            let number = *numbers.entry(hash).or_insert(firsts.len());
            if number == firsts.len() {
                firsts.push(site);
                weights.push(0);
            }
            weights[number] += 1;
            number as u32
        };
        let of_site = hashes.iter().enumerate().map(number).collect();
        weights.resize(firsts.len() + states, 0);
        let constants =
            (0..states).map(|state| sets.iter().position(|&set| set == 1 << state).unwrap_or(0) as u8);
        let mut letters = memory::zeroed(rows.len() * weights.len(), "the site patterns")?;
        for (own, row) in letters.chunks_mut(weights.len()).zip(rows) {
            let found =
                firsts.iter().map(|&site| plain[usize::from(row[site] & 127)]).chain(constants.clone());
            own.iter_mut().zip(found).for_each(|(own, letter)| *own = letter);
        }
        Ok(Patterns { taxa: rows.len(), sets: *sets, weights, of_site, letters })
    }

    /// The same patterns, for these taxa alone.
    pub fn of_taxa(self, taxa: &[usize]) -> Patterns {
        Patterns {
            taxa: taxa.len(),
            letters: taxa.iter().flat_map(|&taxon| self.row(taxon)).copied().collect(),
            ..self
        }
    }

    /// A taxon's letter in each pattern.
    pub fn row(&self, taxon: usize) -> &[u8] {
        &self.letters[taxon * self.weights.len()..][..self.weights.len()]
    }

    /// The states that a taxon allows in each pattern.
    pub fn states(&self, taxon: usize) -> impl Fn(usize) -> u32 {
        let row = self.row(taxon);
        |pattern| self.sets[usize::from(row[pattern] & 127)]
    }

    /// The patterns that some site has.
    pub fn observed(&self) -> impl Iterator<Item = u32> {
        (0..).zip(&self.weights).filter(|(_, weight)| **weight > 0).map(|(pattern, _)| pattern)
    }
}
