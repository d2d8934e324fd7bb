//! A genome as its differences from a reference.

use crate::likelihood::StateSets;
use crate::{Job, Result};

/// The bases that a letter allows, as bits.
pub type Bases = u8;

pub const ANY_BASE: Bases = 15;

/// Rows are compared in stretches of this many letters, most of which are equal.
const STRETCH: usize = 32;

/// One base for each site.
pub struct Reference {
    pub bases: Vec<u8>,
    letters: Vec<u8>,
}

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Genome {
    /// In order, the sites whose letter is neither the reference's nor unknown.
    pub calls: Vec<(u32, Bases)>,
    /// In order, the start and end of each run of unknown letters.
    pub unknown: Vec<(u32, u32)>,
}

/// A substitution.
#[derive(Clone, Copy)]
pub struct Change {
    pub site: u32,
    pub from: u8,
    pub to: u8,
}

fn is_alike(x: &[u8], y: &[u8]) -> bool {
    x.iter().zip(y).fold(0, |bits, (x, y)| bits | (x ^ y)) & !(b'a' ^ b'A') == 0
}

impl Reference {
    /// The commonest base at each site, and the share of all bases that differ from it.
    pub fn consensus(rows: &[&[u8]], sets: &StateSets, job: Job) -> Result<(Reference, f64)> {
        const STRIPE: usize = 128 * STRETCH;
        let count_stripe = |(): &mut (), stripe: usize| {
            let stretches =
                |row: usize| rows[row][stripe * STRIPE..].chunks(STRETCH).take(STRIPE / STRETCH).enumerate();
            let (mut counts, mut repeats) = (vec![[0usize; 16]; STRIPE], [0; STRIPE / STRETCH]);
            let mut count = |place: usize, letters: &[u8], times: usize| {
                counts[place * STRETCH..]
                    .iter_mut()
                    .zip(letters)
                    .for_each(|(counts, &letter)| counts[sets[usize::from(letter & 127)] as usize] += times);
            };
            for row in 0..rows.len() {
                for ((place, own), (_, first)) in stretches(row).zip(stretches(0)) {
                    if is_alike(own, first) { repeats[place] += 1 } else { count(place, own, 1) }
                }
            }
            stretches(0).for_each(|(place, first)| count(place, first, repeats[place]));
            Ok(counts.into_iter().map(|counts| [1, 2, 4, 8].map(|bases| counts[bases])).collect::<Vec<_>>())
        };
        let counts = job.map(rows[0].len().div_ceil(STRIPE), || (), count_stripe)?.concat();
        let commonest =
            |counts: &[usize; 4]| (0..4u8).max_by_key(|&base| counts[usize::from(base)]).unwrap_or(0);
        let bases: Vec<u8> = counts[..rows[0].len()].iter().map(commonest).collect();
        let same: usize = counts.iter().zip(&bases).map(|(counts, &base)| counts[usize::from(base)]).sum();
        let divergence = 1.0 - same as f64 / counts.as_flattened().iter().sum::<usize>().max(1) as f64;
        Ok((
            Reference { letters: bases.iter().map(|&base| b"ACGT"[usize::from(base)]).collect(), bases },
            divergence,
        ))
    }

    pub fn len(&self) -> usize {
        self.bases.len()
    }

    pub fn at(&self, site: u32) -> Bases {
        1 << self.bases[site as usize]
    }

    pub fn genome(&self, row: &[u8], sets: &StateSets) -> Genome {
        let mut genome = Genome::default();
        let stretches = (0..).step_by(STRETCH).zip(row.chunks(STRETCH).zip(self.letters.chunks(STRETCH)));
        for (start, (own, _)) in stretches.filter(|(_, (own, letters))| !is_alike(own, letters)) {
            for (site, &letter) in (start..).zip(own) {
                match (sets[usize::from(letter & 127)] as Bases, genome.unknown.last_mut()) {
                    (ANY_BASE, Some((_, end))) if *end == site => *end += 1,
                    (ANY_BASE, _) => genome.unknown.push((site, site + 1)),
                    (bases, _) if bases != self.at(site) => genome.calls.push((site, bases)),
                    _ => {}
                }
            }
        }
        genome
    }

    /// What `genome` allows at `site`.
    pub fn bases_of(&self, genome: &Genome, site: u32) -> Bases {
        match genome.calls.binary_search_by_key(&site, |call| call.0) {
            Ok(index) => genome.calls[index].1,
            Err(_) if genome.is_unknown(site) => ANY_BASE,
            Err(_) => self.at(site),
        }
    }

    /// Makes `changes` those that lead from `ancestor`, whose bases are all known, to `genome`. Fails past `most`.
    pub fn changes(
        &self,
        ancestor: &Genome,
        genome: &Genome,
        most: usize,
        changes: &mut Vec<Change>,
    ) -> bool {
        changes.clear();
        let (mut upper, mut lower) = (&ancestor.calls[..], &genome.calls[..]);
        loop {
            let equal = upper.iter().zip(lower).take_while(|(x, y)| x == y).count();
            (upper, lower) = (&upper[equal..], &lower[equal..]);
            let site = [upper, lower]
                .map(|calls| calls.first().map_or(u32::MAX, |call| call.0))
                .into_iter()
                .fold(u32::MAX, u32::min);
            if site == u32::MAX || changes.len() > most {
                return changes.len() <= most;
            }
            let take = |calls: &mut &[(u32, Bases)]| {
                (calls.first()?.0 == site).then(|| calls.split_off_first().map(|call| call.1))?
            };
            let from = take(&mut upper).unwrap_or(self.at(site));
            let to = take(&mut lower)
                .unwrap_or_else(|| if genome.is_unknown(site) { ANY_BASE } else { self.at(site) });
            if from & to == 0 {
                changes.push(Change {
                    site,
                    from: from.trailing_zeros() as u8,
                    to: to.trailing_zeros() as u8,
                });
            }
        }
    }

    /// Gives `ancestor` another base at `site`.
    pub fn set(&self, ancestor: &mut Genome, site: u32, base: u8) {
        ancestor.calls.retain(|call| call.0 != site);
        if 1 << base != self.at(site) {
            ancestor.calls.insert(ancestor.calls.partition_point(|call| call.0 < site), (site, 1 << base));
        }
    }
}

impl Genome {
    pub fn is_unknown(&self, site: u32) -> bool {
        self.unknown.get(self.unknown.partition_point(|run| run.1 <= site)).is_some_and(|run| run.0 <= site)
    }

    pub fn unknown_sites(&self) -> usize {
        self.unknown.iter().map(|(start, end)| (end - start) as usize).sum()
    }
}

/// What two ordered lists of runs have in common.
pub fn overlaps(mut first: &[(u32, u32)], mut second: &[(u32, u32)]) -> Vec<(u32, u32)> {
    let mut common = Vec::new();
    while let (Some(x), Some(y)) = (first.first(), second.first()) {
        common.extend(Some((x.0.max(y.0), x.1.min(y.1))).filter(|run| run.0 < run.1));
        if x.1 < y.1 { first = &first[1..] } else { second = &second[1..] }
    }
    common
}
