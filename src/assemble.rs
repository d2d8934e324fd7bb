//! Assembly by overlap, layout and consensus.
//!
//! `trimming` takes off adapters, `overlaps` aligns the fragments that share seeds, `screening` finds chimeras and bad ends, and `graph` lays
//! the rest out along the paths that have no branch. Every fragment is then placed on those drafts and votes;
//! noisy reads are weighed by `polishing` instead.
//!
//! ```
//! use phylors::assemble::{Settings, assemble};
//!
//! let settings = Settings { min_overlap: Some(3), max_error: None, both_strands: false };
//! let assembly = assemble(&[b"TCCGA", b"CGACT", b"AATC", b"ATCCGA"], settings, Default::default())?;
//! assert_eq!(assembly.contigs[0].sequence, b"AATCCGACT");
//! # Ok::<(), phylors::Error>(())
//! ```

mod extension;
mod graph;
mod overlaps;
mod polishing;
mod screening;
mod trimming;

use graph::Graph;
use overlaps::Overlapper;

use crate::alphabet::{normalised, reverse_complement};
use crate::map::Mapper;
use crate::map::pileup::Pileup;
use crate::map::placement::Placement;
use crate::map::seeds::Seeding;
use crate::{Job, Result};

/// The most times that the fragments vote, each time on the last consensus.
const MOST_ROUNDS: usize = 4;

/// What counts as an overlap. What is left out is chosen from the data.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Its least length.
    pub min_overlap: Option<usize>,
    /// Its most edits for each base.
    pub max_error: Option<f64>,
    /// Whether fragments may come from the other strand.
    pub both_strands: bool,
}

/// A stretch of consensus.
pub struct Contig {
    /// Its bases.
    pub sequence: Vec<u8>,
    /// Whether its end runs on into its start.
    pub is_circular: bool,
    /// The fragments on it, by their starts.
    pub layout: Vec<(usize, Placement)>,
}

/// The result of [`assemble`].
pub struct Assembly {
    /// The longest first.
    pub contigs: Vec<Contig>,
    /// The fragments that join two places which nothing else joins.
    pub chimeras: Vec<usize>,
    /// The start of each adapter that was found.
    pub adapters: Vec<Vec<u8>>,
    /// The least length of an overlap that was used.
    pub min_overlap: usize,
    /// The most edits for each base of an overlap that was used.
    pub max_error: f64,
}

/// Assembles `fragments`.
pub fn assemble(fragments: &[&[u8]], settings: Settings, job: Job) -> Result<Assembly> {
    let reads: Vec<Vec<u8>> = fragments.iter().map(|fragment| normalised(fragment)).collect();
    let [mut trimmed, adapters] = trimming::trimmed(&reads, job)?;
    trimming::drop_repeated(&mut trimmed, settings.both_strands);
    let overlapper = Overlapper::new(&trimmed, settings, job)?;
    let (overlaps, limits) = (overlapper.all(job)?, overlapper.limits);
    let screened = screening::screen(&trimmed, &overlaps, limits);
    let mut graph = Graph::new(&trimmed, &screened, &overlaps, limits, job)?;
    graph.simplify(screened.is_deep, job)?;
    let drafts = graph.drafts();

    let mut home = vec![None; reads.len()];
    drafts
        .iter()
        .enumerate()
        .for_each(|(contig, draft)| draft.reads.iter().for_each(|&read| home[read] = Some(contig)));
    let mut sequences: Vec<Vec<u8>> = drafts.iter().map(|draft| draft.sequence.clone()).collect();
    let seeding = Seeding {
        k: overlapper.seeding.k.min(Seeding::for_reference(sequences.iter().map(Vec::len).sum()).k + 1),
        ..overlapper.seeding
    };
    let (mut placements, is_noisy) = (Vec::new(), limits.is_noisy() && screened.is_deep);
    let rounds = if is_noisy { 1 } else { MOST_ROUNDS };
    for round in 0..=rounds {
        let mapper = Mapper::new(sequences, seeding, job)?;
        job.begin("consensus", reads.len());
        placements = job.map(
            reads.len(),
            || (),
            |(), read| {
                // Where many fragments cover each base, a lone one is free to join a contig that it fits.
                let home = home[read].filter(|&contig| !screened.is_deep || drafts[contig].reads.len() > 2);
                let is_open = |contig: usize| {
                    home.map_or(
                        !screened.is_deep || drafts[contig].reads.len() > 2 || drafts[contig].depth > 2,
                        |home| home == contig,
                    )
                };
                job.advance(1)?;
                if screened.is_chimera[read] {
                    return Ok(None);
                }
                mapper.place(
                    &reads[read],
                    |chain| is_open(chain.target) && (settings.both_strands || !chain.is_reversed),
                    job,
                )
            },
        )?;
        sequences = mapper.references;
        if round == rounds || !improve(&mut sequences, &reads, &placements, is_noisy, job)? {
            break;
        }
    }
    let contig = |(sequence, draft): (Vec<u8>, &graph::Draft)| Contig {
        sequence,
        is_circular: draft.is_circular,
        layout: Vec::new(),
    };
    let mut contigs: Vec<Contig> = sequences.into_iter().zip(&drafts).map(contig).collect();
    for (read, placement) in
        placements.into_iter().enumerate().filter_map(|(read, placement)| Some((read, placement?)))
    {
        contigs[placement.target].layout.push((read, placement));
    }
    contigs.retain(|contig| !contig.layout.is_empty());
    contigs.iter_mut().for_each(|contig| contig.layout.sort_by_key(|(_, placement)| placement.path.b.start));
    contigs.sort_by_key(|contig| std::cmp::Reverse(contig.sequence.len()));
    let chimeras = (0..reads.len()).filter(|&read| screened.is_chimera[read]).collect();
    Ok(Assembly { contigs, chimeras, adapters, min_overlap: limits.min_overlap, max_error: limits.max_error })
}

/// Replaces each sequence by what the reads on it say: by a vote, unless they are noisy. Returns whether any changed.
fn improve(
    sequences: &mut [Vec<u8>],
    reads: &[Vec<u8>],
    placements: &[Option<Placement>],
    is_noisy: bool,
    job: Job,
) -> Result<bool> {
    let mut placed = vec![Vec::new(); sequences.len()];
    for (read, placement) in reads.iter().zip(placements) {
        if let Some(Placement { target, is_reversed, path, .. }) = placement {
            placed[*target].push((if *is_reversed { reverse_complement(read) } else { read.clone() }, path));
        }
    }
    let mut has_changed = false;
    for (sequence, placed) in sequences.iter_mut().zip(placed) {
        let consensus = if is_noisy {
            let reads = placed.iter().map(|(read, path)| polishing::Read::new(read, path));
            polishing::polished(sequence, reads.collect(), job)?
        } else {
            let mut pileup = Pileup::new(sequence.len())?;
            placed.iter().for_each(|(read, path)| pileup.add(path, read, sequence, |_| u8::MAX));
            pileup.vote(sequence, 0)?.0
        };
        has_changed |= std::mem::replace(sequence, consensus) != *sequence;
    }
    Ok(has_changed)
}
