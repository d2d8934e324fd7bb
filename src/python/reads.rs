//! Mapping and assembly.

use std::sync::Mutex;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;

use super::run::{Run, as_bytes};
use crate::Result;
use crate::align::Scoring;
use crate::alphabet::{normalised, reverse_complement};
use crate::assemble::Settings;
use crate::error::ensure;
use crate::job::lock;
use crate::map;
use crate::map::pileup::Pileup;
use crate::map::placement::Placement;
use crate::map::sam::{self, Mapped};
use crate::map::seeds::Seeding;

super::exports!(assemble; Mapper, Places);

/// The target, its range, whether reversed, the CIGAR, the read's range on that strand, the edits, the quality.
type Placed = (usize, usize, usize, bool, String, (usize, usize), usize, u8);

/// The position, whether the letters come before it, the letters, their support and the depth.
type Change = (usize, bool, String, u32, u32);

/// The bases, whether they are a circle, and each fragment with its place.
type Contig = (String, bool, Vec<(usize, Placed)>);

/// The contigs, the chimeras, the adapters, and the least overlap and greatest error rate that were used.
type Assembly = (Vec<Contig>, Vec<usize>, Vec<String>, usize, f64);

fn oriented(read: Vec<u8>, placement: &Placement) -> Vec<u8> {
    if placement.is_reversed { reverse_complement(&read) } else { read }
}

fn as_tuple(Mapped { target, span, is_reversed, cigar, read_span, edits, quality }: Mapped) -> Placed {
    (target, span.0, span.1, is_reversed, cigar, read_span, edits, quality)
}

/// Where each read of a batch lies. It spares the command line an object for each.
#[pyclass(frozen, module = "phylors._core")]
struct Places(Vec<Option<Mapped>>);

#[pymethods]
impl Places {
    #[new]
    fn new(places: Vec<Option<Placed>>) -> Self {
        let mapped = |(target, start, end, is_reversed, cigar, read_span, edits, quality)| Mapped {
            target,
            span: (start, end),
            is_reversed,
            cigar,
            read_span,
            edits,
            quality,
        };
        Places(places.into_iter().map(|place| place.map(mapped)).collect())
    }

    fn each(&self) -> Vec<Option<Placed>> {
        self.0.iter().map(|place| place.clone().map(as_tuple)).collect()
    }

    fn mapped(&self) -> usize {
        self.0.iter().flatten().count()
    }

    /// Those of the mates that face each other.
    fn insert_sizes(&self) -> Vec<usize> {
        self.0.chunks(2).filter_map(sam::insert_size).collect()
    }

    /// `columns` are the names, the sequences, the qualities and the names of the reference.
    fn sam(
        &self,
        py: Python,
        columns: [Vec<PyBackedStr>; 4],
        longest_insert: Option<usize>,
    ) -> PyResult<String> {
        Run::QUIET.detached(py, |_| {
            let ([names, sequences, qualities, references], places) =
                (&columns.each_ref().map(|column| as_bytes(column)), &self.0);
            let fits = [names.len(), sequences.len()] == [places.len(); 2]
                && places.iter().flatten().all(|place| place.target < references.len())
                && (longest_insert.is_none() || places.len().is_multiple_of(2));
            ensure!(fits, "the placements do not fit the reads");
            let lines = sam::Lines { names, sequences, qualities, places, references, longest_insert };
            let text = lines.text().expect("a vector takes any bytes");
            String::from_utf8(text).map_err(|_| crate::Error::Invalid("reads must be ASCII".into()))
        })
    }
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
            Ok(Mapper { mapper: map::Mapper::new(references, seeding, job)?.for_resequencing(), pileups })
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
    ) -> PyResult<Places> {
        const BATCH: usize = 64;
        let (mapper, pileups, letters) = (&self.mapper, Mutex::new(&mut self.pileups), Scoring::unit());
        run.detached(py, |job| {
            let place_batch = |(): &mut (), batch: usize| {
                let reads = &reads[batch * BATCH..reads.len().min((batch + 1) * BATCH)];
                let forward = normalised(&as_bytes(reads).concat());
                let (reverse, mut rest) = (reverse_complement(&forward), &forward[..]);
                let reads: Vec<_> = reads.iter().filter_map(|read| rest.split_off(..read.len())).collect();
                let mut end = reverse.len();
                let on_strand = |(read, placement): (&[u8], Option<Placement>)| {
                    end -= read.len();
                    let start = forward.len() - end - read.len();
                    let strands = [&forward[start..][..read.len()], &reverse[end..][..read.len()]];
                    placement.map(|found| (strands[usize::from(found.is_reversed)], found))
                };
                let placements = mapper.place_each(&reads, paired, job)?;
                let found: Vec<_> = reads.into_iter().zip(placements).map(on_strand).collect();
                // Votes add up in any order.
                let mut pileups = lock(&pileups);
                for (read, Placement { target, path, .. }) in found.iter().flatten() {
                    if let Some(pileup) = pileups.get(*target) {
                        pileup.prefetch(path, read, &mapper.references[*target]);
                    }
                }
                for (index, found) in (batch * BATCH..).zip(&found) {
                    if let Some((read, placement)) = found
                        && let Some(pileup) = pileups.get_mut(placement.target)
                    {
                        let scores = qualities.as_ref().map_or(&[][..], |all| all[index].as_bytes());
                        add_votes(pileup, placement, read, scores, &mapper.references[placement.target]);
                    }
                }
                drop(pileups);
                let described = |(read, placement): (&[u8], Placement)| {
                    Mapped::new(&placement, read, &mapper.references[placement.target], &letters)
                };
                Ok(found.into_iter().map(|found| found.map(described)).collect::<Vec<_>>())
            };
            Ok(Places(
                job.map(reads.len().div_ceil(BATCH), || (), place_batch)?.into_iter().flatten().collect(),
            ))
        })
    }

    /// For each reference: the consensus and the changes. The votes are used up.
    fn vote(&mut self, py: Python, least_depth: u32) -> PyResult<Vec<(String, Vec<Change>)>> {
        let vote = |(pileup, reference): (Pileup, &Vec<u8>)| {
            let (consensus, changes) = pileup.vote(reference, least_depth)?;
            let changes = changes.into_iter().map(|change| {
                (change.position, change.is_insertion, text(change.letters), change.support, change.depth)
            });
            Ok((text(consensus), changes.collect()))
        };
        Run::QUIET.detached(py, |_| self.pileups.drain(..).zip(&self.mapper.references).map(vote).collect())
    }
}

/// `read` is on the placement's strand, and `scores` are in the order of the file.
fn add_votes(pileup: &mut Pileup, placement: &Placement, read: &[u8], scores: &[u8], reference: &[u8]) {
    // Instruments that measure no quality write the lowest for every base.
    let are_measured = scores.iter().any(|&score| score > b'!');
    let at = |base: usize| if placement.is_reversed { read.len() - 1 - base } else { base };
    let quality = |base| if are_measured { scores[at(base)].saturating_sub(b'!') } else { u8::MAX };
    match placement.quality {
        0 => pileup.add_vague(&placement.path),
        _ => pileup.add(&placement.path, read, reference, quality),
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
                let letters_read = oriented(normalised(fragments[*read]), placement);
                (*read, as_tuple(Mapped::new(placement, &letters_read, &contig.sequence, &letters)))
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
