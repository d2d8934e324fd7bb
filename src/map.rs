//! Places reads on a reference: exact seeds, chained, then verified by alignment.
//!
//! [`index`] holds the reference's [`seeds`], [`chaining`] strings a read's hits together, [`placement`] aligns the
//! read along a chain, and [`pileup`] lets the placed reads vote. Assembly uses them too.

pub mod chaining;
pub mod index;
mod long_indels;
pub mod pileup;
pub mod placement;
pub mod sam;
pub mod seeds;
mod splits;

use chaining::Chain;
use index::Index;
use placement::{Aligner, Placement};
use seeds::Seeding;

use crate::alphabet::reverse_complement;
use crate::random::mix;
use crate::{Job, Result};

/// The most chains of one read that are aligned.
const MOST_CANDIDATES: usize = 6;

/// A mate is looked for within this distance.
const MATE_REACH: usize = 2000;

/// Reference sequences, indexed once for any number of reads.
pub struct Mapper {
    /// The sequences, as [`crate::alphabet::normalised`] gives them.
    pub references: Vec<Vec<u8>>,
    splits_reads: bool,
    index: Index,
    aligner: Aligner,
}

impl Mapper {
    /// Indexes `references`, which must be normalised.
    pub fn new(references: Vec<Vec<u8>>, seeding: Seeding, job: Job) -> Result<Mapper> {
        Ok(Mapper {
            index: Index::new(&references, seeding, job)?,
            references,
            splits_reads: false,
            aligner: Aligner::new()?,
        })
    }

    /// This mapper for the reads of a sample, which are many and may cross a long insertion or deletion.
    pub fn for_resequencing(mut self) -> Mapper {
        self.index.find_repeats(&self.references);
        Mapper { splits_reads: true, ..self }
    }

    /// The best place for a normalised `read`, among the chains that `is_allowed`.
    pub fn place(
        &self,
        read: &[u8],
        is_allowed: impl Fn(&Chain) -> bool,
        job: Job,
    ) -> Result<Option<Placement>> {
        let mut chains = self.index.chains_of_each(&[read], &self.references).swap_remove(0);
        chains.retain(is_allowed);
        self.best_place(read, chains, job)
    }

    /// The best place for each of some normalised `reads`. If they are `paired`, each two are mates.
    pub fn place_each(&self, reads: &[&[u8]], paired: bool, job: Job) -> Result<Vec<Option<Placement>>> {
        let chains = reads.iter().zip(self.index.chains_of_each(reads, &self.references));
        let mut found =
            chains.map(|(read, chains)| self.best_place(read, chains, job)).collect::<Result<Vec<_>>>()?;
        for (mates, found) in reads.as_chunks().0.iter().zip(found.as_chunks_mut().0).filter(|_| paired) {
            self.settle_mates(*mates, found, job)?;
        }
        Ok(found)
    }

    fn best_place(&self, read: &[u8], mut chains: Vec<Chain>, job: Job) -> Result<Option<Placement>> {
        chains.sort_by_key(|chain| std::cmp::Reverse(chain.covered));
        let enough = chains.first().map_or(0, |best| best.covered / 2);
        let other_strand = std::cell::LazyCell::new(|| reverse_complement(read));
        let on_strand = |is_reversed: bool| if is_reversed { &other_strand[..] } else { read };
        let align = |chain: &Chain| {
            self.aligner.align(
                on_strand(chain.is_reversed),
                &self.references[chain.target],
                chain,
                job.part(1),
            )
        };
        let mut found = Vec::<Placement>::new();
        for chain in chains.iter().take(MOST_CANDIDATES).filter(|chain| chain.covered >= enough) {
            let Some(mut placement) = align(chain)? else { continue };
            let (letters, reference) = (on_strand(chain.is_reversed), &self.references[chain.target]);
            while self.splits_reads
                && let Some(longer) = splits::extended(&placement, &chains, letters, reference, align)?
            {
                placement = longer;
            }
            found.push(placement);
        }
        found.sort_by_key(|placement| -placement.score);
        // Two chains of one stretch give one place.
        for index in (1..found.len()).rev() {
            if found[..index].iter().any(|better| better.is_same_place(&found[index])) {
                found.remove(index);
            }
        }
        let Some(best) = found.first().map(|placement| placement.score) else { return Ok(None) };
        let lead = found.get(1).map_or(best, |second| best - second.score);
        // The read's own letters choose among equal places, which spreads reads over the copies of a repeat.
        let ties = found.iter().filter(|placement| placement.score == best).count();
        let chosen = if ties > 1 {
            read.iter().fold(0, |hash, &letter| mix(hash + u64::from(letter)) >> 1) as usize % ties
        } else {
            0
        };
        Ok(Some(Placement { quality: (2 * lead).min(60) as u8, ..found.swap_remove(chosen) }))
    }

    /// A mate that fits several places equally well goes to the one beside the other.
    fn settle_mates(&self, reads: [&[u8]; 2], found: &mut [Option<Placement>; 2], job: Job) -> Result<()> {
        let vague = usize::from(found[1].as_ref().is_some_and(|second| second.quality == 0));
        if let (Some(own), Some(mate)) = (&found[vague], &found[1 - vague])
            && own.quality == 0
        {
            let is_beside = |chain: &Chain| {
                (chain.target, chain.is_reversed) == (mate.target, !mate.is_reversed)
                    && chain.anchors[0].1.abs_diff(mate.path.b.start) < MATE_REACH
            };
            if let Some(beside) =
                self.place(reads[vague], is_beside, job)?.filter(|beside| beside.score >= own.score)
            {
                found[vague] = Some(Placement { quality: beside.quality.min(mate.quality), ..beside });
            }
        }
        Ok(())
    }
}
