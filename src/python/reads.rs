//! Mapping and assembly.

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;

use super::run::{Run, as_bytes};
use crate::Result;
use crate::align::{Op, Scoring};
use crate::alphabet::{normalised, reverse_complement};
use crate::assemble::Settings;
use crate::map;
use crate::map::index::Seeding;
use crate::map::pileup::Pileup;
use crate::map::placement::Placement;

super::exports!(assemble; Mapper);

/// The target, its range, whether reversed, the CIGAR, the read's range on that strand, the edits, the quality.
type Placed = (usize, usize, usize, bool, String, (usize, usize), usize, u8);

/// The position, whether the letters come before it, the letters, their support and the depth.
type Change = (usize, bool, String, u32, u32);

/// The bases, whether they are a circle, and each fragment with its place.
type Contig = (String, bool, Vec<(usize, Placed)>);

/// The contigs, the chimeras, the adapters, and the least overlap and greatest error rate that were used.
type Assembly = (Vec<Contig>, Vec<usize>, Vec<String>, usize, f64);

fn oriented(read: &[u8], placement: &Placement) -> Vec<u8> {
    if placement.is_reversed { reverse_complement(read) } else { read.to_vec() }
}

/// `read` is on the placement's strand.
fn describe(placement: &Placement, read: &[u8], reference: &[u8], letters: &Scoring) -> Placed {
    let path = &placement.path;
    let edits_in = |(op, length, i, j): (Op, usize, usize, usize)| match op {
        Op::Pair => read[i..i + length].iter().zip(&reference[j..]).filter(|(x, y)| x != y).count(),
        _ => length,
    };
    let (cigar, edits) = (path.cigar(read, reference, letters), path.runs().map(edits_in).sum());
    (
        placement.target,
        path.b.start,
        path.b.end,
        placement.is_reversed,
        cigar,
        (path.a.start, path.a.end),
        edits,
        placement.quality,
    )
}

fn text(letters: Vec<u8>) -> String {
    String::from_utf8(letters).expect("bases are ASCII")
}

/// An indexed reference and, on request, the votes of the reads placed so far.
#[pyclass(module = "phylors._core")]
struct Mapper {
    mapper: map::Mapper,
    pileups: Vec<Pileup>,
}

#[pymethods]
impl Mapper {
    #[new]
    fn new(py: Python, references: Vec<PyBackedStr>, keeps_votes: bool, run: Run) -> PyResult<Self> {
        run.detached(py, |job| {
            let references: Vec<_> = as_bytes(&references).into_iter().map(normalised).collect();
            let voted_on = references.iter().filter(|_| keeps_votes);
            let pileups = voted_on.map(|reference| Pileup::new(reference.len())).collect::<Result<_>>()?;
            let seeding = Seeding::for_reference(references.iter().map(Vec::len).sum());
            Ok(Mapper { mapper: map::Mapper::new(references, seeding, job)?, pileups })
        })
    }

    /// If they are `paired`, each two reads are mates.
    fn place(
        &mut self,
        py: Python,
        reads: Vec<PyBackedStr>,
        qualities: Option<Vec<PyBackedStr>>,
        paired: bool,
        run: Run,
    ) -> PyResult<Vec<Option<Placed>>> {
        const BATCH: usize = 32;
        let (Mapper { mapper, pileups }, letters) = (self, Scoring::unit());
        run.detached(py, |job| {
            let place_batch = |(): &mut (), batch: usize| {
                let reads: Vec<_> = reads[batch * BATCH..]
                    .iter()
                    .take(BATCH)
                    .map(|read| normalised(read.as_bytes()))
                    .collect();
                let mut placements = Vec::with_capacity(BATCH);
                for group in reads.chunks(1 + usize::from(paired)) {
                    match group {
                        [first, second] => placements.extend(mapper.place_pair([first, second], job)?),
                        _ => placements.push(mapper.place(&group[0], |_| true, job)?),
                    }
                }
                let described = |(read, placement): (&Vec<u8>, Option<Placement>)| {
                    let placement = placement?;
                    let read = oriented(read, &placement);
                    Some((
                        describe(&placement, &read, &mapper.references[placement.target], &letters),
                        placement,
                        read,
                    ))
                };
                Ok(reads.iter().zip(placements).map(described).collect::<Vec<_>>())
            };
            let batches = job.map(reads.len().div_ceil(BATCH), || (), place_batch)?;
            let count = |(index, found): (usize, Option<(Placed, Placement, Vec<u8>)>)| {
                let (placed, placement, read) = found?;
                match pileups.get_mut(placement.target) {
                    // A read that fits two places as well cannot say which of them differs.
                    Some(pileup) if placement.quality == 0 => pileup.cover(&placement.path),
                    Some(pileup) => {
                        // Instruments that measure no quality write the lowest for every base.
                        let scores = qualities.as_ref().map(|all| all[index].as_bytes());
                        let scores = scores.filter(|scores| scores.iter().any(|&score| score > b'!'));
                        let at =
                            |base: usize| if placement.is_reversed { read.len() - 1 - base } else { base };
                        let quality =
                            |base| scores.map_or(u8::MAX, |scores| scores[at(base)].saturating_sub(b'!'));
                        pileup.add(&placement.path, &read, &mapper.references[placement.target], quality);
                    }
                    None => {}
                }
                Some(placed)
            };
            Ok(batches.into_iter().flatten().enumerate().map(count).collect())
        })
    }

    /// For each reference: the consensus and the changes.
    fn vote(&mut self, py: Python, least_depth: u32) -> Vec<(String, Vec<Change>)> {
        let vote = |(pileup, reference): (&mut Pileup, &Vec<u8>)| {
            let (consensus, changes) = pileup.vote(reference, least_depth);
            let changes = changes.into_iter().map(|change| {
                (change.position, change.is_insertion, text(change.letters), change.support, change.depth)
            });
            (text(consensus), changes.collect())
        };
        py.detach(|| self.pileups.iter_mut().zip(&self.mapper.references).map(vote).collect())
    }
}

#[pyfunction]
fn assemble(
    py: Python,
    fragments: Vec<PyBackedStr>,
    min_overlap: Option<usize>,
    max_error: Option<f64>,
    both_strands: bool,
    run: Run,
) -> PyResult<Assembly> {
    run.detached(py, |job| {
        let (fragments, letters) = (as_bytes(&fragments), Scoring::unit());
        let assembly =
            crate::assemble::assemble(&fragments, Settings { min_overlap, max_error, both_strands }, job)?;
        let contigs = assembly.contigs.into_iter().map(|contig| {
            let entry = |(read, placement): &(usize, Placement)| {
                (
                    *read,
                    describe(
                        placement,
                        &oriented(&normalised(fragments[*read]), placement),
                        &contig.sequence,
                        &letters,
                    ),
                )
            };
            let layout = contig.layout.iter().map(entry).collect();
            (text(contig.sequence), contig.is_circular, layout)
        });
        Ok((
            contigs.collect(),
            assembly.chimeras,
            assembly.adapters.into_iter().map(text).collect(),
            assembly.min_overlap,
            assembly.max_error,
        ))
    })
}
